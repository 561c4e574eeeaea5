"""Each invariant fails on a card that is broken on purpose."""

import pytest

from cos.engine import Engine
from cos.engine.access import Evaluation
from cos.engine.channel import Channel
from cos.engine.context import Context
from cos.model import codec
from cos.model.files import TransparentFile
from cos.model.keys import PrivateKey
from cos.wire.apdu import Command
from tests.robustness.harness.scripts import scripts
from tests.robustness.harness.states import PIN, STATES
from tests.robustness.harness.walk import Walk
from tests.robustness.harness.watch import InvariantError, WatchedCard, require_storable
from tests.support.cards import fresh, pin_block, send

GET_CHALLENGE = Command(0x00, 0x84, 0x00, 0x00, le=b"\x10")


def entered(name):
    (state,) = (each for each in STATES if str(each) == name)
    walk = Walk(state.card())
    walk.enter(state)
    return walk


def test_a_response_without_a_status_word(monkeypatch):
    walk, transmit = entered("smcb-plain"), Engine.transmit
    monkeypatch.setattr(Engine, "transmit", lambda engine, apdu: transmit(engine, apdu)[:1])
    with pytest.raises(InvariantError, match="no status word"):
        walk.send(GET_CHALLENGE)


def test_an_internal_error_inside_secure_messaging():
    walk = entered("hba-contactless-pace")
    walk.card.engine.state.random = None
    with pytest.raises(InvariantError, match="internal error"):
        walk.send(GET_CHALLENGE)


@pytest.mark.parametrize(
    "secret",
    [
        lambda system: PIN.encode(),
        lambda system: bytes.fromhex(pin_block(PIN)),
        lambda system: system.find("PrK.HCI.AUT.R2048", PrivateKey).key.q.to_bytes(128),
        lambda system: system.find("PrK.HCI.AUT.E256", PrivateKey).key.d.to_bytes(32),
    ],
)
def test_a_secret_in_a_response(secret):
    walk = entered("smcb-CMS-aes128")
    walk.card.engine.state.random = lambda size: secret(walk.card.system)[-size:]
    with pytest.raises(InvariantError, match="a secret"):
        walk.send(GET_CHALLENGE)


def test_packed_digits_in_random_bytes_are_chance_once_and_a_leak_twice():
    walk = entered("smcb-CMS-aes128")
    state = walk.card.engine.state
    honest = state.random

    def leaking(size):
        return (b"\x01" + bytes.fromhex(PIN) + honest(size))[:size]

    for state.random in (leaking, honest, leaking):
        walk.send(GET_CHALLENGE)
    with pytest.raises(InvariantError, match="a secret"):
        walk.send(GET_CHALLENGE)


@pytest.mark.parametrize("form", [bytes.fromhex(PIN), b"80" + PIN.encode()])
def test_a_pin_in_a_file_is_a_leak_unless_chance_put_it_there_at_the_start(form):
    card, read = fresh("smcb"), bytes.fromhex("00B0820000")
    watched = WatchedCard(card, [PIN])
    card.system.find("EF.GDO", TransparentFile).body = form
    with pytest.raises(InvariantError, match="a secret"):
        watched.transmit(read)
    assert WatchedCard(card, [PIN]).transmit(read) == form + b"\x90\x00"


@pytest.mark.parametrize(
    ("state", "owner", "method", "broken"),
    [
        ("egk-plain", Context, "require", lambda context, target: None),
        ("smgw-pace", Context, "require_rules", lambda context, *rule: None),
        ("smcb-g1-plain", Channel, "is_verified", lambda channel, password: channel.passwords.setdefault(password, 9)),
        ("egk-role", Evaluation, "_confers", lambda evaluation, grant, term: True),
    ],
)
def test_an_object_that_opens_without_its_rule(monkeypatch, state, owner, method, broken):
    walk = entered(state)
    monkeypatch.setattr(owner, method, broken)
    with pytest.raises(InvariantError, match="without its rule"):
        walk.run_each(scripts(walk.card.system))


def test_a_pin_that_outlasts_a_reset(monkeypatch):
    watched = entered("smcb-plain").watched
    sign = ("00A4040C0AA000000167455349474E", "002241B606840186800100", "002A9E9A20" + "11" * 32 + "00")
    assert [send(watched, apdu)[-4:] for apdu in ("0020000108" + pin_block(PIN), *sign)] == ["9000"] * 4
    monkeypatch.setattr(Engine, "reset", lambda engine: None)
    watched.reset()
    with pytest.raises(InvariantError, match="without its rule"):
        send(watched, sign[-1])


def test_an_attribute_that_is_not_saved(monkeypatch):
    walk = entered("smcb-plain")
    assert send(walk.watched, "0020000108", pin_block("000000")) == "63C2"
    require_storable(walk.card.system)
    encode = codec.encode_attributes

    def forgetful(value, **options):
        return {name: item for name, item in encode(value, **options).items() if name != "retries"}

    monkeypatch.setattr(codec, "encode_attributes", forgetful)
    with pytest.raises(InvariantError, match="differs"):
        require_storable(walk.card.system)
