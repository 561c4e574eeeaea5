"""No card that is slow or mute locks the terminal [SICCT 5.12.2, 6.2.4.3]."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.cards import fresh
from tests.support.pcsc import eventually
from tests.support.sicct import EGK, EMPTY, GSMCKT, INIT, SMCB, apdu, frame, login
from vcard.slots.faults import Fault
from vcard.terminal import TerminalError

SELECT = bytes.fromhex("00A4040C")


def send(client, command):
    return client.link.transmit(0, bytes.fromhex(command)).hex().upper()


@pytest.fixture(params=[Fault.mute(), Fault.delay(3600)], ids=["mute", "delay"])
def stuck(request, rig):
    """A client, and the number of its command that the SMC-B does not answer."""
    rig.pair()
    client = rig.connect()
    client.link.timeout = 30
    client.card(SMCB)
    rig.slot(0).inject(request.param)
    rig.slot(0).inject(Fault.status("6A82", on="00B0"))
    number = client.link.send(SMCB, SELECT)
    eventually(lambda: rig.slot(0).under_way)
    return client, number


@pytest.mark.parametrize("commands", [["80110000"], [apdu("80290000", login("admin", "admin")), INIT]])
def test_resetting_the_terminal_frees_the_slot(rig, stuck, commands):
    client, number = stuck
    client.card(EGK).select()
    assert send(client, "80110100") == "6941"
    assert {send(client, each)[-4:] for each in commands} == {"9000"}
    assert (client.link.receive(number).hex(), rig.slot(0).under_way) == ("6400", None)
    assert send(client, "80110100") == "9001"
    answers = [client.link.transmit(SMCB, each).hex() for each in (SELECT, bytes.fromhex("00B0820000"))]
    assert answers == ["9000", "6a82"]  # The fault that had not struck has stayed.


def test_the_end_of_the_connection_frees_it_too(rig, stuck):
    stuck[0].link.close()
    client = rig.connect()
    assert rig.slot(0).under_way is None
    client.card(SMCB).select()


def test_a_reset_that_comes_with_the_command_leaves_no_card_mute(rig):
    rig.pair()
    client = rig.connect()
    client.card(SMCB)
    rig.slot(0).inject(Fault.mute())
    client.link._tls.send(frame(SELECT, unit=SMCB, number=0x100) + frame("80110000", number=0x101))
    assert (send(client, "80110100"), rig.slot(0).under_way) == ("9001", None)


@pytest.mark.parametrize("command", ["00A4", "002A9E9A"])
def test_a_mute_gsmckt_ends_only_its_handshake(rig, monkeypatch, command):
    slot = rig.slot(GSMCKT - 1)
    slot.inject(Fault.mute(on=command))
    monkeypatch.setattr("vcard.terminal.sicct.tls.HANDSHAKE_SECONDS", 0.5)
    with pytest.raises(TerminalError, match="no TLS"):
        rig.connect()
    monkeypatch.undo()
    eventually(lambda: slot.struck and not slot.under_way)
    assert rig.connect().occupied_slots()


def test_a_reboot_does_not_wait_for_a_mute_gsmckt(rig):
    rig.slot(GSMCKT - 1).inject(Fault.mute(on="002A9E9A"))
    with ThreadPoolExecutor() as pool:
        attempt = pool.submit(rig.connect)
        eventually(lambda: rig.slot(GSMCKT - 1).under_way)
        rig.reboot()
        assert isinstance(attempt.exception(), TerminalError)
    assert rig.connect().occupied_slots()


@pytest.mark.parametrize(
    ("profile", "command"), [("smcb", "0046810000"), ("smgw", "0024000100"), ("smgw", "0086000000")]
)
def test_the_terminal_answers_while_a_card_does_long_work(rig, profile, command):
    card, may_end = rig.insert(fresh(profile)).card, threading.Event()
    card.observers.append(lambda exchange: may_end.wait(60))
    rig.pair()
    client = rig.connect()
    client.link.timeout = 30
    assert send(client, f"8012{EMPTY:02X}00") == "9001"
    number = client.link.send(EMPTY, bytes.fromhex(command))
    assert send(client, apdu("80270080", f"68040402{number:04X}")) == "9002"
    may_end.set()
    assert client.link.receive(number)
