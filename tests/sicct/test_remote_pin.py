"""A PIN that is typed at one terminal, for a card that may be in another [gemSpec_KT A_22871]."""

import tempfile

import pytest

from cos.terminal.connection import Connection
from cos.wire.apdu import Command
from tests.support.cards import fresh
from tests.support.command_line import invoke
from tests.support.pcsc import VCARD
from tests.support.processes import background
from tests.support.sicct import EMPTY, GSMCKT, SMCB, running
from tests.support.systems import exported
from vcard.terminal import StatusError, open_pin_channel
from vcard.terminal.sicct import SicctClient


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    """Only this test's vcards can be found."""
    with tempfile.TemporaryDirectory() as folder, monkeypatch.context() as patch:
        patch.setattr(tempfile, "tempdir", folder)
        for name in ("TMPDIR", "XDG_RUNTIME_DIR"):
            patch.setenv(name, folder)
        yield


@pytest.fixture
def events():
    return []


def guesses(events):
    return [event.text for event in events if "guessed the default PIN" in event.text]


@pytest.fixture
def desk(tmp_path, events):
    """The client of the terminal that has the keypad."""
    with running(tmp_path, pinpad="auto", events=events) as rig:
        rig.pair()
        yield rig.connect()


def verified(desk, card, reference=0x01):
    channel = open_pin_channel(card, desk.card(GSMCKT))
    channel.send_enciphered(Command(0x00, 0x20, 0x00, reference), desk.encipher_pin(GSMCKT))
    return channel.pin_status(reference) == 0x9000


def test_by_hand(rig):
    rig.pair()
    client = rig.connect()
    rig.keypad.type("123456")
    assert verified(client, client.card(SMCB))


def test_of_two_cards_here_with_a_channel_the_gsmckts_partner_counts(tmp_path):
    with running(tmp_path, pinpad="auto") as rig:
        rig.insert(fresh("smcb", pin="24681357"))
        rig.pair()
        client = rig.connect()
        assert verified(client, client.card(SMCB))
        assert verified(client, client.card(EMPTY))


def test_a_card_in_another_terminal_of_this_process(desk, tmp_path, events):
    with running(tmp_path) as other:
        other.insert(fresh("smcb", pin="24681357"))
        other.pair()
        assert verified(desk, other.connect().card(EMPTY))
    assert not guesses(events)


def test_a_card_in_another_vcard(desk, tmp_path):
    fresh("smcb", pin="24681357").save(tmp_path / "smcb.json")
    with background(*VCARD, "sicct", tmp_path / "smcb.json", "--port", "0") as process:
        address = exported(process.banner, "VCARD_SICCT_ADDRESS")
        with SicctClient(address, tmp_path / "connector.pem", tmp_path / "connector.key") as other:
            invoke("keypad", "--ok", "--instance", process.pid)
            other.pair()
            assert verified(desk, other.card(1))


def test_a_card_out_of_sight_gets_the_default_pin(desk, events):
    assert verified(desk, Connection(fresh("smcb")))
    (told,) = guesses(events)
    assert "123456" not in told


def test_a_wrong_guess_costs_a_try_and_is_in_the_trace(desk, events):
    card = Connection(fresh("smcb", pin="24681357"))
    with pytest.raises(StatusError, match="63C2"):
        verified(desk, card)
    assert len(guesses(events)) == 1


def test_a_pin_that_is_typed_ahead_is_no_guess(tmp_path, events):
    with running(tmp_path, pinpad="auto", events=events) as rig:
        rig.pair()
        rig.keypad.type("24681357")
        assert verified(rig.connect(), Connection(fresh("smcb", pin="24681357")))
    assert not guesses(events)
