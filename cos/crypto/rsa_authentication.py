"""The messages of card-to-card authentication with RSA keys [N084.400b, c; N086.900c, d].

A token is the verifier's challenge ‖ its ICCSN8. It is the part of the message that the signature does not carry.
"""

from cos.crypto import Random
from cos.crypto.blocks import xor
from cos.crypto.mutual import KEY_PART_SIZE
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from cos.crypto.rsa_signature import ds1_capacity, recover_iso9796_ds1, sign_iso9796_ds1
from cos.crypto.session import DesSession

CHALLENGE_SIZE = 8


def prove(own: RsaPrivateKey, token: bytes, random: Random, key_part: bytes = b"") -> bytes:
    filling = random(ds1_capacity(own.public) - len(key_part))
    signature, _ = sign_iso9796_ds1(own, filling + key_part + token)
    return signature


def send_key_part(own: RsaPrivateKey, peer: RsaPublicKey, token: bytes, key_part: bytes, random: Random) -> bytes:
    """Return a proof that carries `key_part`, and that only the peer can read."""
    return peer.raw(prove(own, token, random, key_part))


def receive_key_part(own: RsaPrivateKey, peer: RsaPublicKey, token: bytes, proof: bytes) -> bytes:
    """Return the peer's key part, or raise CryptoError unless the proof answers `token`."""
    message = recover_iso9796_ds1(peer, own.raw(proof), token)
    return message.removesuffix(token)[-KEY_PART_SIZE:]


def session(own_part: bytes, peer_part: bytes) -> DesSession:
    """SessionkeyDerivation [N031.400]."""
    return DesSession.derive(xor(own_part, peer_part))
