"""What the technical files say about the module [3.2.3], in DER."""

from collections.abc import Iterable

from cos.crypto.curves import CURVES
from cos.crypto.pace import PROTOCOLS, Suite
from cos.dialects.gateway.coding import CryptoAlg, Hashing
from cos.wire.tlv import encode

SPECIFICATION = b"TR-03109-2 v1.1"

_OID, _SEQUENCE, _SET = 0x06, 0x30, 0x31
_ALGORITHMS = (CryptoAlg.ECDSA_PLAIN_SIGNATURES, *Hashing, CryptoAlg.ECKA_EG, CryptoAlg.ECKA_DH)


def security_infos() -> bytes:
    """SET OF PACEInfo."""
    return _set_of(Suite(curve, key_size).info() for key_size in PROTOCOLS for curve in CURVES.values())


def crypto_infos() -> bytes:
    """SET OF KryptoInfo, each SEQUENCE { algorithm, curve } [3.2.3.2]."""
    return _set_of(
        encode(_SEQUENCE, encode(_OID, algorithm.value), encode(_OID, curve.oid))
        for algorithm in _ALGORITHMS
        for curve in CURVES.values()
    )


def _set_of(elements: Iterable[bytes]) -> bytes:
    return encode(_SET, *sorted(elements))
