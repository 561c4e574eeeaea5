"""PACE with generic mapping on elliptic curves [TR-03110-3 A.3; N085.064, N085.066].

The card draws the nonce and the terminal decrypts it; from there on both do the same:

    mapping = suite.mapping(nonce, random)             send mapping.public
    agreement = mapping.map(peer_point, random)        send agreement.public
    confirmation = agreement.agree(peer_point)         send confirmation.token
    session = confirmation.confirm(peer_token)
"""

import hmac
from dataclasses import dataclass, field

from cos.crypto import CryptoError, Random, aes
from cos.crypto.curves import Curve
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.crypto.session import AesSession
from cos.wire import tlv

NONCE_SIZE = 16
_VERSION = 2

# id-PACE-ECDH-GM-AES-CBC-CMAC-128, -192 and -256, by key size in bytes.
PROTOCOLS = {
    16: bytes.fromhex("04007F00070202040202"),
    24: bytes.fromhex("04007F00070202040203"),
    32: bytes.fromhex("04007F00070202040204"),
}


@dataclass(frozen=True)
class Suite:
    """A curve and an AES key size in bytes."""

    curve: Curve
    key_size: int

    @property
    def oid(self) -> bytes:
        return PROTOCOLS[self.key_size]

    def info(self) -> bytes:
        """PACEInfo: SEQUENCE { protocol, version, parameterId } [TR-03110-3 A.1.1.1]."""
        numbers = (tlv.encode(0x02, tlv.integer(number)) for number in (_VERSION, self.curve.pace_id))
        return tlv.encode(0x30, tlv.encode(0x06, self.oid), *numbers)

    def encrypt_nonce(self, password: bytes, nonce: bytes) -> bytes:
        """A CAN or PIN is given as its ASCII digits."""
        return aes.encrypt(aes.derive_key(password, aes.FOR_PASSWORD, self.key_size), nonce)

    def decrypt_nonce(self, password: bytes, encrypted: bytes) -> bytes:
        if len(encrypted) != NONCE_SIZE:
            raise CryptoError(f"the encrypted nonce has {NONCE_SIZE} bytes, not {len(encrypted)}")
        return aes.decrypt(aes.derive_key(password, aes.FOR_PASSWORD, self.key_size), encrypted)

    def mapping(self, nonce: bytes, random: Random) -> "Mapping":
        return Mapping(self, nonce, ElcPrivateKey.generate(self.curve, random))

    def token(self, session: AesSession, point: bytes) -> bytes:
        """The authentication token over the receiver's ephemeral point."""
        return aes.cmac(session.mac_key, self.token_input(point))

    def token_input(self, point: bytes) -> bytes:
        """The public key data object that a token covers [TR-03110-3 A.2.4]."""
        return tlv.encode(0x7F49, tlv.encode(0x06, self.oid), tlv.encode(0x86, point))


@dataclass(frozen=True)
class Mapping:
    """The first key pair, which maps the nonce to a new generator."""

    suite: Suite
    nonce: bytes = field(repr=False)
    key: ElcPrivateKey

    @property
    def public(self) -> bytes:
        return self.key.public.point

    def map(self, peer_point: bytes, random: Random) -> "Agreement":
        curve = self.suite.curve
        shared = self.key.multiply(ElcPublicKey(curve, peer_point)).coordinates
        if scalar := int.from_bytes(self.nonce):
            shared = curve.add(shared, ElcPrivateKey(curve, scalar).public.coordinates)
        generator = ElcPublicKey(curve, curve.encode(shared))
        key = ElcPrivateKey.generate(curve, random)
        return Agreement(self.suite, key, key.multiply(generator).point, self.public)


@dataclass(frozen=True)
class Agreement:
    """The second key pair, on the mapped generator."""

    suite: Suite
    key: ElcPrivateKey
    public: bytes
    mapping_point: bytes  # what this side sent in the step before

    def agree(self, peer_point: bytes) -> "Confirmation":
        if peer_point == self.public:
            # The peer could then send this side's token back as its own [TR-03110-3 A.3].
            raise CryptoError("both ephemeral points are the same")
        secret = self.key.agree(ElcPublicKey(self.suite.curve, peer_point))
        session = AesSession.derive(secret, self.suite.key_size)
        return Confirmation(self, peer_point, secret, session)


@dataclass(frozen=True)
class Confirmation:
    """The session keys, which are not for use until `confirm` has shown that the peer has the same."""

    agreement: Agreement
    peer_point: bytes
    secret: bytes = field(repr=False)
    session: AesSession

    @property
    def token(self) -> bytes:
        return self.agreement.suite.token(self.session, self.peer_point)

    def confirm(self, peer_token: bytes) -> AesSession:
        if not hmac.compare_digest(peer_token, self.agreement.suite.token(self.session, self.agreement.public)):
            raise CryptoError("the authentication token is wrong")
        return self.session
