"""PyKCS11 shows a key and signs with it: vcard exec smcb --pkcs11 -- python examples/tokens/pykcs11_sign.py"""

import hashlib
import os

import PyKCS11  # type: ignore[import-untyped]

module = PyKCS11.PyKCS11Lib().load(os.environ["VCARD_PKCS11_MODULE"])
session = module.openSession(module.getSlotList(tokenPresent=True)[0])
session.login("123456")
(key,) = session.findObjects([(PyKCS11.CKA_CLASS, PyKCS11.CKO_PRIVATE_KEY), (PyKCS11.CKA_LABEL, "HCI.OSIG.E256")])
print(key)
signature = session.sign(key, hashlib.sha256(b"a finding").digest(), PyKCS11.Mechanism(PyKCS11.CKM_ECDSA))
print(f"a signature of {len(signature)} bytes")
