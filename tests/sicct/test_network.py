"""The whole terminal on loopback, with the library's client and with bare sockets."""

import contextlib
import select
import socket
from unittest.mock import Mock

import pytest

from cos.wire.apdu import Command
from tests.support.cards import fresh
from tests.support.sicct import EGK, EMPTY, GSMCKT, SMCB, apdu, frame, login, running
from vcard.errors import VcardError
from vcard.services.sicct.service import Terminal
from vcard.slots.faults import Fault
from vcard.terminal import StatusError, TerminalError, read_insured_data, unlock_egk
from vcard.terminal.sicct import EventKind, SicctClient, SicctError
from vcard.terminal.sicct.discovery import split_address
from vcard.terminal.sicct.tls import Tls
from vcard.testing.sicct_rig import SicctRig

SELECT = bytes.fromhex("00A4040C")
VERIFY = bytes.fromhex(apdu("801801D0", "5206 020600200001"))


@pytest.fixture
def client(rig):
    rig.pair()
    return rig.connect()


def test_todays_flows_run_unchanged(rig, client):
    assert client.occupied_slots() == [SMCB, EGK, GSMCKT]
    smcb, egk = client.card(SMCB), client.card(EGK)
    rig.keypad.type("123456")
    client.verify_pin(SMCB, 0x01)
    unlock_egk(egk, smcb)
    assert read_insured_data(egk).protected


def test_a_test_sees_the_prompt_and_answers_it(rig, client):
    client.card(SMCB)
    number = client.link.send(0, VERIFY)
    assert rig.keypad.await_prompt() == "Bitte Geheimzahl eingeben\nINPUT: "
    client.card(EGK).select()
    rig.keypad.type("12", "654321")
    assert client.link.receive(number).hex() == "63c2"
    assert (rig.keypad.display, rig.keypad.is_waiting) == ("Geheimzahl falsch/gesperrt", False)
    rig.keypad.type("123456", "777777", "777777")
    client.change_pin(SMCB, 0x01)
    rig.keypad.type("123456")
    with pytest.raises(StatusError, match=r"the card answered .* 63C2"):
        client.verify_pin(SMCB, 0x01)
    rig.keypad.cancel()
    with pytest.raises(SicctError, match=r"6401 \(cancelled\)"):
        client.verify_pin(SMCB, 0x01)


def test_a_cancelled_entry_leaves_the_keypad_to_the_next(rig, client):
    client.card(SMCB)
    number = client.link.send(0, VERIFY)
    rig.keypad.await_prompt()
    assert client.link.transmit(0, bytes.fromhex(apdu("8027000F", f"68040402{number:04X}"))).hex() == "900f"
    assert (rig.keypad.display, rig.keypad.is_waiting) == ("Abbruch", False)
    rig.keypad.type("123456")
    client.verify_pin(SMCB, 0x01)


def test_waiting_for_a_card_eats_no_pin_but_can_be_cancelled(rig, client):
    rig.keypad.cancel()
    rig.keypad.type("123456")
    with pytest.raises(SicctError, match="6401"):
        client.card(EMPTY, wait=60)
    number = client.link.send(0, bytes.fromhex("801203000380013C"))
    client.occupied_slots()
    rig.insert(fresh("smcb"))
    assert client.link.receive(number).hex() == "9001"
    assert client.next_event() == (EventKind.CARD_INSERTED, EMPTY)
    client.verify_pin(EMPTY, 0x01)


def test_auto_confirms_and_types_but_moves_no_card(tmp_path):
    with running(tmp_path, pinpad="auto") as rig:
        client = rig.connect()
        client.validate(client.pair())
        client.card(SMCB)
        client.change_pin(SMCB, 0x01)
        client.verify_pin(SMCB, 0x01)
        with pytest.raises(StatusError, match=r"the card answered .* 6A88"):
            client.verify_pin(SMCB, 0x07)
        with pytest.raises(SicctError, match="6200"):
            client.eject(SMCB, wait=1)


def test_faults(rig, client):
    smcb, egk = client.card(SMCB), client.card(EGK)
    rig.slot(0).inject(Fault.delay(3600))
    number = client.link.send(SMCB, SELECT)
    egk.select()
    while not rig.slot(0).under_way:
        client.occupied_slots()
    egk.select()
    rig.slot(0).clear_faults()
    assert client.link.receive(number).hex() == "9000"
    rig.slot(0).inject(Fault.mute())
    number = client.link.send(SMCB, SELECT)
    while not rig.slot(0).under_way:
        client.occupied_slots()
    assert client.link.transmit(0, bytes.fromhex(apdu("80270080", f"68040402{number:04X}"))).hex() == "9002"
    rig.slot(0).clear_faults()
    assert [client.link.receive(number).hex(), smcb.transmit(SELECT).hex()] == ["6f00", "64a2"]
    client.card(SMCB)
    rig.slot(0).inject(Fault.status("6A82"))
    rig.slot(0).inject(Fault.fail_write(on="0020"))
    rig.slot(0).inject(Fault.pull_before(nth=3))
    answers = [smcb.transmit(each).hex() for each in (SELECT, bytes.fromhex("002000010826654321FFFFFFFF"), SELECT)]
    assert (answers, client.next_event()) == (["6a82", "6581", "64a1"], (EventKind.CARD_REMOVED, SMCB))
    rig.slot(1).inject(Fault.pull_after())
    assert egk.transmit(SELECT).hex() == "64a1"
    assert client.next_event() == (EventKind.CARD_REMOVED, EGK)


def test_the_cancel_key_ends_a_wait_without_texts_also_after_a_dialog(rig, client):
    client.card(SMCB)
    number = client.link.send(0, bytes.fromhex("801203F00380013C"))
    rig.keypad.await_prompt()
    entry = client.link.send(0, VERIFY)
    client.occupied_slots()
    rig.keypad.type("123456")
    assert client.link.receive(entry).hex() == "9000"
    rig.keypad.cancel()
    assert (client.link.receive(number).hex(), rig.keypad.typed_ahead) == ("6401", 0)


def test_the_client_tells_the_terminals_refusal_of_an_entry_from_the_cards(rig, client):
    client.card(SMCB)
    for slot, texts, status in ((EGK, (), "64A2"), (9, (), "6A00"), (SMCB, [128 * "a"], "6A80")):
        with pytest.raises(SicctError, match=status):
            client.verify_pin(slot, 0x01, *texts)
    for status in ("6A88", "6A80", "6700", "6D00"):
        rig.slot(0).inject(Fault.status(status))
        rig.keypad.type("123456")
        with pytest.raises(StatusError, match=f"the card answered .* {status}"):
            client.verify_pin(SMCB, 0x01)


def test_an_event_that_has_arrived_needs_no_time(rig, client):
    with pytest.raises(TerminalError, match="no event in 0 s"):
        client.next_event(0)
    rig.slot(1).eject()
    assert select.select([client.link._socket], [], [], 30)[0]
    assert client.next_event(0) == (EventKind.CARD_REMOVED, EGK)


def test_the_most_slots_make_256_units(tmp_path):
    rig = SicctRig(254, "manual", tmp_path)
    rig.insert(fresh("gsmckt"))
    with contextlib.closing(Terminal(rig)) as terminal, SicctClient(terminal.address) as client:
        assert client.link.transmit(0, bytes.fromhex("80130081000000"))[:4].hex() == "81820200"


def test_a_contactless_card_is_refused_and_its_file_let_go(rig, tmp_path):
    fresh("egk").save(tmp_path / "egk.json")
    with pytest.raises(VcardError, match="only slots with contacts"):
        rig.insert(tmp_path / "egk.json", contactless=True)
    assert rig.insert(tmp_path / "egk.json").index + 1 == EMPTY


def test_a_lost_client_leaves_no_prompt_and_no_security_status(rig, client):
    client.card(SMCB).verify_pin(0x01, "123456")
    client.link.send(0, VERIFY)
    rig.keypad.await_prompt()
    client.link._socket.close()
    again = rig.connect()
    assert rig.slot(0).transmit(bytes.fromhex("80200001")).hex() == "63c3"
    assert not rig.keypad.is_waiting
    assert again.link.transmit(SMCB, SELECT).hex() == "64a2"


def test_a_cap_on_threads_ends_only_the_connection(rig, client, events, monkeypatch):
    client.card(SMCB)
    rig.slot(0).inject(Fault.delay(0.01))
    monkeypatch.setattr("threading.Thread.start", Mock(side_effect=RuntimeError))
    with pytest.raises(TerminalError, match="has ended"):
        client.link.transmit(SMCB, SELECT)
    assert "no room for another thread" in events[-1].text
    monkeypatch.undo()
    rig.connect().card(SMCB).select()


def test_a_second_connection_is_refused_and_the_first_goes_on(rig, client, monkeypatch):
    monkeypatch.setattr("vcard.services.sicct.line._HANDOVER_SECONDS", 0.1)
    with pytest.raises(TerminalError, match="no other host"):
        rig.connect()
    client.card(SMCB).select()


@pytest.mark.parametrize("junk", [b"", frame("8013008000"), b"GET / HTTP/1.1\r\n\r\n", b"\x16\3\3\0\5\1\0\0\1\0"])
def test_the_terminal_outlives_what_is_no_tls(rig, junk):
    with socket.create_connection(split_address(rig.address)) as bare:
        bare.sendall(junk)
    assert rig.connect().occupied_slots()


def test_a_forged_record_ends_only_its_connection(rig, client):
    client.link._socket.sendall(b"\x17\3\3\0\x20" + bytes(32))
    with pytest.raises(TerminalError, match="has ended"):
        client.next_event()
    assert rig.connect().occupied_slots()


def test_a_silent_client_blocks_the_line_only_for_the_handshakes_time(rig, monkeypatch):
    monkeypatch.setattr(f"{Tls.__module__}.HANDSHAKE_SECONDS", 0.2)
    with socket.create_connection(split_address(rig.address), 30) as silent:
        assert silent.recv(1) == b""
    monkeypatch.undo()
    assert rig.connect().occupied_slots()


def test_a_stalled_message_is_noticed_without_further_traffic(rig, client, monkeypatch):
    monkeypatch.setattr("vcard.services.sicct.framing.BLOCK_SECONDS", 0.1)
    client.link._tls.send(frame("80", size=0xFFFFFFFF))
    assert [client.next_event(), client.next_event()] == [(EventKind.PROTOCOL_ERROR, 1), (EventKind.SIGN_OFF, 0)]
    assert rig.connect().occupied_slots()


def test_a_command_may_span_tls_records(client):
    client.card(SMCB)
    assert client.link.transmit(SMCB, bytes(Command(0, 0xD6, 0, 0, bytes(40_000)))).hex() == "6700"


def test_a_terminal_that_stops_signs_off(tmp_path):
    with running(tmp_path) as rig:
        client = SicctClient(rig.address)
        rig.terminal.close()
    with client:
        assert client.next_event() == (EventKind.SIGN_OFF, 0)


def test_the_trace_hides_secrets(rig, events):
    rig.keypad.type("", "4711")
    with rig.connect() as client:
        secret = client.pair()
        client.link.transmit(0, bytes.fromhex("8016500000"))
        client.link.transmit(0, bytes.fromhex(apdu("80280000", login("admin", "geheim"), le="00")))
        client.link.transmit(0, bytes.fromhex("0020000108 26123456FFFFFFFF"))
        client.link.transmit(SMCB, bytes.fromhex("0020000108 26123456FFFFFFFF"))
    trace = str([(event.text, event.details) for event in events])
    assert "not active; send REQUEST ICC" in trace
    for hidden in (secret.hex(), b"4711".hex(), b"geheim".hex(), "26123456"):
        assert hidden.upper() not in trace
