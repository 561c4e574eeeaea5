"""the security module's share of a command under secure messaging, against `cryptography` alone (brainpoolP256r1)"""

import hashlib
import statistics
import time
from collections.abc import Callable, Iterator

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from benchmarks.frame import Figure, ratio
from vcard import Card
from vcard.terminal import gateway
from vcard.terminal.gateway import references

_TARGET = 1.5
_ROUNDS = 400
_CURVE = ec.BrainpoolP256R1()


class _Stopwatch:
    """A card that notes how long its last command took, which leaves out MSE SET and the terminal's work."""

    def __init__(self, card: Card) -> None:
        self._card = card
        self.seconds = 0.0

    def transmit(self, apdu: bytes) -> bytes:
        start = time.perf_counter()
        response = self._card.transmit(apdu)
        self.seconds = time.perf_counter() - start
        return response

    def compare(self, name: str, command: Callable[[], object], bare: Callable[[], object]) -> Figure:
        ours, theirs = [], []
        for _ in range(_ROUNDS):
            command()
            ours.append(self.seconds)
            start = time.perf_counter()
            bare()
            theirs.append(time.perf_counter() - start)
        return ratio(name, statistics.median(ours), statistics.median(theirs), at_most=_TARGET)


def measure() -> Iterator[Figure]:
    card = _Stopwatch(Card.new("smgw"))
    module = gateway.connect(card)
    module.pace("1234567890")
    key, peer = ec.generate_private_key(_CURVE), ec.generate_private_key(_CURVE).public_key()
    point = peer.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
    digest, ecdsa = hashlib.sha256(point).digest(), ec.ECDSA(utils.Prehashed(hashes.SHA256()))

    def agree(own: ec.EllipticCurvePrivateKey) -> bytes:
        return own.exchange(ec.ECDH(), ec.EllipticCurvePublicKey.from_encoded_point(_CURVE, point))

    def serve() -> bytes:
        module.generate_key(references.EPH_1)
        return module.agree_as_server(peer)

    yield card.compare("signature", lambda: module.sign(references.WAN_TLS, digest), lambda: key.sign(digest, ecdsa))
    yield card.compare("ECKA-EG 1.1", lambda: module.agree_as_recipient(references.WAN_ENC, peer), lambda: agree(key))
    yield card.compare(
        "ECKA-DH 2.1, which generates a key",
        lambda: module.agree_as_client(peer),
        lambda: agree(ec.generate_private_key(_CURVE)),
    )
    yield card.compare("ECKA-DH 2.2", serve, lambda: agree(key))
