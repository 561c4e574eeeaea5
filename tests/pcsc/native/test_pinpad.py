"""The PIN pad, through pyscard's part 10 helpers and OpenSC. The structures follow PC/SC part 10, 2.5."""

import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.cards import fresh, send
from tests.support.pcsc import readers, refusal, require, vcard
from tests.support.pin_structures import BLOCK, modify, verify
from vcard.services.pcsc.native.pinpad import EntryError, enter
from vcard.slots.keypad import Keypad

pytestmark = pytest.mark.pcsc

CLIENT = """
import sys
from smartcard.System import readers
from smartcard.pcsc.PCSCPart10 import getFeatureRequest, hasFeature
connection = readers()[0].createConnection()
connection.connect()
code = hasFeature(getFeatureRequest(connection), f"FEATURE_{sys.argv[1]}_PIN_DIRECT")
print(bytes(connection.control(code, list(bytes.fromhex(sys.argv[2])))).hex().upper())
"""
VERIFY = ("VERIFY", verify("0020000108" + BLOCK).hex())
CHANGE = ("MODIFY", modify("0024000110" + BLOCK * 2).hex())
UNBLOCK = ("MODIFY", modify("002C000110" + BLOCK * 2).hex())
WITHOUT_OK = ("VERIFY", verify("0020000108" + BLOCK, lengths=(4, 6), validation=1).hex())

JAVA = """
import java.nio.ByteBuffer;
import java.util.HexFormat;
import javax.smartcardio.*;

class Pad {
    public static void main(String[] arguments) throws Exception {
        Card card = TerminalFactory.getDefault().terminals().list().get(0).connect("*");
        ByteBuffer features = ByteBuffer.wrap(card.transmitControlCommand(0x42000000 + 3400, new byte[0]));
        int[] codes = new int[256];
        while (features.hasRemaining())
            codes[features.getShort() >> 8] = features.getInt();
        for (int at = 0; at < arguments.length; at += 2) {
            int code = codes[arguments[at].equals("VERIFY") ? 6 : 7];
            byte[] answer = card.transmitControlCommand(code, HexFormat.of().parseHex(arguments[at + 1]));
            System.out.println(HexFormat.of().formatHex(answer));
        }
    }
}
"""


@pytest.fixture
def setup():
    with readers(fresh("smcb"), pinpad="manual") as running:
        running.rig.slots[0].reset()
        yield running


def control(setup, request):
    return setup.python(CLIENT, *request).stdout.strip()


@pytest.mark.parametrize(
    ("request_", "keys", "status", "tries", "pin"),
    [
        (VERIFY, ["123456"], "9000", 3, "123456"),
        (VERIFY, ["654321"], "63C2", 2, "123456"),
        (VERIFY, ["--cancel"], "6401", 3, "123456"),
        (VERIFY, ["--timeout"], "6400", 3, "123456"),
        (VERIFY, ["12345"], "6403", 3, "123456"),
        (VERIFY, ["123456789"], "6403", 3, "123456"),
        (VERIFY, ["--ok"], "6403", 3, "123456"),
        (WITHOUT_OK, ["12345678"], "9000", 3, "123456"),
        (WITHOUT_OK, ["12345"], "6400", 3, "123456"),
        (CHANGE, ["123456", "7654321", "7654321"], "9000", 3, "7654321"),
        (CHANGE, ["123456", "7654321", "7654322"], "6402", 3, "123456"),
        (CHANGE, ["123456", "--cancel"], "6401", 3, "123456"),
        (UNBLOCK, ["12345678", "111111", "111111"], "9000", 3, "111111"),
    ],
)
def test_entries(setup, request_, keys, status, tries, pin):
    setup.vcard("keypad", *keys)
    assert control(setup, request_) == status
    slot = setup.rig.slots[0]
    slot.reset()
    assert (send(slot, "80200001"), slot.card.secrets()["PIN.SMC"]) == (f"63C{tries}", pin)


def test_the_client_waits_until_keys_are_pressed_and_status_shows_the_prompt(setup):
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(control, setup, VERIFY)
        assert setup.rig.keypad.await_prompt(60) == "Enter PIN"
        assert "waiting for an entry\n   display: Enter PIN" in setup.vcard("status").stdout
        assert json.loads(setup.vcard("keypad", "123456", "--json").stdout)["keypad"]["typed_ahead"] == 0
        assert waiting.result() == "9000"


def test_the_clients_time_runs_out(setup):
    assert control(setup, ("VERIFY", verify("0020000108" + BLOCK, timeout=1).hex())) == "6400"


def test_a_removal_ends_the_entry(setup):
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(setup.python, CLIENT, *VERIFY, check=False)
        setup.rig.keypad.await_prompt(60)
        setup.rig.slots[0].eject()
        assert "Failed to control" in waiting.result().stderr


def test_the_pin_cannot_be_written_to_a_file(setup):
    setup.rig.keypad.type("123456")
    assert control(setup, ("VERIFY", verify("00D6810008" + BLOCK).hex())) == "6B80"
    assert setup.rig.keypad.typed_ahead == 1


@pytest.mark.parametrize("request_", [VERIFY, CHANGE, UNBLOCK], ids=["verify", "change", "unblock"])
def test_auto_types_the_cards_secrets_and_the_trace_masks_them(request_):
    card = "smcb:pin=97531864,puk=86429753"
    result = vcard("exec", card, "--pinpad", "auto", "--trace", "--", sys.executable, "-c", CLIENT, *request_)
    assert result.stdout == "9000\n"
    assert "*" * 16 in result.stderr and "97531864" not in result.stderr and "86429753" not in result.stderr


def test_opensc_finds_the_pin_pad_and_verifies_with_it(smcb_file):
    require("opensc-tool", "opensc-explorer")
    assert "PIN pad" in vcard("exec", smcb_file, "--pinpad", "auto", "--", "opensc-tool", "-l").stdout
    # The eGK's ATR selects OpenSC's STARCOS driver, which knows format-2 blocks.
    with readers(fresh("egk"), pinpad="manual") as setup:
        setup.rig.keypad.type("654321", "123456")
        setup.rig.keypad.cancel()
        result = setup.run("opensc-explorer", input="verify CHV1\n" * 3, check=False)
        assert re.search("Incorrect code, 2 tries left.*Code correct", result.stdout, re.S), result.stdout
        assert "cancelled" in result.stderr


def test_java_changes_unblocks_and_verifies(setup, tmp_path):
    require("java")
    (tmp_path / "Pad.java").write_text(JAVA)
    setup.rig.keypad.type("123456", "222222", "222222", "123456", "12345678", "333333", "333333", "333333")
    library = "-Dsun.security.smartcardio.library=libpcsclite.so.1"
    result = setup.run("java", library, tmp_path / "Pad.java", *CHANGE, *VERIFY, *UNBLOCK, *VERIFY)
    assert result.stdout.split() == ["9000", "63c2", "9000", "9000"]


@pytest.mark.parametrize(
    ("right", "expected"),
    [(None, "6400"), (("", ""), "002000010826000000FFFFFFFF")],
    ids=["a foreign card gets no guess", "a card without that PIN gets to say so"],
)
def test_auto_without_a_pin_to_type(right, expected):
    structure = verify("0020000108" + BLOCK, coding="414804", lengths=(1, 32), timeout=1)  # As OpenSC has it.
    try:
        outcome = enter(Keypad("auto"), structure, modify=False, right=lambda _: right, abandoned=lambda: False)
    except EntryError as error:
        outcome = error.status
    assert outcome.hex().upper() == expected


def test_mistakes_get_one_line(setup):
    assert "only digits" in refusal(setup.vcard("keypad", "12a4", check=False))
    assert "or one of --ok" in refusal(setup.vcard("keypad", check=False))
    with readers() as plain:
        assert "--pinpad manual" in refusal(plain.vcard("keypad", "1234", check=False))
