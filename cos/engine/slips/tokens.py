"""The usual mistakes in PACE's authentication token, and in deriving its key [TR-03110-3 A.2.3, A.2.4]."""

import hashlib
from collections.abc import Callable, Iterator

from cos.crypto import aes
from cos.crypto.blocks import pad
from cos.crypto.elc import ElcPublicKey
from cos.crypto.pace import Confirmation
from cos.engine.exchange import SessionKeys
from cos.engine.slips.search import CMAC_SLIPS, KEYS_SWAPPED, Finding, MacFunction, Slip, fitting
from cos.wire import tlv

# PACE is built so that a wrong password leaves no trace in the token.
_OTHERWISE = (
    "No usual slip explains it, so the two sides probably use different passwords, or map the nonce differently"
)


def examine(confirmation: Confirmation, token: bytes) -> Finding:
    """Explain why the peer's token is not the expected one."""
    agreement, session = confirmation.agreement, confirmation.session
    suite = agreement.suite

    def compute(
        function: MacFunction,
        secret: bytes,
        hashing: str,
        key_number: bytes,
        point: bytes,
        framing: Callable[[bytes], bytes],
        prefix: bytes,
        padding: Callable[[bytes], bytes],
    ) -> bytes:
        key = hashlib.new(hashing, secret + key_number).digest()[: suite.key_size]
        return function(key, padding(prefix + framing(point)))

    right = {
        "function": aes.cmac,
        "secret": confirmation.secret,
        "hashing": "sha1" if suite.key_size == aes.BLOCK_SIZE else "sha256",
        "key_number": aes.FOR_MAC.to_bytes(4),
        "point": agreement.public,
        "framing": suite.token_input,
        "prefix": b"",
        "padding": lambda data: data,
    }
    slips = [*_key_slips(confirmation), *_input_slips(confirmation), *CMAC_SLIPS]
    message = suite.token_input(agreement.public)
    keys = SessionKeys(
        session.enc_key, session.mac_key, b"", message, aes.cmac(session.mac_key, message), confirmation.secret
    )
    return Finding(keys, fitting(compute, right, slips, token), _OTHERWISE if len(token) == aes.MAC_SIZE else "")


def _key_slips(confirmation: Confirmation) -> Iterator[Slip]:
    agreement, secret = confirmation.agreement, confirmation.secret
    yield Slip("key_number", aes.FOR_ENCRYPTION.to_bytes(4), KEYS_SWAPPED)
    for number in (aes.FOR_MAC.to_bytes(1), aes.FOR_MAC.to_bytes(4, "little")):
        yield Slip("key_number", number, f"the key is derived with {number.hex()} after the secret; it takes 00000002")
    if agreement.suite.key_size == aes.BLOCK_SIZE:
        yield Slip("hashing", "sha256", "the key is derived with SHA-256; AES-128 takes SHA-1")
    cure = f"it is the x coordinate in exactly {len(secret)} bytes"
    yield Slip("secret", secret.lstrip(b"\0"), f"the shared secret has lost its leading zeros; {cure}")
    yield Slip("secret", b"\0" + secret, f"the shared secret has a sign byte, as from Java's BigInteger; {cure}")
    shared = agreement.key.multiply(ElcPublicKey(agreement.suite.curve, confirmation.peer_point)).point
    for whole in (shared, shared[1:]):
        yield Slip("secret", whole, f"the shared secret is the whole point; {cure}")


def _input_slips(confirmation: Confirmation) -> Iterator[Slip]:
    suite = confirmation.agreement.suite
    yield Slip("point", confirmation.peer_point, "the token covers the sender's own point; it must cover the other's")
    mapping = "the token covers the point of the mapping step; it must cover that of the key agreement"
    yield Slip("point", confirmation.agreement.mapping_point, mapping)

    cure = "the input is 7F49 around the protocol in 06 and the whole point in 86"
    framings: dict[str, Callable[[bytes], bytes]] = {
        "the token covers the bare point": lambda point: point,
        "the header 7F49 is left out": lambda point: tlv.unwrap(suite.token_input(point), 0x7F49),
        "the protocol's identifier is left out": lambda point: tlv.encode(0x7F49, tlv.encode(0x86, point)),
        "the point's first byte 04 is left out": lambda point: suite.token_input(point[1:]),
        "the curve's identifier stands in place of the protocol's": lambda point: tlv.encode(
            0x7F49, tlv.encode(0x06, suite.curve.oid), tlv.encode(0x86, point)
        ),
    }
    for words, framing in framings.items():
        yield Slip("framing", framing, f"{words}; {cure}")
    for count in (0, 1):
        yield Slip("prefix", count.to_bytes(aes.BLOCK_SIZE), "the token's input begins with a counter; it has none")
    padded = "the token's input is padded; unlike that of secure messaging, it goes into the CMAC as it is"
    yield Slip("padding", lambda data: pad(data, aes.BLOCK_SIZE), padded)
