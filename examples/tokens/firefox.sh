#!/bin/sh
# Headless Firefox logs in with a token. Run it through portal.py, with `vcard exec --pkcs11 --pinpad auto`.
set -eu
: "${PORTAL_URL:?run this through portal.py}"
profile=$HOME/profile
mkdir "$profile"
certutil -d "sql:$profile" -N --empty-password
certutil -d "sql:$profile" -A -n portal -t C,, -i "$PORTAL_CA"
modutil -dbdir "sql:$profile" -force -add vcard -libfile "$VCARD_PKCS11_MODULE"
cat >"$profile/user.js" <<'END'
user_pref("security.default_personal_cert", "Select Automatically");
// With no names and no proxy, it reaches nothing but the portal.
user_pref("network.dns.disabled", true);
user_pref("network.trr.mode", 5);
user_pref("network.proxy.type", 0);
user_pref("network.connectivity-service.enabled", false);
END
# Firefox's notice about the PIN pad stays for good if the PIN is in before the notice is up. So take a person's time.
vcard fault delay 4 --on VERIFY
exec firefox-esr --headless --no-remote --profile "$profile" "$PORTAL_URL"
