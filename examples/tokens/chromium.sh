#!/bin/sh
# Chromium logs in with a token, and xdotool types the PIN. Run it through portal.py, under xvfb-run.
set -eu
: "${PORTAL_URL:?run this through portal.py}"
database=$HOME/.pki/nssdb
mkdir -p "$database" "$HOME/profile/Default"
certutil -d "sql:$database" -N --empty-password
certutil -d "sql:$database" -A -n portal -t C,, -i "$PORTAL_CA"
modutil -dbdir "sql:$database" -force -add vcard -libfile "$VCARD_PKCS11_MODULE"
cat >"$HOME/profile/Default/Preferences" <<END
{"profile": {"content_settings": {"exceptions": {"auto_select_certificate":
    {"${PORTAL_URL%/},*": {"setting": {"filters": [{}]}}}}}}}
END
[ "$(id -u)" != 0 ] || set -- --no-sandbox  # Chromium does not start as root without it.
chromium "$@" --user-data-dir="$HOME/profile" --no-first-run --disable-gpu --password-store=basic \
    --host-resolver-rules="MAP * ~NOTFOUND, EXCLUDE 127.0.0.1" --no-proxy-server --disable-background-networking \
    --disable-component-update --disable-sync --disable-quic --disable-features=MediaRouter "$PORTAL_URL" &
# A search fails for good if a window closes while it looks, so each try is a search of its own.
until prompt=$(xdotool search --onlyvisible --name "Unlock Security Device" 2>/dev/null); do
    kill -0 $!
    sleep 0.2
done
xdotool windowfocus --sync "$prompt" sleep 0.5 type 123456
xdotool key Return
wait
