"""The functions of PKCS#11, each under its number and signatures in p11-kit's protocol."""

from vcard.services.pkcs11.calls import objects, operations, sessions, slots
from vcard.services.pkcs11.calls.table import CALLS

__all__ = ["CALLS", "objects", "operations", "sessions", "slots"]
