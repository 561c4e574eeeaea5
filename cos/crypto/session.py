"""Session keys with their send sequence counters [gemSpec_COS 13].

Card and terminal use a session alike, for every message in either direction: `advance`, then `encrypt` and `mac`
to send, or `verify` and `decrypt` to receive.
"""

from typing import Protocol, Self

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.cmac import CMAC

from cos.crypto import aes, des
from cos.crypto.blocks import check_mac, mgf, pad, unpad, whole_blocks, xor
from cos.crypto.curves import Curve


class Session(Protocol):
    block_size: int
    enc_key: bytes
    mac_key: bytes
    ssc: int

    def advance(self) -> None:
        """Count one message [N032.190, N033.690]."""
        self.ssc = (self.ssc + 1) % (1 << 8 * self.block_size)

    def encrypt(self, plain: bytes) -> bytes:
        """Pad and encrypt. The result has no padding indicator."""

    def decrypt(self, cryptogram: bytes) -> bytes:
        """Decrypt and remove the padding, or raise CryptoError."""

    def mac(self, message: bytes) -> bytes:
        """Return the 8-byte MAC over pad(counter ‖ message)."""

    def verify(self, message: bytes, mac: bytes) -> None:
        """Raise CryptoError unless `mac` is the message's."""
        check_mac(mac, self.mac(message))


class AesSession(Session):
    """AES session keys, with one counter for both the MAC and the IV.

    The CBC contexts are kept open between messages, since making one costs more than using it.
    """

    block_size = aes.BLOCK_SIZE

    def __init__(self, enc_key: bytes, mac_key: bytes, ssc: int = 0) -> None:
        self.enc_key = enc_key
        self.mac_key = mac_key
        self.ssc = ssc
        cipher = Cipher(algorithms.AES(enc_key), modes.CBC(aes.ZERO_IV))
        self._encryptor = cipher.encryptor()
        self._decryptor = cipher.decryptor()
        self._last_block = aes.ZERO_IV
        self._cmac = CMAC(algorithms.AES(mac_key))

    @classmethod
    def derive(cls, secret: bytes, key_size: int) -> Self:
        """KeyDerivation_AES128, AES192 or AES256, for a key size in bytes [N001.500 to N001.520]."""
        return cls(aes.derive_key(secret, aes.FOR_ENCRYPTION, key_size), aes.derive_key(secret, aes.FOR_MAC, key_size))

    @classmethod
    def derive_on(cls, curve: Curve, secret: bytes) -> Self:
        """Derive the keys after an ELC protocol, where they are half as long as the curve's size [N031.500b]."""
        return cls.derive(secret, curve.size // 2)

    def __reduce__(self) -> tuple[type[Self], tuple[bytes, bytes, int]]:
        return type(self), (self.enc_key, self.mac_key, self.ssc)

    def encrypt(self, plain: bytes) -> bytes:
        return self._after_iv(pad(plain, self.block_size))[self.block_size :]

    def decrypt(self, cryptogram: bytes) -> bytes:
        # Feeding the IV in as a first block restarts the open CBC context. That block's output is discarded.
        chained = self._decryptor.update(self._after_iv(b"") + whole_blocks(cryptogram, self.block_size))
        return unpad(chained[self.block_size :], self.block_size)

    def mac(self, message: bytes) -> bytes:
        context = self._cmac.copy()
        context.update(pad(self.ssc.to_bytes(self.block_size) + message, self.block_size))
        return context.finalize()[: aes.MAC_SIZE]

    def _after_iv(self, blocks: bytes) -> bytes:
        """Return IV ‖ CBC(blocks), where the IV is the encrypted counter [N032.300]."""
        # The open CBC context XORs its last output block into the next input. XORing it in here too cancels that.
        counter = xor(self.ssc.to_bytes(self.block_size), self._last_block)
        chained = self._encryptor.update(counter + blocks)
        self._last_block = chained[-self.block_size :]
        return chained


class DesSession(Session):
    """3DES session keys. Encryption has its own counter, which each cryptogram advances and uses as IV [N032.200]."""

    block_size = des.BLOCK_SIZE

    def __init__(self, enc_key: bytes, mac_key: bytes, ssc: int = 0, ssc_enc: int = 0) -> None:
        self.enc_key = enc_key
        self.mac_key = mac_key
        self.ssc = ssc
        self.ssc_enc = ssc_enc

    @classmethod
    def derive(cls, secret: bytes) -> Self:
        """KeyDerivation_3TDES [N001.400]: each key is followed by its counter."""
        half = des.KEY_SIZE + des.BLOCK_SIZE
        material = mgf(secret, 2 * half, start=1)
        enc, mac = material[:half], material[half:]
        return cls(
            enc[: des.KEY_SIZE],
            mac[: des.KEY_SIZE],
            ssc=int.from_bytes(mac[des.KEY_SIZE :]),
            ssc_enc=int.from_bytes(enc[des.KEY_SIZE :]),
        )

    def encrypt(self, plain: bytes) -> bytes:
        return des.encrypt(self.enc_key, pad(plain, self.block_size), self._next_iv())

    def decrypt(self, cryptogram: bytes) -> bytes:
        return unpad(des.decrypt(self.enc_key, cryptogram, self._next_iv()), self.block_size)

    def mac(self, message: bytes) -> bytes:
        return des.mac(self.mac_key, self.ssc.to_bytes(self.block_size) + message)

    def _next_iv(self) -> bytes:
        self.ssc_enc = (self.ssc_enc + 1) % (1 << 8 * self.block_size)
        return self.ssc_enc.to_bytes(self.block_size)
