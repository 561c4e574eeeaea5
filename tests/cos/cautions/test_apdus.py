"""Cautions on the cards as issued. Each case has commands that raise it, and a twin that every card must accept."""

import pytest

from cos.model.access.conditions import Pwd
from cos.model.access.modes import READ_BINARY
from tests.support.bare_card import allow
from tests.support.cards import fresh, send
from tests.support.portability import cautions_of, noting

ESIGN, HCA, VERIFY = "00A4040C0AA000000167455349474E", "00A4040C06D27600000102", "002000010826123456FFFFFFFF"
ECDSA, SIGN = "002241B606840186800100", "002A9E9A20" + "11" * 32
TO_SIGN = [VERIFY, ESIGN, ECDSA]
TO_PROVE, PROVE = [VERIFY, "002241A406840106800100"], "0088000018" + "22" * 24
PACE, PACE_OID = "0022C1A40F800A04007F00070202040202830102", "800A04007F00070202040202"
READ_EF_ATR = "00B09D0000"
FLAGS = "7F4C1306082A8214004C048118530700000002000000"
ROLE = "808280000A5F4C07D2760000400002"
ADMIN, SCENARIO = "002281A406830113800154", "10860000047C02810000"
OWN_KEY = "002241A406840109800154"
QUIRK, CHANNELS, DISABLED = {"egk_tool_quirk": True}, {"channels": 4}, {"pin_state": "disabled"}


def search(size):
    return "00A201F4" + (f"00{size:04X}{'00' * size}0000" if size > 255 else f"{size:02X}{'00' * size}00")


def encipher(identifier, le="0000"):
    recipient = f"8001{identifier} 7F49820109 81820100{'C1' * 256} 8203010001 800101"
    return f"002A8680 000118 A0820114 {recipient} {le}"


# The name, the card, commands that raise it, and the twin.
CASES = [
    ("needless-extended", "smcb", {}, ["00B08200000001"], ["00B0820001", "00B08200000100", "00B08200000000"]),
    ("needless-extended", "smcb", {}, ["00A4020C0000022F02"], ["00A4020C022F02"]),
    ("needless-extended", "smcb", {}, ["00A402040000022F020040"], ["00A40204022F0240", "00A402040000022F020000"]),
    ("select-iso-search", "smcb", {}, ["00A4000C023F00"], ["00A4040C"]),
    ("select-iso-search", "egk-g1", {}, ["00A4080C022F02"], ["00A4020C022F02"]),
    ("select-fci", "hba", {}, ["00A4040000"], ["00A4040400"]),
    ("select-next", "smcb", {}, ["00A4040E"], [ESIGN, "00A4030C"]),
    ("select-le", "smcb", {}, ["00A4040C00"], ["00A4040C"]),
    ("select-le", "smcb", {}, ["00A40404"], ["00A4040410"]),
    ("egk-tool-quirk", "egk", QUIRK, ["00A4020C02D001"], ["00A4020C022F02", HCA, "00A4020C02D001"]),
    ("search-pattern", "smcb", {}, [search(256)], [search(255)]),
    ("record-le", "smcb", {}, ["00B201F4000000"], ["00B201F400"]),
    ("record-le", "egk-g1", {}, ["00A201F4 000001 4F 0100"], [search(1)]),
    ("verify-without-data", "smcb", {}, ["00200001"], ["80200001", VERIFY]),
    ("pin-switched-off", "smcb", DISABLED, [ESIGN, ECDSA, SIGN + "00"], ["80200001", *TO_SIGN, SIGN + "00"]),
    ("pin-switched-off", "hba", DISABLED, [ESIGN, ECDSA, SIGN + "00"], [*TO_SIGN, SIGN + "00"]),
    ("open-channel-le", "smcb", {}, ["0070000000"], ["0070000001"] * 3),
    ("beyond-minimum-channels", "egk", CHANNELS, ["0070000001"], [READ_EF_ATR, "0070000001"]),
    ("beyond-minimum-channels", "egk", {}, ["00704001"], ["00704000"]),
    ("short-challenge", "egk", {}, ["0084000008"], ["0084000010"]),
    ("short-challenge", "hba", {}, ["0084000008"], ["8084000008"]),
    ("random-le", "smcb", {}, ["80840000000100"], ["8084000000", "80840000FF"]),
    ("key-list-le", "smcb", {}, ["80CA010000"], ["80CA0100000000"]),
    ("public-key-le", "smcb", {}, ["0046810646"], ["0046810600", "00468106000000"]),
    ("signature-le", "smcb", {}, [*TO_SIGN, SIGN + "40"], [*TO_SIGN, SIGN + "00"]),
    ("internal-authenticate-le", "smcb", {}, [*TO_PROVE, PROVE + "40"], [*TO_PROVE, PROVE + "00"]),
    ("mse-order", "smcb", {}, [ESIGN, "002241B606800100840186"], [ESIGN, ECDSA]),
    ("mse-order", "egk", {}, ["0022C1A40F830102" + PACE_OID], [PACE, f"0022C1A412{PACE_OID}83010284010D"]),
    ("length-not-der", "smcb", {}, [ESIGN, "002241B60784810186800100"], [ESIGN, ECDSA]),
    ("length-not-der", "egk", {}, [ADMIN, "10860000057C0381810000"], [ADMIN, SCENARIO]),
    ("length-not-der", "smcb", {}, ["8082800017 7F4C8113" + FLAGS[6:]], ["8082800016" + FLAGS]),
    ("option-des", "smcb", {}, ["002241A406840110800154"], ["002241A406840110800100"]),
    ("security-status-variant", "egk", {}, [ROLE], ["8082800016" + FLAGS]),
    ("step-le", "egk", {}, [ADMIN, "10860000000004 7C028100 0000"], [ADMIN, SCENARIO]),
    ("other-key-selected", "egk", {}, [OWN_KEY, ADMIN, SCENARIO], [OWN_KEY, "0022F301", ADMIN, SCENARIO]),
    ("pkcs1-encipher", "egk", {}, [encipher("01")], [encipher("05")]),
    ("pkcs1-encipher", "hba", {}, [encipher("01")], [encipher("05")]),
    ("rsa-cipher-le", "egk", {}, [encipher("05", "0101")], [encipher("05")]),
]


@pytest.mark.parametrize(("name", "profile", "settings", "leaning", "portable"), CASES, ids=[case[0] for case in CASES])
def test_caution_and_its_twin(name, profile, settings, leaning, portable):
    assert cautions_of(profile, settings, leaning) == [name]
    assert cautions_of(profile, settings, portable) == []


@pytest.mark.parametrize("profile", ["smcb", "smcb-g1"])
def test_a_card_whose_own_keys_need_a_withdrawn_option_must_have_it(profile):
    assert cautions_of(profile, {}, ["0084000008", encipher("01"), ROLE]) == []


def test_a_pin_that_its_holder_can_switch_off_is_no_caution():
    card = fresh("egk")
    raised = noting(card)
    for command in ("002600030826123456FFFFFFFF", HCA, "00A4040C06D27600014407"):
        assert send(card, command) == "9000"
    card.system.find("EF.NFD", object).rules = allow(READ_BINARY, Pwd("MRPIN.NFD"))
    assert (send(card, "00B0900001"), raised) == ("009000", [])


@pytest.mark.parametrize("command", ["00A4000C02DEAD", "00B0990000000001", SIGN + "40", "00200009", "0070000000FF"])
def test_a_refused_command_has_no_caution(command):
    card = fresh("smcb")
    raised = noting(card)
    assert (send(card, command)[:2] in ("67", "69", "6A"), raised) == (True, [])


def test_a_clause_binds_only_its_own_dialects():
    assert cautions_of("smgw", {}, ["00A4000C023F00"]) == []
