"""What the technical files say about the module [3.2.3], in DER."""

from collections.abc import Iterable

from cos.crypto.curves import CURVES
from cos.crypto.pace import PROTOCOLS
from cos.dialects.gateway.coding import CryptoAlg, Hashing
from cos.wire.tlv import encode, integer

SPECIFICATION = b"TR-03109-2 v1.1"

_INTEGER, _OID, _SEQUENCE, _SET = 0x02, 0x06, 0x30, 0x31
_PACE_VERSION = 2
_ALGORITHMS = (CryptoAlg.ECDSA_PLAIN_SIGNATURES, *Hashing, CryptoAlg.ECKA_EG, CryptoAlg.ECKA_DH)


def security_infos() -> bytes:
    """SET OF PACEInfo, each SEQUENCE { protocol, version, parameterId } [TR-03110-3 A.1.1.1]."""
    version = encode(_INTEGER, integer(_PACE_VERSION))
    return _set_of(
        encode(_SEQUENCE, encode(_OID, protocol), version, encode(_INTEGER, integer(curve.pace_id)))
        for protocol in PROTOCOLS.values()
        for curve in CURVES.values()
    )


def crypto_infos() -> bytes:
    """SET OF KryptoInfo, each SEQUENCE { algorithm, curve } [3.2.3.2]."""
    return _set_of(
        encode(_SEQUENCE, encode(_OID, algorithm.value), encode(_OID, curve.oid))
        for algorithm in _ALGORITHMS
        for curve in CURVES.values()
    )


def _set_of(elements: Iterable[bytes]) -> bytes:
    return encode(_SET, *sorted(elements))
