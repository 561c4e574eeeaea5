"""Key material that is slow to make, made once."""

from functools import cache

from cos.crypto.rsa import RsaPrivateKey


@cache
def rsa_key(name="card", bits=2048):
    """Return the same key for the same name."""
    return RsaPrivateKey.generate(bits)


def flipped(data, index=-1):
    """Return `data` with one bit changed."""
    changed = bytearray(data)
    changed[index] ^= 1
    return bytes(changed)
