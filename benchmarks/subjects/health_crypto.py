"""what a health card in this process adds to the cryptography that it has to do"""

import hashlib
import os
from collections.abc import Iterator
from functools import partial
from itertools import cycle
from typing import Any

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils

from benchmarks.frame import Figure, medians, ratio
from cos.crypto import pace
from cos.crypto.curves import BRAINPOOL_P256
from cos.crypto.elc import ElcPrivateKey
from cos.model.keys import PrivateKey
from cos.wire import tlv
from cos.wire.apdu import Command
from vcard import Card

TARGET = 1.3
DIGEST = hashlib.sha256(b"message").digest()
READY = utils.Prehashed(hashes.SHA256())
SIGNATURES: dict[str, tuple[str, str, list[Any]]] = {
    "ECDSA on brainpoolP256r1": ("PrK.HCI.AUT.E256", "840186 800100", [ec.ECDSA(READY)]),
    "PSS with RSA-2048": (
        "PrK.HCI.AUT.R2048",
        "840182 800105",
        [padding.PSS(padding.MGF1(hashes.SHA256()), 32), READY],
    ),
}


def measure() -> Iterator[Figure]:
    yield _pace()
    card = Card.new("smcb")
    _send(card, bytes.fromhex("002000010826123456FFFFFFFF"), bytes.fromhex("00A4040C0AA000000167455349474E"))
    sign = bytes.fromhex("002A9E9A20") + DIGEST + b"\0"
    for name, (key_name, selection, scheme) in SIGNATURES.items():
        _send(card, bytes.fromhex(f"002241B606 {selection}"))
        key = card.system.find(key_name, PrivateKey).key
        assert key is not None
        bare = partial(key.native.sign, DIGEST, *scheme)
        yield ratio(f"{name} / cryptography alone", *medians(partial(_send, card, sign), bare), at_most=TARGET)


def _pace() -> Figure:
    """The card draws the same secrets in each run, so that the terminal's side can be computed beforehand."""
    curve, nonce = BRAINPOOL_P256, os.urandom(pace.NONCE_SIZE)
    mapping_key, ephemeral_key = (ElcPrivateKey.generate(curve, os.urandom) for _ in range(2))
    secrets = [nonce, mapping_key.d.to_bytes(curve.size), ephemeral_key.d.to_bytes(curve.size)]
    draws = cycle(secrets)
    card = Card(Card.new("egk").system, random=lambda size: next(draws))

    suite = pace.Suite(curve, 16)
    mapping = suite.mapping(nonce, os.urandom)
    agreement = mapping.map(mapping_key.public.point, os.urandom)
    card_point = pace.Mapping(suite, nonce, mapping_key).map(mapping.public, lambda size: secrets[2]).public
    steps = [b"", tlv.encode(0x81, mapping.public), tlv.encode(0x83, agreement.public)]
    steps.append(tlv.encode(0x85, agreement.agree(card_point).token))
    apdus = [bytes.fromhex("0022C1A40F800A04007F00070202040202830102")]
    apdus += [bytes(Command(0, 0x86, 0, 0, tlv.encode(0x7C, each), b"\0", chained=each != steps[-1])) for each in steps]
    peer, ecdh = mapping.key.public.native, ec.ECDH()

    def bare() -> None:
        """Three multiples of G, and five x coordinates: two for each of the two full points, one for the secret."""
        keys = [ec.derive_private_key(int.from_bytes(secret), curve.native) for secret in secrets]
        for key in (keys[1], keys[1], keys[2], keys[2], keys[2]):
            key.exchange(ecdh, peer)

    timings = medians(partial(_send, card, *apdus), bare, batch=5)
    return ratio("PACE, the card's five commands / their curve operations", *timings, at_most=TARGET)


def _send(card: Card, *apdus: bytes) -> None:
    for apdu in apdus:
        if not (response := card.transmit(apdu)).endswith(b"\x90\x00"):
            raise RuntimeError(f"{apdu.hex()} answered {response.hex()}")
