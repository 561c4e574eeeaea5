"""Lasting faults, a dead card, odd answers and short readers, as clients of the real pcscd meet them."""

import ast
import sys

import pytest

from tests.support.cards import fresh, pin_block, send
from tests.support.pcsc import PcscError, eventually, readers, refusal, require, vcard
from vcard import Fault, VcardError

pytestmark = pytest.mark.pcsc

# From pcsclite.h.
NO_SMARTCARD, NOT_TRANSACTED, UNRESPONSIVE_CARD, UNPOWERED_CARD = 0x8010000C, 0x80100016, 0x80100066, 0x80100067
PRESENT, MUTE = 0x20, 0x200
RIGHT_PIN, PIN_STATUS, READ_GDO = "0020000108" + pin_block("123456"), "80200001", "00B0820000"

CLIENT = """

from smartcard.scard import *
_, context = SCardEstablishContext(SCARD_SCOPE_USER)
_, (name, *_) = SCardListReaders(context, [])
def state():
    _, [(_, flags, atr)] = SCardGetStatusChange(context, 0, [(name, SCARD_STATE_UNAWARE)])
    return flags & (SCARD_STATE_PRESENT | SCARD_STATE_MUTE), len(atr)
def transmit(apdu):
    result, answer = SCardTransmit(card, protocol, list(bytes.fromhex(apdu)))
    return result or bytes(answer).hex().upper()
connected, card, protocol = SCardConnect(context, name, SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1)
"""


@pytest.fixture
def setup():
    with readers(fresh("smcb"), driver="native") as running:
        yield running


def evaluate(setup, expression):
    return ast.literal_eval(setup.python(f"{CLIENT}\nprint(repr({expression}))").stdout)


def test_a_damaged_chip_fails_at_one_file_whatever_the_client_tries(driver):
    require("opensc-tool")
    with readers(fresh("egk"), driver=driver) as setup:
        assert "on EF.PD, always" in setup.vcard("fault", "status", "6581", "--on", "EF.PD", "--times", "always").stdout
        hca, read_pd, read_vd = "00A4040C06D27600000102", "00B0810002", "00B0820002"
        with setup.client() as client:
            for _ in range(2):
                assert [send(client, apdu)[-4:] for apdu in (hca, read_pd, read_vd)] == ["9000", "6581", "9000"]
                client.reset()
        assert "SW1=0x65, SW2=0x81" in setup.run("opensc-tool", "-c", "default", "-s", hca, "-s", read_pd).stdout


def test_a_card_that_gives_no_atr(setup):
    require("opensc-tool")
    assert "fault: dead, under way" in setup.vcard("fault", "dead").stdout
    changes = setup.rig.slots[0].backend._relay.settled_change()
    assert evaluate(setup, "(connected, state())") == (UNPOWERED_CARD, (PRESENT | MUTE, 0))
    assert "Unresponsive card" in setup.run("opensc-tool", "-r", "0", "-s", READ_GDO, check=False).stderr
    assert setup.rig.slots[0].backend._relay.settled_change() == changes  # Nothing takes it for one of pcscd's races.
    setup.vcard("fault", "clear")
    assert evaluate(setup, f"(state()[0], transmit('{PIN_STATUS}'))") == (PRESENT, "63C3")


def test_a_card_that_dies_under_its_client(setup):
    setup.rig.slots[0].inject(Fault.dead(on="VERIFY"))
    await_mute = "any(state()[0] & SCARD_STATE_MUTE for _ in iter(int, 1))"
    reconnect = "SCardReconnect(card, SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1, SCARD_RESET_CARD)[0]"
    found = evaluate(setup, f"(transmit('{PIN_STATUS}'), transmit('{RIGHT_PIN}'), {await_mute}, {reconnect})")
    assert found == ("63C3", NOT_TRANSACTED, True, UNRESPONSIVE_CARD)


def test_a_reader_that_reports_success_with_no_bytes(setup):
    setup.vcard("fault", "empty", "--times", 2)
    assert evaluate(setup, f"[transmit(each) for each in {[RIGHT_PIN, PIN_STATUS, PIN_STATUS]}]") == ["", "", "9000"]


def test_reset_truncate_and_until_reset(driver):
    with readers(fresh("smcb"), driver=driver) as setup, setup.client() as client:
        slot, whole = setup.rig.slots[0], send(client, READ_GDO)
        slot.inject(Fault.truncate())
        slot.inject(Fault.reset(on="GET PIN STATUS"))
        slot.inject(Fault.status("6F00", on="SELECT", times="until-reset"))
        answers = [send(client, each) for each in (READ_GDO, RIGHT_PIN, PIN_STATUS, "00A4040C", "00A4040C")]
        assert answers == [whole[:12] + "9000", "9000", "63C3", "6F00", "6F00"]
        client.reset()
        assert send(client, "00A4040C") == "9000"


def test_a_silence_ends_by_itself_and_the_card_stays_in(setup):
    setup.vcard("fault", "mute", "0,1", "--nth", 2)
    found = evaluate(setup, f"[transmit(each) for each in {[RIGHT_PIN, PIN_STATUS, PIN_STATUS]}]")
    assert found == ["9000", NOT_TRANSACTED, "63C3"]


def test_the_other_error_for_a_pulled_card(setup):
    setup.vcard("fault", "pull-after", "--no-smartcard")
    assert evaluate(setup, f"transmit('{PIN_STATUS}')") == NO_SMARTCARD
    setup.vcard("insert")
    assert evaluate(setup, f"transmit('{PIN_STATUS}')") == "63C3"


def test_vpcd_refuses_what_it_cannot_do_and_ends_a_silence_with_a_removal():
    with readers(fresh("smcb"), driver="vpcd") as setup:
        slot = setup.rig.slots[0]
        for fault in Fault.dead(), Fault.empty(), Fault.pull_before(no_smartcard=True):
            with pytest.raises(VcardError, match=r"vpcd .*; start vcard with --driver native"):
                slot.inject(fault)
        assert slot.unstruck == slot.struck == []
        slot.inject(Fault.mute(0.1))
        with setup.client() as client, pytest.raises(PcscError, match="Transaction failed"):
            send(client, PIN_STATUS)
        eventually(lambda: not slot.is_visible())
        eventually(slot.is_visible)
    result = vcard("exec", "smgw", "--driver", "vpcd", "--short-apdus", "--", "true", check=False)
    assert "use the native driver" in refusal(result)


@pytest.mark.parametrize("is_short", [False, True])
def test_a_reader_of_short_apdus(is_short):
    longest, too_long = "00A4040CFF" + "00" * 255 + "00", "00A4040C0000FF" + "00" * 255
    certificate = ["00A4040C0AA000000167455349474E", "00B08100000100", "00B08100000101"]
    with readers(fresh("smcb"), driver="native", short_apdus=is_short) as setup:
        apdus = [RIGHT_PIN, longest, too_long, PIN_STATUS, *certificate]
        limits = "SCardGetAttrib(card, SCARD_ATTR_MAXINPUT)[1], SCardControl(card, 0x42330012, [])[1]"
        answers, most, properties = evaluate(setup, f"([transmit(each) for each in {apdus}], {limits})")
    failed = [each == NOT_TRANSACTED for each in answers]
    assert failed == [False, False, is_short, False, False, False, is_short]
    assert answers[3] == "9000"
    assert (int.from_bytes(most, "little") == 261) == is_short
    assert bytes(properties).endswith(bytes.fromhex("0A04 00000000" if is_short else "0A04 00000100"))


def test_exec_tells_of_the_faults_that_never_struck_and_keeps_the_status(smcb_file):
    script = """
        from vcard.cli import program
        for line in ["fault mute --on PSO", "fault clear", "fault empty --on PIN.SMC", "fault status 6F00 --times 9",
                     "transmit 00A4040C", "eject", "insert", "fault truncate --nth 3"]:
            program.main(line.split(), standalone_mode=False)
        raise SystemExit(7)
    """
    result = vcard("exec", smcb_file, "--short-apdus", "--", sys.executable, "-c", f"if True:{script}", check=False)
    notice = "vcard: a fault never struck in slot 0 (Virtual PCD 00 00): "
    assert result.stderr.splitlines() == [notice + "empty on PIN.SMC", notice + "truncate on any command, match 3"]
    assert result.returncode == 7
