"""Three-key triple DES in CBC mode and the retail MAC [gemSpec_COS 6.6.1.1, 6.7, Option_DES]."""

from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives.ciphers import Cipher, modes

from cos.crypto.blocks import pad, whole_blocks

BLOCK_SIZE = 8
KEY_SIZE = 24
ZERO_IV = bytes(BLOCK_SIZE)


def encrypt(key: bytes, blocks: bytes, iv: bytes = ZERO_IV) -> bytes:
    """CBC without padding [N003.900]."""
    return Cipher(TripleDES(key), modes.CBC(iv)).encryptor().update(whole_blocks(blocks, BLOCK_SIZE))


def decrypt(key: bytes, blocks: bytes, iv: bytes = ZERO_IV) -> bytes:
    """CBC without padding [N004.100]."""
    return Cipher(TripleDES(key), modes.CBC(iv)).decryptor().update(whole_blocks(blocks, BLOCK_SIZE))


def mac(key: bytes, message: bytes) -> bytes:
    """CALCULATE_Retail_MAC [N002.700], which pads the message."""
    return retail_mac(key, pad(message, BLOCK_SIZE))


def retail_mac(key: bytes, padded: bytes) -> bytes:
    """Single DES chains all blocks but the last, which gets the whole key."""
    single_des_key = key[:BLOCK_SIZE] * 3
    chain = ZERO_IV + encrypt(single_des_key, padded[:-BLOCK_SIZE])
    return encrypt(key, padded[-BLOCK_SIZE:], iv=chain[-BLOCK_SIZE:])
