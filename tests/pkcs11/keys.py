"""Checks results with `cryptography`, against the keys in the card's own memory."""

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils

MESSAGE = b"a prescription"
PSS_PADDING = padding.PSS(padding.MGF1(hashes.SHA256()), 32)
OAEP_PADDING = padding.OAEP(padding.MGF1(hashes.SHA256()), hashes.SHA256(), None)


def public_key(card, label):
    (found,) = (each for each in card.system.root.walk() if each.name in (label, f"PrK.{label}"))
    return found.key.native.public_key()


def der(signature):
    half = len(signature) // 2
    return utils.encode_dss_signature(int.from_bytes(signature[:half]), int.from_bytes(signature[half:]))


def verify(card, label, signature, algorithm=None, *, pss=False):
    key, algorithm = public_key(card, label), algorithm or hashes.SHA256()
    if isinstance(key, ec.EllipticCurvePublicKey):
        key.verify(der(signature), MESSAGE, ec.ECDSA(algorithm))
    else:
        key.verify(signature, MESSAGE, PSS_PADDING if pss else padding.PKCS1v15(), algorithm)
