"""PIN entry [SICCT 5.19, 5.20; gemSpec_KT 3.7.5, 3.8]. The templates are those of gematik's connector simulator."""

import pytest

from tests.support.sicct import EGK, GSMCKT, SMCB, apdu, label, tlv
from vcard.slots.keypad import NoEntry

BLOCK = 8 * "FF"
VERIFY = f"0206 0020000108 {BLOCK}"
CHANGE = f"02060E 0024000110 {BLOCK} {BLOCK}"


def perform(template=VERIFY, *objects, slot=SMCB, le=""):
    return apdu(f"8018{slot:02X}D0", *objects, tlv("52", template), le=le)


def modify(template=CHANGE, *objects, slot=SMCB):
    return apdu(f"8019{slot:02X}D0", *objects, tlv("52", template))


@pytest.fixture
def seen(bench):
    """What reaches the SMC-B."""
    commands = []
    bench.activate(SMCB).card(SMCB).observers.append(lambda exchange: commands.append(exchange.apdu.hex().upper()))
    return commands


@pytest.mark.parametrize(
    "template", [VERIFY, "0206 00200001", "6206 00200001", "0606 00200001", f"0208 00200001000008 {BLOCK}"]
)
def test_the_pin_goes_into_the_command(bench, seen, template):
    assert bench.send(perform(template), keys=["123456"]) == "9000"
    assert (seen, bench.display, bench.cautions) == (["002000010826123456FFFFFFFF"], "Aktion erfolgreich", [])


def test_the_hosts_texts_replace_the_standard_ones(bench, seen):
    command = perform(VERIFY, label("PIN f}r\x0bSLOT:1\x0fPIN.SMC:"), label("gut"), label("falsch"))
    number = bench.start(command)
    assert bench.display == "PIN fürSLOT:1\nPIN.SMC:"
    bench.press("654321")
    assert (bench.responses[number], bench.display) == ("63C2", "falsch")
    assert (bench.send(command, keys=[NoEntry.CANCELLED]), bench.display) == ("6401", "Abbruch")
    assert len(seen) == 1


@pytest.mark.parametrize(("control", "wrong"), [("02", "123"), ("02", ""), ("02", 13 * "1"), ("62", "12345")])
def test_the_enter_key_waits_for_a_pin_of_the_right_length(bench, seen, control, wrong):
    assert bench.send(perform(control + VERIFY[2:]), keys=[wrong, "123456"]) == "9000"
    assert len(seen) == 1


@pytest.mark.parametrize(("waits", "seconds"), [("", 30), ("800100", 30), ("800114", 20), ("8001FF 800105 800128", 40)])
def test_an_entry_times_out(bench, seen, waits, seconds):
    number = bench.start(perform(VERIFY, waits))
    bench.wait(seconds - 0.5)
    assert (bench.display, bench.responses.get(number)) == ("Bitte Geheimzahl eingeben\nINPUT: ", None)
    bench.wait(0.5)
    assert (bench.responses[number], bench.display, seen) == ("6400", "Abbruch", [])


def test_an_entry_holds_its_slot_and_the_keypad_until_the_card_is_pulled(bench, seen):
    number = bench.activate(EGK).start(perform())
    assert [bench.send("00A4040C", SMCB), bench.send(perform(slot=EGK))] == ["6941", "6941"]
    assert bench.send("00A4040C", EGK) == "9000"
    bench.move(SMCB, inserted=False)
    assert (bench.responses[number], seen) == ("64A1", [])


@pytest.mark.parametrize(
    ("command", "status"),
    [
        (perform(slot=EGK), "64A2"),
        (perform(slot=3), "64A1"),
        (perform(le="08"), "6C00"),
        (perform(f"0206 002A868008 {BLOCK}"), "6C00"),
        (perform("0006 00200001"), "6A80"),  # BCD
        (perform("0106 00200001"), "6A80"),  # ASCII
        (perform("3206 00200001"), "6A80"),
        (perform("D206 00200001"), "6A80"),
        (perform(f"0206 00D6000008 {BLOCK}"), "6A80"),  # would write the PIN into a file
        (perform(f"0206 002A9E9A08 {BLOCK}", le="00"), "6A80"),
        (perform(f"0202 0020000108 {BLOCK}"), "6A80"),  # would overwrite the instruction
        (perform(f"0207 0020000108 {BLOCK}"), "6A80"),
        (perform(f"0206 0020000109 {BLOCK}"), "6A80"),
        (perform("02"), "6A80"),
        (modify(f"020608 0024000110 {BLOCK} {BLOCK}"), "6A80"),
        (perform(VERIFY, "5F2F06 02080102040C"), "6A80"),  # the PIN format of gematik's simulated terminal
        (apdu("801801D0", label("PIN")), "6A88"),
        (perform(VERIFY, 6 * label("a")), "6A89"),
        (perform(VERIFY, 4 * "800110"), "6A89"),
        (apdu("80180151", tlv("52", VERIFY)), "6A00"),
        (apdu("8018017F", tlv("52", VERIFY)), "6A00"),
        (apdu("8018FF7F", tlv("A2", "84020001 84024000"), tlv("52", VERIFY)), "6A80"),
    ],
)
def test_refusals(bench, seen, command, status):
    assert (bench.send(command), seen) == (status, [])


def test_units_by_context_and_a_needless_le(bench, seen):
    command = apdu("8018FFFF", tlv("A2", "84020001 84025000"), tlv("52", VERIFY), le="00")
    assert (bench.send(command, keys=["123456"]), bench.cautions) == ("9000", ["sicct-le-for-local-pin"])


@pytest.mark.parametrize("template", [CHANGE, "02060E 00240001"])
def test_a_change(bench, seen, template):
    number, prompts = bench.start(modify(template)), []
    for entry in ("123456", "7654321", "7654321"):
        prompts.append(bench.display.split("\n")[0])
        bench.press(entry)
    assert prompts == ["Bitte Geheimzahl eingeben", "Neue Geheimzahl eingeben", "Eingabe wiederholen"]
    assert (bench.responses[number], seen) == ("9000", ["002400011026123456FFFFFFFF277654321FFFFFFF"])


def test_new_pins_that_differ_reach_no_card(bench, seen):
    texts = [label(str(n) + 47 * "x") for n in range(1, 7)]  # which need an extended Lc
    assert bench.send(modify(CHANGE, *texts), keys=["123456", "111111", "222222"]) == "6402"
    assert (bench.display[0], seen) == ("6", [])


def test_a_minimum_holds_for_the_new_pin_alone(bench, seen):
    assert bench.send(modify("76" + CHANGE[2:]), keys=["123456", "111111", "11111111", "11111111"]) == "9000"


def test_unblocking_and_the_new_pin_alone(bench, seen):
    assert bench.send(modify(CHANGE.replace("0024", "002C")), keys=["12345678", "222222", "222222"]) == "9000"
    bench.send(modify(f"020006 0024010108 {BLOCK}", label("")), keys=["333333", "333333"])
    assert seen == ["002C0001102812345678FFFFFF26222222FFFFFFFF", "002401010826333333FFFFFFFF"]


@pytest.mark.parametrize("template", ["0206 002A8680", f"0206 002A868008 {BLOCK}", f"0206 002A868008 {BLOCK} 00"])
def test_a_remote_pin_is_a_case_4_command(bench, template):
    commands = []
    bench.activate(GSMCKT).card(GSMCKT).observers.append(lambda exchange: commands.append(exchange.apdu.hex().upper()))
    bench.send(perform(template, slot=GSMCKT, le="00"), keys=["123456"])
    assert commands == ["002A86800826123456FFFFFFFF00"]
