"""The native driver in the real pcscd, as pyscard, OpenSC and Java meet it."""

import ast
import functools
import os
import select
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.cards import fresh, pin_block, send
from tests.support.pcsc import PcscError, eventually, readers, refusal, require, vcard
from tests.support.processes import background, read_each
from tests.support.shared import ROOT
from vcard import Card, Fault, Instance, Options, Rig, Slot
from vcard.services.pcsc import monitor
from vcard.services.pcsc.vpcd.connection import Connection
from vcard.services.pcsc.vpcd.keeper import Link

pytestmark = pytest.mark.pcsc

VERIFY = "0020000108" + pin_block("123456")
CONNECT = """
from smartcard.scard import *
_, context = SCardEstablishContext(SCARD_SCOPE_USER)
_, names = SCardListReaders(context, [])
_, card, protocol = SCardConnect(context, names[0], SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1)
"""


def native(*cards, **options):
    return readers(*cards, driver="native", **options)


def evaluate(setup, expression):
    return ast.literal_eval(setup.python(f"{CONNECT}\nprint(repr({expression}))").stdout)


def test_attributes():
    with native(card := fresh("smcb")) as setup:
        names = ["ATR_STRING", "VENDOR_NAME", "CURRENT_PROTOCOL_TYPE", "ICC_PRESENCE", "DEVICE_FRIENDLY_NAME_A"]
        found = evaluate(setup, f"[SCardGetAttrib(card, globals()['SCARD_ATTR_' + name]) for name in {names}]")
        expected = [card.atr, b"vcard\0", b"\2\0\0\0", b"\2", b"Virtual PCD 00 00\0"]
        assert found == [[0, list(value)] for value in expected]
        assert evaluate(setup, "SCardGetAttrib(card, 0x12345)[0]") == 0x8010001F
        assert evaluate(setup, "SCardSetAttrib(card, SCARD_ATTR_VENDOR_NAME, [0])") == 0x8010001F


@pytest.mark.parametrize(
    ("contactless", "expected"),
    [
        # TA1 = 97, TC1 = FF, and for T=1 TA3 = FE and TB3 = 45.
        (False, {"CURRENT_F": 512, "CURRENT_D": 64, "CURRENT_N": 255, "CURRENT_IFSC": 254, "CURRENT_CWT": 43}),
        (False, {"CURRENT_EBC_ENCODING": 0, "ICC_TYPE_PER_ATR": 1, "USER_AUTH_INPUT_DEVICE": 0x82}),
        (True, {"CURRENT_CLK": 13560, "CHARACTERISTICS": 8, "ICC_TYPE_PER_ATR": 5, "CURRENT_IFSC": 32}),
    ],
)
def test_attributes_follow_the_card_and_the_keypad(contactless, expected):
    with native(pinpad="auto") as setup:
        atr = None if contactless else "3BD097FF81B1FE451F072B"
        setup.rig.insert(Card(fresh("egk").system, contactless=contactless), atr=atr)
        found = evaluate(setup, f"{{n: SCardGetAttrib(card, globals()['SCARD_ATTR_' + n]) for n in {list(expected)}}}")
        assert {
            name: failure or int.from_bytes(value, "little") for name, (failure, value) in found.items()
        } == expected


def test_a_plain_reader_announces_the_apdu_size_and_no_pin_pad():
    with native(fresh("smcb")) as setup:
        output = setup.python("""
            from smartcard.System import readers
            from smartcard.pcsc.PCSCPart10 import getFeatureRequest, getTlvProperties
            connection = readers()[0].createConnection()
            connection.connect()
            print([name for name, _ in getFeatureRequest(connection)])
            print(getTlvProperties(connection)["PCSCv2_PART10_PROPERTY_dwMaxAPDUDataSize"])
        """).stdout
        assert output.splitlines() == ["['FEATURE_GET_TLV_PROPERTIES']", "65536"]
        assert evaluate(setup, "SCardControl(card, 0x42330006, [0] * 32)[0]") == 0x8010001F


@pytest.mark.parametrize("size", [0, 1, 65536 + 12])
def test_an_apdu_of_any_size_gets_a_status_word_and_leaves_the_session(size):
    with native(fresh("smcb")) as setup:
        output = setup.python(f"""
            from vcard.system.winscard import CardHandle, Context
            card = CardHandle(Context(), "Virtual PCD 00 00")
            for command in (bytes.fromhex("{VERIFY}"), b"\\4" * {size}, bytes.fromhex("80200001")):
                print(card.transmit(command).hex())
        """).stdout
        assert output.split() == ["9000", "6700", "9000"]


def test_an_idle_card_keeps_its_pin_for_pcscds_grace_period():
    with native(fresh("smcb")) as setup:
        slot = setup.rig.slots[0]
        resets = []
        slot.reset_observers.append(lambda _: resets.append(time.monotonic()))
        start = time.monotonic()
        verify = f"SCardTransmit(card, protocol, {list(bytes.fromhex(VERIFY))})"
        assert evaluate(setup, f"[{verify}, SCardDisconnect(card, SCARD_LEAVE_CARD)]") == [[0, [0x90, 0]], 0]
        assert eventually(lambda: resets)[0] - start >= 5
        assert send(slot, "80200001") == "63C3"


def test_two_calls_of_opensc_tool_share_a_pin():
    require("opensc-tool")
    with native(fresh("smcb")) as setup:
        output = setup.run("sh", "-c", f"opensc-tool -r 0 -s {VERIFY}; sleep 1; opensc-tool -r 0 -s 80200001").stdout
        assert output.count("SW1=0x90") == 2


def test_only_a_contactless_reader_answers_get_data(driver):
    with readers(Card(fresh("egk").system, contactless=True), fresh("smcb"), driver=driver) as setup:
        with setup.client(0) as client:
            uid = send(client, "FFCA000000")
            assert (uid[:2], uid[8:]) == ("08", "9000")
            answers = {
                "FFCA000004": uid,
                "FFCA000002": "6C04",
                "FFCA000008": uid[:8] + "000000006282",
                "FFCA010000": "30010130109000",  # The historical bytes of 3B 85 80 01 3001013010 14.
                "FFCA020000": "6B00",
            }
            assert {command: send(client, command) for command in answers} == answers
            setup.rig.slots[0].reset(warm=True)
            assert send(client, "FFCA000000") == uid
            setup.rig.slots[0].reset()
            assert send(client, "FFCA000000") != uid
        with setup.client(1) as client:
            assert send(client, "FFCA000000")[0] == "6"


def test_readers_of_one_slot(smcb_file):
    require("opensc-tool")
    listing = vcard(
        "exec", smcb_file, "--slots-per-reader", 1, "--reader-name", "Contact Reader", "--", "opensc-tool", "-l"
    )
    assert [line.split(maxsplit=2)[1:] for line in listing.stdout.splitlines()[2:]] == [["Yes", "Contact Reader 00 00"]]


def test_no_reader_at_all(driver):
    program = "from smartcard.scard import *; print(hex(SCardListReaders(SCardEstablishContext(0)[1], [])[0]))"
    assert vcard("exec", "--slots", 0, "--driver", driver, "--", sys.executable, "-c", program).stdout == "0x8010002e\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("exec smcb --driver vpcd --pinpad auto -- true", "vpcd has no PIN pad"),
        ("exec smcb --driver vpcd --slots-per-reader 1 -- true", "vpcd has no readers of one slot"),
        ("run smcb --port 4000 --pinpad auto", "name a running vpcd"),
        ("run smcb --port 4000 --driver native", "name a running vpcd"),
        ("exec --slots 0 -- vcard insert smcb", "no slots"),
    ],
)
def test_what_cannot_be_served_gets_one_line(arguments, words):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    assert words in refusal(vcard(*arguments.split(), check=False, env={"PATH": path}))


def test_java(driver):
    require("java")
    with readers(card := fresh("smcb"), driver=driver) as setup:
        assert setup.run("java", ROOT / "examples/java/ReadCard.java").stdout == f"Virtual PCD 00 00: {card.iccsn}\n"


def test_nothing_listens_beyond_loopback():
    with native(fresh("smcb")) as setup:
        sockets = {
            each for pid in (os.getpid(), setup.service.process.pid) for each in read_each(pid, "fd", os.readlink)
        }
        rows = [row.split() for name in ("tcp", "tcp6") for row in Path("/proc/net", name).read_text().splitlines()[1:]]
        listening = {row[1] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in sockets}
        assert listening == {f"0100007F:{slot.port:04X}" for slot in setup.rig.slots}


def test_another_card_plugs_in_at_the_port_and_leaves():
    with native() as setup:
        slot, stranger = setup.rig.slots[0], Slot(0, "stranger")
        Rig([stranger]).insert(fresh("smcb"))
        dial = functools.partial(Connection, "127.0.0.1", slot.port)
        link = Link(stranger, dial(), dial, polled=True)
        eventually(lambda: setup.service.cards_seen()[slot.name])
        with setup.client() as client:
            assert [send(client, apdu) for apdu in (VERIFY, "04", "80200001")] == ["9000", "6700", "9000"]
            client.reset()
            assert send(client, "80200001") == "63C3"
        link.hang_up()
        eventually(lambda: not setup.service.cards_seen()[slot.name])
        assert setup.rig.insert(fresh("smcb")).is_visible()


@pytest.mark.parametrize("answer", [b"\0\0", b"\0\x40" + bytes(0x40)], ids=["no ATR", "too long an ATR"])
def test_what_is_no_card_is_hung_up_on(answer):
    with native() as setup, socket.create_connection(("127.0.0.1", setup.rig.slots[0].port), 30) as stranger:
        assert stranger.recv(3) == b"\0\1\4"
        stranger.sendall(answer)
        assert stranger.recv(1) == b""
        assert setup.rig.insert(fresh("smcb")).is_visible()


def test_the_drivers_timeout_ends_a_call_only_if_vcard_does_not_run():
    program = """
import sys
from vcard import Fault
from vcard import Instance, Options
with Instance(Options(readers=True, slots=1, driver="native", driver_timeout=1)) as instance:
    slot = instance.rig.insert("smgw")
    slot.inject(Fault.delay(2.5))
    print(instance.report()["pcsc_socket"], "Ready", sep="\\n", flush=True)
    input()
    print(slot.backend.missed_calls)
"""
    with background(sys.executable, "-c", program) as server, readers() as setup:
        setup.variables["PCSCLITE_CSOCK_NAME"] = server.banner.strip()
        with setup.client() as client:
            assert send(client, "00A4000C023F00") == "9000"
            server.send_signal(signal.SIGSTOP)
            os.waitpid(server.pid, os.WUNTRACED)  # Its threads do not all stop at once.
            try:
                with pytest.raises(PcscError, match="Transaction failed"):
                    send(client, "00A4000C023F00")
            finally:
                server.send_signal(signal.SIGCONT)
            assert send(client, "00A4000C02FFFF") == "6A82", "the late answer was taken for this one"
        assert int(server.communicate("\n")[0]) >= 1


def test_a_new_pcscd_is_not_held_up_by_a_mute_card():
    with native(fresh("smcb")) as setup, setup.client() as client:
        slot = setup.rig.slots[0]
        slot.inject(Fault.mute())
        print("80200001", file=client._process.stdin, flush=True)
        eventually(lambda: slot.under_way)
        setup.service.restart()
        with setup.client() as second:
            assert send(second, "80200001") == "63C3"


def test_closing_does_not_wait_for_a_look_that_came_too_late(monkeypatch):
    monkeypatch.setattr(monitor, "ANSWER_TIMEOUT", None)
    with ThreadPoolExecutor() as pool, Instance(Options(readers=True, driver="native")) as instance:
        daemon = instance.service("readers").daemon
        daemon.process.kill()
        daemon.process.wait()
        look = pool.submit(daemon._monitor.readers)
        eventually(lambda: select.select([daemon._listener], [], [], 0)[0])
    assert isinstance(look.exception(), ConnectionError)
