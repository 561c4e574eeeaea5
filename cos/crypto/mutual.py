"""Mutual authentication under a pair of symmetric keys [N084.402, N084.410, N086.902; gemSpec_COS 15.4.1].

Each side has a token, its random number ‖ its ICCSN8, and sends own token ‖ peer's token ‖ own key part, sealed.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from cos.crypto import CryptoError, aes, des
from cos.crypto.blocks import check_mac, xor
from cos.crypto.session import AesSession, DesSession, Session

ICCSN8_SIZE = 8
KEY_PART_SIZE = 64

_Keyed = Callable[[bytes, bytes], bytes]


@dataclass(frozen=True)
class Scheme:
    """What differs between AES and 3DES. `derive` takes the secret and the static keys' size."""

    challenge_size: int
    encrypt: _Keyed
    decrypt: _Keyed
    mac: _Keyed
    derive: Callable[[bytes, int], Session]

    @property
    def token_size(self) -> int:
        return self.challenge_size + ICCSN8_SIZE

    @property
    def message_size(self) -> int:
        return 2 * self.token_size + KEY_PART_SIZE + aes.MAC_SIZE


AES = Scheme(16, aes.encrypt, aes.decrypt, aes.mac, AesSession.derive)
DES = Scheme(8, des.encrypt, des.decrypt, des.mac, lambda secret, _: DesSession.derive(secret))


@dataclass(frozen=True)
class StaticKeys:
    scheme: Scheme
    enc_key: bytes = field(repr=False)
    mac_key: bytes = field(repr=False)

    def seal(self, own_token: bytes, peer_token: bytes, key_part: bytes) -> bytes:
        cryptogram = self.scheme.encrypt(self.enc_key, own_token + peer_token + key_part)
        return cryptogram + self.scheme.mac(self.mac_key, cryptogram)

    def open(self, message: bytes, own_token: bytes) -> tuple[bytes, bytes]:
        """Return the peer's token and key part. Raise CryptoError unless the message answers `own_token`."""
        cryptogram, mac = message[: -aes.MAC_SIZE], message[-aes.MAC_SIZE :]
        check_mac(mac, self.scheme.mac(self.mac_key, cryptogram))
        plain = self.scheme.decrypt(self.enc_key, cryptogram)
        peer_token = plain[: self.scheme.token_size]
        if plain[self.scheme.token_size : -KEY_PART_SIZE] != own_token:
            raise CryptoError("the message answers another challenge or another ICCSN")
        if peer_token[-ICCSN8_SIZE:] == own_token[-ICCSN8_SIZE:]:
            raise CryptoError("both sides have the same ICCSN")
        return peer_token, plain[-KEY_PART_SIZE:]

    def session(self, own_part: bytes, peer_part: bytes) -> Session:
        """SessionkeyDerivation [N031.400, N031.500]."""
        return self.scheme.derive(xor(own_part, peer_part), len(self.enc_key))
