#!/bin/sh
# pyHanko signs a PDF with the HBA's qualified key: pyhanko.sh IN OUT
set -eu
: "${VCARD_PKCS11_MODULE:?run this with vcard exec hba --pkcs11}" "${2:?give a PDF and the file to write}"
pyhanko --config /dev/stdin sign addsig --field Doctor pkcs11 --p11-setup qes "$1" "$2" <<END
pkcs11-setups:
  qes:
    module-path: $VCARD_PKCS11_MODULE
    token-criteria: {label: HBA.QES}
    cert-label: HP.QES.E256
    user-pin: "123456"
    signing-pin-mode: reauthenticate  # A QES key takes the PIN for each signature.
    raw-mechanism: true  # p11-kit 0.24 hides ECDSA with SHA-256.
END
