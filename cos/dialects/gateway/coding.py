"""The identifiers and data objects that module and gateway exchange [3.2.4.5, 4.4 to 4.6]."""

import hashlib
from enum import Enum, IntEnum

from cos.crypto.curves import curve_by_oid
from cos.crypto.elc import ElcPublicKey
from cos.wire import tlv

# Table 8
OPERATION = 1
PRE_PERSONALISATION = 2

CHALLENGE_SIZE = 16  # 4.5.6
HASH_SIZES = (32, 48, 64)

# In a control reference template
ALGORITHM = 0x80
PUBLIC_KEY_REFERENCE = 0x83
KEY_PAIR_REFERENCE = 0x84
PIN_REFERENCE = 0x83
PACE_CURVE = 0x84

# P1 of MSE SET
COMPUTING = 0x41
VERIFYING = 0x81
AGREEING = 0xC1

# Table 79
CONTROL_PARAMETERS = 0x62
SECURITY_PARAMETERS = 0xAD
NEW_KEY = 0x83
USAGE_COUNTER = 0x96
IS_KEY_PAIR = 0xA1
IS_PUBLIC_KEY = 0xA2
ENVIRONMENT = 0x7B

# Table 95
PUBLIC_KEY = 0x7F49
CURVE = 0x06
POINT = 0x86

# Table 103
HASH = 0x90
SIGNER_POINT = 0x9C
SIGNATURE = 0x9E

# Table 109
CERTIFICATE_BODY = 0x7F4E
CERTIFICATE_SIGNATURE = 0x5F37
PROFILE_IDENTIFIER = 0x5F29
KEY_NAME = 0x5F20
CERTIFICATE_PROFILE = b"\x71"

# Tables 112 and 113
DYNAMIC_AUTHENTICATION = 0x7C
PEER_KEY = 0xA0
EPHEMERAL_POINT = 0x81
SHARED_SECRET = 0x82


class Usage(IntEnum):
    """Key-Usage, as the tag of its control reference template."""

    AT = 0xA4
    DST = 0xB6


def _bsi(*arcs: int) -> bytes:
    """The content of an OBJECT IDENTIFIER below bsi-de, 0.4.0.127.0.7."""
    return bytes((4, 0, 127, 0, 7, *arcs))


PACE_FAMILY = _bsi(2, 2, 4)  # id-PACE, with which the identifier of each of its protocols begins


class CryptoAlg(Enum):
    """Key-CryptoAlg [table 7]."""

    ECDSA_PLAIN_SIGNATURES = _bsi(1, 1, 4, 1)
    ECDSA_PLAIN_SHA = _bsi(1, 1, 4, 1, 7)
    ECKA_EG = _bsi(1, 1, 5, 1)
    ECKA_DH = _bsi(1, 1, 5, 2)


class Hashing(Enum):
    """What MSE SET names in place of id-ecdsa-plain-SHA [table 7]."""

    SHA256 = _bsi(1, 1, 4, 1, 3)
    SHA384 = _bsi(1, 1, 4, 1, 4)
    SHA512 = _bsi(1, 1, 4, 1, 5)

    def digest(self, message: bytes) -> bytes:
        """Return the message's hash."""
        return hashlib.new(self.name, message).digest()


class Ecka(Enum):
    """The key agreement protocols: variants 1.1, 1.2, 2.1 and 2.2 of 4.5.5 a) [table 7]."""

    EG_RECIPIENT = _bsi(2, 2, 9, 1, 1)
    EG_INITIATOR = _bsi(2, 2, 9, 2, 1)
    DH_CLIENT = _bsi(2, 2, 10, 1, 1)
    DH_SERVER = _bsi(2, 2, 10, 2, 1)


def encode_key(key: ElcPublicKey, template: int = PUBLIC_KEY) -> bytes:
    return tlv.encode(template, tlv.encode(CURVE, key.curve.oid), tlv.encode(POINT, key.point))


def parse_key(content: bytes) -> ElcPublicKey:
    """Read the value of what `encode_key` gives."""
    oid, point = tlv.sequence(content, CURVE, POINT)
    return ElcPublicKey(curve_by_oid(oid), point)
