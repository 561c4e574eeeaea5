"""`vcard status`, `insert`, `eject` and `fault`, as a PC/SC client experiences them."""

import functools
import json
import os
import signal
import socket
import stat
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.cards import fresh, pin_block, send
from tests.support.pcsc import VCARD, PcscError, eventually, readers, refusal, run, vcard
from tests.support.processes import AS_NOBODY, background, require_root
from vcard import Card, Rig, Slot, VcardError
from vcard.services.pcsc.vpcd.connection import Connection
from vcard.services.pcsc.vpcd.keeper import Link
from vcard.slots.faults import Fault

pytestmark = pytest.mark.pcsc

WRONG_PIN = "0020000108" + pin_block("000000")
PIN_STATUS = "80200001"
SELECT_MF = "00A4040C"

# pcsc-lite counts a reader's insertions and removals in the upper half of its state.
STATE = """
from smartcard.scard import *
_, context = SCardEstablishContext(SCARD_SCOPE_USER)
_, names = SCardListReaders(context, [])
_, [(_, state, _)] = SCardGetStatusChange(context, 0, [(names[0], SCARD_STATE_UNAWARE)])
print("present" if state & SCARD_STATE_PRESENT else "empty", state >> 16)
"""


@pytest.fixture
def setup(driver):
    with readers(fresh("smcb"), driver=driver) as running:
        yield running


def ask_once(setup, apdu, reader=0):
    with setup.client(reader) as client:
        return send(client, apdu)


def test_status_as_json(setup):
    card = setup.rig.slots[0].card
    status = json.loads(setup.vcard("status", "--json").stdout)
    assert (status["pid"], status["pcsc_socket"]) == (os.getpid(), setup.variables["PCSCLITE_CSOCK_NAME"])
    first, second = status["slots"]
    assert (first["card"]["iccsn"], first["card"]["secrets"]["PIN.SMC"]) == (card.iccsn, "123456")
    assert second == {"slot": 1, "reader": "Virtual PCD 00 01", "port": first["port"] + 1, "card": None, "faults": []}


def test_eject_and_insert_return_once_clients_see_the_change(setup):
    slot = setup.rig.slots[0]
    for change, present in [(slot.eject, False), (slot.insert, True)] * 2:
        change()
        assert setup.service.cards_seen()[slot.name] is present


def test_a_quick_swap_raises_both_events_and_invalidates_handles(setup):
    events = int(setup.python(STATE).stdout.split()[1])
    with setup.client() as client:
        assert send(client, SELECT_MF) == "9000"
        setup.rig.slots[0].release()
        setup.rig.insert(fresh("smcb"))
        with pytest.raises(PcscError, match="removed"):
            send(client, SELECT_MF)
    assert setup.python(STATE).stdout.split() == ["present", str(events + 2)]


def test_an_ejected_card_keeps_its_counters_and_forgets_its_session(setup):
    ask_once(setup, WRONG_PIN)
    assert setup.vcard("eject", "smcb").stdout == "0  Virtual PCD 00 00: empty\n"
    assert setup.python(STATE).stdout.startswith("empty")
    setup.vcard("insert", "--atr", "3B800181")
    with setup.client() as client:
        assert (client.atr.hex(), send(client, PIN_STATUS)) == ("3b800181", "63C2")


def test_a_card_file_is_free_while_it_is_out(setup, smcb_file):
    inserted = json.loads(setup.vcard("insert", smcb_file.name, "--json", cwd=smcb_file.parent).stdout)
    assert (inserted["slot"], inserted["card"]["file"]) == (1, str(smcb_file))
    setup.vcard("eject", "--slot", "Virtual PCD 00 01")
    with Card.open(smcb_file) as card:
        send(card, WRONG_PIN)
    setup.vcard("insert")
    assert ask_once(setup, PIN_STATUS, reader=1) == "63C2"


def test_mistakes_get_one_line(setup, smcb_file):
    def refused(*arguments):
        return refusal(setup.vcard(*arguments, check=False))

    assert "is empty" in refused("eject", 1)
    assert "is empty" in refused("fault", "mute", "--slot", 1)
    assert "no slot '7'" in refused("eject", 7)
    assert "already holds smcb" in refused("insert", smcb_file, "--slot", 0)
    assert "no card was ejected" in refused("insert")
    assert "no profile" in refused("insert", "smbc")
    assert "is no command" in refused("fault", "mute", "--on", "VERIFI")
    assert "status word" in refused("fault", "status", "1234")
    assert "takes seconds" in refused("fault", "delay")
    setup.vcard("insert", smcb_file)
    assert "slots are full" in refused("insert", "smcb")
    assert "slots 0, 1" in refused("eject")


def test_without_an_instance_and_among_several(stack):
    assert "is running; start one" in refusal(vcard("status", check=False))
    start = (*VCARD, "exec", "--slots", 1, "--", "sh", "-c", "echo Ready; exec sleep 100")
    first = stack.enter_context(background(*start))
    assert json.loads(vcard("status", "--json").stdout)["pid"] == first.pid
    second = stack.enter_context(background(*start))
    assert "several instances" in refusal(vcard("status", check=False))
    assert json.loads(vcard("status", "--json", "--instance", second.pid).stdout)["pid"] == second.pid


def test_an_instance_from_a_login_without_a_runtime_folder_is_found(stack, runtime):
    (runtime / "login").mkdir()
    start = (*VCARD, "exec", "--slots", 1, "--", "sh", "-c", "echo Ready; exec sleep 100")
    stack.enter_context(background(*start, env={"XDG_RUNTIME_DIR": ""}))
    assert "empty" in vcard("status", env={"XDG_RUNTIME_DIR": runtime / "login"}).stdout


def test_only_the_owner_can_steer(setup):
    control = Path(setup.variables["VCARD_CONTROL"])
    assert [stat.S_IMODE(path.stat().st_mode) for path in (control.parent, control)] == [0o700, 0o600]
    require_root()
    assert "another user" in refusal(run(*AS_NOBODY, *VCARD, "eject", "--instance", control, check=False))


def test_a_malformed_request_gets_an_error_and_changes_nothing(setup):
    cures = {
        b"": "one JSON object",
        b"\xff": "one JSON object",
        b"[1]": "one JSON object",
        b"[" * 5000: "one JSON object",
        b'{"action": "x"}': "one JSON object",
        b'{"action": "eject", "rig": 0}': "takes slot, but no 'rig'",
        b'{"action": "eject", "slot": false}': "slot must be a number or a string",
        b'{"action": "fault"}': "needs a kind",
        b'{"action": "fault", "kind": "x"}': "one of pull-before",
        b'{"action": "fault", "kind": "mute", "nth": 1.5}': "nth must be an integer",
        b'{"action": "fault", "kind": "status", "status_word": "6A82"}': "status_word must be an integer",
        b'{"action": "insert", "card": "smcb", "atr": "3"}': "atr must be pairs of hex digits",
        b'{"action": "insert", "card": "/\\u0000"}': "card must be a string",
    }
    for line, cure in cures.items():
        with socket.socket(socket.AF_UNIX) as client, client.makefile() as stream:
            client.connect(setup.variables["VCARD_CONTROL"])
            client.sendall(line + b"\n")
            assert cure in json.loads(stream.readline())["error"]
    first, second = setup.rig.slots
    assert first.is_visible() and not first.faults and not second.card


@pytest.mark.parametrize(("kind", "tries"), [("pull-before", "63C3"), ("pull-after", "63C2")])
def test_a_pulled_card_fails_the_transmit(setup, kind, tries):
    setup.vcard("fault", kind, "--on", "verify")
    with setup.client() as client:
        assert send(client, SELECT_MF) == "9000"
        with pytest.raises(PcscError, match="Transaction failed"):
            send(client, WRONG_PIN)
    setup.vcard("insert")
    assert ask_once(setup, PIN_STATUS) == tries


def test_status_and_write_faults(setup):
    setup.vcard("fault", "status", "6a82", "--on", "00 A4", "--nth", 2)
    assert "fault: fail-write on VERIFY" in setup.vcard("fault", "fail-write", "--on", "VERIFY").stdout
    with setup.client() as client:
        assert [send(client, SELECT_MF) for _ in range(3)] == ["9000", "6A82", "9000"]
        assert [send(client, WRONG_PIN) for _ in range(2)] == ["6581", "63C2"]


def test_a_delayed_answer_arrives(setup):
    with setup.client() as client:
        send(client, SELECT_MF)
        setup.vcard("fault", "delay", "0.5")
        start = time.monotonic()
        assert send(client, SELECT_MF) == "9000"
        assert time.monotonic() - start >= 0.5


@pytest.mark.parametrize("cure", [("fault", "clear"), ("eject", "0")])
def test_a_mute_card_stalls_no_other_and_its_client_is_freed_with_an_error(setup, cure):
    slot = setup.rig.slots[0]
    setup.rig.insert(fresh("smcb"))
    slot.inject(Fault.mute())
    with ThreadPoolExecutor() as pool, setup.client() as client:
        waiting = pool.submit(send, client, WRONG_PIN)
        eventually(lambda: slot.under_way)
        assert "fault: mute on any command, under way" in setup.vcard("status").stdout
        assert ask_once(setup, SELECT_MF, reader=1) == "9000"
        assert not waiting.done()
        setup.vcard(*cure)
        with pytest.raises(PcscError):
            waiting.result(30)
    if not slot.card:
        slot.insert()
    assert slot.is_visible()
    assert ask_once(setup, PIN_STATUS) == "63C3"


def test_a_command_that_looks_like_vpcds_power_control_gets_a_status_word(setup):
    with setup.client() as client:
        assert [send(client, apdu) for apdu in ("00", "FF", SELECT_MF)] == ["6700", "6700", "9000"]
        assert send(client, "0020000108", pin_block("123456")) == "9000"
        assert [send(client, apdu) for apdu in ("02", PIN_STATUS)] == ["6700", "9000"]
        client.reset()
        assert send(client, PIN_STATUS) == "63C3"


def test_an_empty_command_does_not_hang_the_reader_for_good(monkeypatch):
    monkeypatch.setattr("vcard.services.pcsc.vpcd.session.SURELY_STUCK", 4)
    with readers(fresh("smcb"), driver="vpcd") as setup:
        slot = setup.rig.slots[0]
        events = int(setup.python(STATE).stdout.split()[1])
        # pyscard refuses to send one.
        client = setup.run(sys.executable, "-m", "vcard.services.pcsc.library", slot.name, "", check=False)
        assert "SCardTransmit failed with 80100016" in client.stderr
        eventually(lambda: setup.python(STATE).stdout.split() == ["present", str(events + 2)])
        assert ask_once(setup, SELECT_MF) == "9000"


def test_cards_come_and_go_although_pcscd_speaks_an_unknown_protocol(monkeypatch, driver):
    monkeypatch.setattr("vcard.services.pcsc.monitor._MINORS", (0,))
    with readers(fresh("smcb"), driver=driver) as setup:
        assert setup.service.is_in_reach() and not setup.service.cards_seen()
        setup.vcard("eject")
        assert setup.python(STATE).stdout.startswith("empty")
        setup.vcard("insert")
        assert ask_once(setup, SELECT_MF) == "9000"
        setup.vcard("status", "--check")


def test_after_pcscd_is_killed_the_card_returns_without_its_session(setup):
    with setup.client() as client:
        assert send(client, "0020000108", pin_block("123456")) == "9000"
        killed = setup.service.process
        killed.send_signal(signal.SIGKILL)
        killed.wait()
    eventually(setup.rig.slots[0].is_visible)
    assert ask_once(setup, PIN_STATUS) == "63C3"


def test_a_strangers_card_in_a_private_slot_is_named(monkeypatch, stack, driver):
    with readers(slots=1, driver=driver) as setup:
        slot = setup.rig.slots[0]
        stranger = Slot(0, "stranger")
        Rig([stranger]).insert(fresh("smcb"))
        dial = functools.partial(Connection, "127.0.0.1", slot.port)
        stack.callback(Link(stranger, dial(), dial, polled=False).hang_up)
        eventually(lambda: setup.service.cards_seen()[slot.name])
        monkeypatch.setattr(slot.backend, "_timeout", 0.1)
        with pytest.raises(VcardError, match="taken by another card; start vcard again"):
            setup.rig.insert(fresh("smcb"))
        assert slot.card is None
