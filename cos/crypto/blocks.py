"""Operations on byte strings that the ciphers share."""

import hashlib
import hmac

from cos.crypto import CryptoError

_MARKER = b"\x80"


def pad(data: bytes, block_size: int) -> bytes:
    """PaddingIso [N000.900]."""
    return data + _MARKER + bytes(-(len(data) + 1) % block_size)


def unpad(padded: bytes, block_size: int) -> bytes:
    """TruncateIso [N001.000]."""
    marked = padded.rstrip(b"\0")
    if len(padded) % block_size or not marked.endswith(_MARKER) or len(padded) - len(marked) >= block_size:
        raise CryptoError("the padding is wrong")
    return marked[:-1]


def whole_blocks(data: bytes, block_size: int) -> bytes:
    """Return `data`, which must be a whole number of blocks."""
    if len(data) % block_size:
        raise CryptoError(f"{len(data)} bytes are not a whole number of {block_size}-byte blocks")
    return data


def xor(first: bytes, second: bytes) -> bytes:
    """Combine two strings of one length."""
    return (int.from_bytes(first) ^ int.from_bytes(second)).to_bytes(len(first))


def mgf(seed: bytes, size: int, start: int = 0) -> bytes:
    """The mask generation function on SHA-256 [N001.100]: MGF1 from counter 0, the X9.63 KDF from 1."""
    mask = b""
    counter = start
    while len(mask) < size:
        mask += hashlib.sha256(seed + counter.to_bytes(4)).digest()
        counter += 1
    return mask[:size]


def check_mac(received: bytes, expected: bytes) -> None:
    if not hmac.compare_digest(received, expected):
        raise CryptoError("the MAC is wrong")
