"""Cautions of the ciphers and of imported keys."""

import json
from functools import partial
from os import urandom

import pytest

from cos.crypto import elc_cipher, rsa_cipher
from cos.crypto.curves import BRAINPOOL_P256, BRAINPOOL_P384
from cos.crypto.elc import ElcPrivateKey
from cos.model import codec
from cos.wire import tlv
from tests.support import key_cards
from tests.support.cards import fresh
from tests.support.key_cards import PEER, ROOT, data, mse, private, root
from tests.support.leaning import Cases, check
from vcard.terminal import Command, Connection, generation1

CASES = Cases()
raises = CASES.raises
KEY = ElcPrivateKey.generate(BRAINPOOL_P256, urandom)
DECIPHER, ENCIPHER, TRANSCIPHER = "002A8086", "002A8680", "002A86B8"
FOR_KEY = (
    bytes.fromhex("80010B") + tlv.encode(0x06, KEY.curve.oid) + tlv.encode(0x7F49, tlv.encode(0x86, KEY.public.point))
)


def long_form(encoded):
    """Give a data object with a one-byte tag a length field of four bytes."""
    value = tlv.read(encoded)[1]
    return encoded[:1] + b"\x83" + len(value).to_bytes(3) + value


def deciphering_elc(bench):
    key = private("brainpoolP256r1", "elcSharedSecretCalculation")
    card = bench.card(key)
    mse(card, "41B8", "840102 80010B")
    return card, elc_cipher.encrypt(key.key.public, b"secret", urandom)


@raises("length-not-der")
def _(bench, lean):
    card, cryptogram = deciphering_elc(bench)
    assert data(card, DECIPHER, long_form(cryptogram) if lean else cryptogram, "00") == b"secret"


@raises("length-not-der")
def _(bench, lean):
    card, cryptogram = deciphering_elc(bench)
    recipient = long_form(FOR_KEY[:3]) + FOR_KEY[3:] if lean else FOR_KEY
    data(card, TRANSCIPHER, cryptogram + tlv.encode(0xA0, recipient), "00")


@raises("length-not-der")
def _(bench, lean):
    point = tlv.encode(0x86, KEY.public.point)
    template = tlv.encode(0x7F49, long_form(point) if lean else point)
    objects = {0x06: KEY.curve.oid, 0x90: b"h" * 32, 0x9C: template, 0x9E: KEY.sign(b"h" * 32)}
    data(bench.card(), "002A00A8", b"".join(tlv.encode(*each) for each in objects.items()))


@raises("cipher-le")
def _(bench, lean):
    card, cryptogram = deciphering_elc(bench)
    data(card, DECIPHER, cryptogram, "06" if lean else "00")


@raises("cipher-le")
def _(bench, lean):
    data(bench.card(), ENCIPHER, tlv.encode(0xA0, FOR_KEY, tlv.encode(0x80, b"secret")), "F0" if lean else "00")


@raises("long-cryptogram")
def _(bench, lean):
    data(bench.card(), ENCIPHER, tlv.encode(0xA0, FOR_KEY, tlv.encode(0x80, bytes(928 if lean else 900))), "0000")


def decipher_rsa(bench, indicator, le):
    key = private("rsa2048", "rsaDecipherOaep")
    card = bench.card(key)
    mse(card, "41B8", "840102 800185")
    assert data(card, DECIPHER, indicator + rsa_cipher.encrypt_oaep(key.key.public, b"secret"), le) == b"secret"


@raises("rsa-padding-indicator")
def _(bench, lean):
    decipher_rsa(bench, b"\x81" if lean else b"\x00", "0000")


@raises("rsa-cipher-le")
def _(bench, lean):
    decipher_rsa(bench, b"\x00", "0100" if lean else "0000")


def import_key(card, key=KEY):
    mse(card, "81B6", f"8308{ROOT.hex()}")
    data(card, "002A00BE", key_cards.certificate(PEER, "00000002000000", key=key).value)


@raises("key-cache-full")
def _(bench, lean):
    import_key(bench.card(root(), cache_slots=0 if lean else 1))


@raises("key-name-reused")
def _(bench, lean):
    card = bench.card(root())
    import_key(card)
    import_key(card, ElcPrivateKey.generate(BRAINPOOL_P384 if lean else BRAINPOOL_P256, urandom))


@raises("mse-before-delete")
def _(bench, lean):
    card = bench.card(root(end_entity_rules=key_cards.OPEN))
    import_key(card)
    choose = partial(mse, card, "81A4", f"830C{PEER.hex()} 800100")
    choose()
    data(card, "00E42100", tlv.encode(0x83, PEER))
    import_key(card)
    if not lean:
        choose()
    data(card, "00820000", KEY.sign(bytes(7) + data(card, "00840000", le="10") + key_cards.ICCSN8 + b"\0"))


@raises("mse-before-delete")
def _(bench, lean):
    """The twin deletes a key that no slot names."""
    keys = [private("brainpoolP256r1", "signECDSA", name=f"PrK.{number}", identifier=number) for number in (2, 3)]
    card, gone = bench.card(*keys), keys[not lean]
    mse(card, "41B6", "840102 800100")
    data(card, f"00E420{gone.identifier:02X}")
    Connection(card).send_chained(Command(0x00, 0xEA, 0x00, 0x00, json.dumps(codec.encode(gone)).encode()))
    data(card, "002A9E9A", bytes(32), "00")


@raises("rsa-key-after-reset")
def _(bench, lean):
    card, prover = bench.watch(fresh("smcb")), Connection(fresh("smcb-g1"))
    prover.verify_pin(0x01, "123456")
    generation1.authenticate_role(Connection(card), prover)
    if lean:
        card.reset()
    Connection(card).send(Command(0x00, 0x22, 0x81, 0xB6, tlv.encode(0x83, generation1.read_chain(prover)[1].car)))


@pytest.mark.parametrize(("name", "case"), CASES, ids=[name for name, _ in CASES])
@pytest.mark.parametrize("lean", [True, False], ids=["leaning", "twin"])
def test_caution_and_its_twin(name, case, lean):
    check(name, case, lean)
