"""AES in CBC mode, CMAC and key derivation [gemSpec_COS 6.2, 6.6.1, 6.7]."""

import hashlib

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.cmac import CMAC

from cos.crypto.blocks import pad, whole_blocks

BLOCK_SIZE = 16
MAC_SIZE = 8
KEY_SIZES = (16, 24, 32)
ZERO_IV = bytes(BLOCK_SIZE)

# The counters of `derive_key`.
FOR_ENCRYPTION = 1
FOR_MAC = 2
FOR_PASSWORD = 3


def derive_key(secret: bytes, counter: int, key_size: int) -> bytes:
    """KDF [N001.500 to N001.530; TR-03110-3 A.2.3]."""
    hash_function = hashlib.sha1 if key_size == 16 else hashlib.sha256
    return hash_function(secret + counter.to_bytes(4)).digest()[:key_size]


def encrypt(key: bytes, blocks: bytes, iv: bytes = ZERO_IV) -> bytes:
    """CBC without padding [N004.000]."""
    return Cipher(algorithms.AES(key), modes.CBC(iv)).encryptor().update(whole_blocks(blocks, BLOCK_SIZE))


def decrypt(key: bytes, blocks: bytes, iv: bytes = ZERO_IV) -> bytes:
    """CBC without padding [N004.200]."""
    return Cipher(algorithms.AES(key), modes.CBC(iv)).decryptor().update(whole_blocks(blocks, BLOCK_SIZE))


def cmac(key: bytes, message: bytes) -> bytes:
    """CalculateCMAC_NoPadding [N002.810]."""
    context = CMAC(algorithms.AES(key))
    context.update(message)
    return context.finalize()[:MAC_SIZE]


def mac(key: bytes, message: bytes) -> bytes:
    """CalculateCMAC_IsoPadding [N002.820]."""
    return cmac(key, pad(message, BLOCK_SIZE))
