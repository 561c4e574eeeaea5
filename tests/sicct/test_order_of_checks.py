"""Of several flaws, the one with the highest priority in SICCT table 7 decides, and nothing has happened by then."""

import itertools

import pytest

from tests.support.sicct import EMPTY, KEY, SMCB, Bench, apdu, label, login, tlv
from vcard.services.sicct.commands import FORMS

TEMPLATE = tlv("52", "0206 00200001")
# A sound command of each kind: header, an object that it may have once, whether it needs that one, others, Le.
SOUND = [
    ("80110124", "5303FF01FE", True, "", "00"),
    ("80120101", "800101", False, "", "00"),
    ("801300FF", "4600", True, "", "00"),
    ("80150100", "800101", False, "", ""),
    ("80174000", label("a"), True, "", ""),
    ("801801D0", TEMPLATE, True, "800101", ""),
    ("801901D0", tlv("52", "02060E 00240001"), True, "800101", ""),
    ("80165000", label("a"), False, "", None),
    ("802301FF", "A103130141", True, "", ""),
    ("80240000", "", False, "", "00"),
    ("80250000", "730100", True, "", "00"),
    ("80260000", "", False, "", "00"),
    ("80270080", "680404020001", True, "", ""),
    ("80280000", login(), True, "", "00"),
    ("80290000", login(), True, "", ""),
    ("81AA0001", tlv("D4", 16 * "77"), True, label("a"), "00"),
    ("81AA0002", tlv("D5", 16 * "77"), True, "", "20"),
    ("81AA0003", "", False, "", "10"),
]
ORDER = ["6E00", "6D00", "6700", "6C00", "6A00", "6A80", "6A88", "6A89"]


def spoiled(sound, flaws):
    """The command with these flaws, named by their status words. Its unit is referenced, so that all can have data."""
    header, single, _, others, le = sound
    unit = "0009" if "6A00" in flaws else f"{header[4]}00{header[5]}"
    objects = [tlv("84", unit) * (2 if "6A89" in flaws else 1), others, "9900" * ("6A80" in flaws)]
    cla, ins = "A0" if "6E00" in flaws else header[:2], "FE" if "6D00" in flaws else header[2:4]
    le = "01" if "6C00" in flaws else le or ""
    command = apdu(f"{cla}{ins}FF{header[6:]}", *objects, "" if "6A88" in flaws else single, le=le)
    return command + "000000" * ("6700" in flaws)


def test_every_command_is_in_the_table():
    assert {header[:4] for header, *_ in SOUND} == {f"{cla:02X}{ins:02X}" for cla, ins in FORMS}


@pytest.mark.parametrize("session", [True, False])
@pytest.mark.parametrize("sound", SOUND, ids=lambda sound: sound[0])
def test_each_flaw_and_each_pair_of_flaws(sound, session):
    bench = Bench(session=session)
    possible = [each for each in ORDER if (each != "6A88" or sound[2]) and (each != "6C00" or sound[4] is not None)]
    for flaws in [*zip(possible), *itertools.combinations(possible, 2)]:
        # These answers have no size unless the unit exists and the wanted object is named.
        unknown = {"8011": ["6A00"], "8012": ["6A00"], "8013": ["6A00", "6A88"]}.get(sound[0][:4], [])
        expected = flaws[-1] if flaws[0] == "6C00" and flaws[-1] in unknown else flaws[0]
        assert bench.send(spoiled(sound, flaws)) == expected, flaws
    assert (bench.core.state.active, bench.display, bench.core.prompt) == ({}, "vcard-ABCDEF", None)


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("81AA770308", "6C00"),
        ("8018017F03500178", "6A00"),
        ("0013", "6E00"),
        ("80FE", "6D00"),
        ("8027008000", "6700"),  # before the needless Le
        (apdu("81AA0003", "D500", le="08"), "6700"),
        (apdu("8012FF10", "9900"), "6A00"),  # a P2 that no unit takes
        (apdu("8012FF00", "84020001 84020009"), "6A00"),  # the second of two units
        (apdu("801809D0", tlv("52", "0206 002A8680")), "6C00"),  # a remote PIN without Le
        (apdu("80174000", "800101 800101"), "6A88"),
        (apdu("8018FF7F", tlv("A2", "84020001 84024000")), "6A80"),  # no keypad, before the missing template
        (apdu("801801D0", tlv("A0", "850130 040141")), "6A88"),  # before the character set
    ],
)
def test_rules_of_single_commands_keep_to_the_order(bench, command, status):
    assert bench.send(command) == status


@pytest.mark.parametrize("command", ["8011010102", "8011018201", "8011011005", "8011010402", "8011000102"])
def test_an_le_that_is_too_small_resets_nothing(bench, command):
    assert bench.activate(SMCB).send("0020000108 26123456FFFFFFFF", SMCB) == "9000"
    assert bench.send(command) == "6C00"
    assert bench.send("80200001", SMCB) == "9000"


def test_an_le_that_is_too_small_activates_nothing(bench):
    assert bench.send("801204010C") == "6C00"
    assert bench.send("801204010D") == "5F410A3B909681B1FE451F03919001"
    number = bench.start(apdu("80120301", "80010A", le="02"))
    bench.move(EMPTY, inserted=True)
    assert (bench.responses[number], bench.send("00A4040C", EMPTY)) == ("6C00", "64A2")


@pytest.mark.parametrize("text", ["A00685010F040178", "A00199", label("a") + label("b") + "A000"])
def test_validate_ignores_any_text(bench, text):
    challenge = tlv("D5", 16 * "00")
    plain = bench.send(apdu("81AA0002", challenge, le="20"))
    assert (plain[-4:], bench.send(apdu("81AA0002", challenge, text, le="20"))) == ("9000", plain)


@pytest.mark.parametrize(("key", "command", "status"), [(None, "81AA770308", "6901"), (KEY[1:], "8011090300", "6900")])
def test_a_client_that_may_not_use_a_command_learns_nothing_of_its_flaws(key, command, status):
    assert Bench(key=key).send(command) == status
