"""Signatures with SHA-256 as X.509 has them: PKCS #1 v1.5 or ECDSA, whichever fits the signer's key."""

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding

from cos.crypto.rsa import RsaPrivateKey
from cos.wire import tlv
from profiles.pki.x509 import Issuer

_BIT_STRING = 0x03
_RSA = bytes.fromhex("300D 06092A864886F70D01010B 0500")  # sha256WithRSAEncryption [RFC 4055 5]
_ECDSA = bytes.fromhex("300A 06082A8648CE3D040302")  # ecdsa-with-SHA256 [RFC 5758 3.2]


def signature(signer: Issuer, data: bytes) -> bytes:
    """The AlgorithmIdentifier and the BIT STRING that follow signed data."""
    if isinstance(signer.key, RsaPrivateKey):
        algorithm, value = _RSA, signer.key.native.sign(data, padding.PKCS1v15(), hashes.SHA256())
    else:
        algorithm, value = _ECDSA, signer.key.native.sign(data, ec.ECDSA(hashes.SHA256()))
    return algorithm + tlv.encode(_BIT_STRING, b"\0", value)
