#!/bin/sh
# pyHanko signs a PDF with the HBA's qualified key: pyhanko.sh ecdsa|pss IN OUT. PSS needs p11-kit 0.25 or later.
set -eu
: "${VCARD_PKCS11_MODULE:?run this with vcard exec hba --pkcs11}" "${3:?give ecdsa or pss, a PDF and the file to write}"
pyhanko --config /dev/stdin sign addsig --field Doctor pkcs11 --p11-setup "$1" "$2" "$3" <<END
pkcs11-setups:
  ecdsa:
    <<: &token
      module-path: $VCARD_PKCS11_MODULE
      token-criteria: {label: HBA.QES}
      user-pin: "123456"
      signing-pin-mode: reauthenticate  # A QES key takes the PIN for each signature.
    cert-label: HP.QES.E256
    raw-mechanism: true  # p11-kit 0.24 hides ECDSA with SHA-256.
  pss:
    <<: *token
    cert-label: HP.QES.R2048
    signature-mechanism:
      algorithm: rsassa_pss
      parameters:
        hash_algorithm: {algorithm: sha256}
        mask_gen_algorithm: {algorithm: mgf1, parameters: {algorithm: sha256}}
        salt_length: 32
END
