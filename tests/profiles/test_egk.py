"""Expected values come from the tables of gematik's test card, object system 4.5.2."""

import pytest

from cos.model.files import RecordFile
from profiles.pki.authorities import ti_cv
from tests.support.cards import fresh, ok, pin_block, send
from vcard.storage.pki import open_pki
from vcard.terminal import Connection, read_insured_data, unlock_egk

AIDS = {
    "MF": "D2760001448000",
    "HCA": "D27600000102",
    "ESIGN": "A000000167455349474E",
    "NFD": "D27600014407",
    "DPE": "D27600014408",
    "GDD": "D2760001440A",
    "OSE": "D2760001440B",
    "AMTS": "D2760001440C",
}
PINS = {"CH": "01", "home": "02", "NFD_READ": "07", "GDD": "05", "OSE": "09", "AMTS": "0C", "REP": "0D"}


def select(card, folder):
    return send(card, "00A4040C", f"{len(AIDS[folder]) // 2:02X}", AIDS[folder])


def unlock(card, *flags):
    """Authenticate as a holder of these flags, with a certificate chain and a signature."""
    identity = ti_cv.terminal(open_pki(), *flags)
    for certificate in identity.chain:
        ok(card, "002281B60A8308", certificate.content.car)
        ok(card, "002A00BE", bytes([len(certificate.value)]), certificate.value)
    ok(card, "002281A411830C", identity.name, "800100")
    token = ok(card, "0084000010") + card.system.iccsn8
    ok(card, "0082000040", identity.key.sign(token + b"\0"))


# folder, command, the ways in that work, and near misses; a way is PINs and flag numbers
ACCESS = [
    ("HCA", "00B0810001", [""], []),
    ("HCA", "00D6810001FF", [], ["CH home 30 33"]),
    ("HCA", "00B0830001", ["home", "30", "CH 29"], ["", "CH", "29", "CH 32 33"]),
    ("HCA", "00D69C0001FF", [""], []),
    ("HCA", "00E200302E" + "11" * 46, ["32"], ["home", "CH 31 33"]),
    ("HCA", "00B2013400", ["home", "CH 33"], ["32", "33", "CH 32"]),
    ("HCA", "00B2012C00", ["home", "CH 25"], ["25", "CH 27"]),
    ("HCA", "00DC012C45" + "11" * 69, ["CH 27"], ["home", "27", "CH 25"]),
    ("HCA", "0006014C", ["home", "CH 24"], ["24", "CH 28"]),
    ("HCA", "00040000", [], ["CH home 33"]),
    ("NFD", "00B0900001", ["18", "NFD_READ 17", "CH 17 33"], ["home", "17", "CH 17", "CH 33"]),
    ("NFD", "00D6900001FF", ["15"], ["home", "18"]),  # MRPIN.NFD is switched off
    ("NFD", "00040000", ["home", "14", "CH 33"], ["CH", "15"]),
    ("DPE", "00B09B0001", ["home", "23", "CH 33"], ["22", "CH 22"]),
    ("DPE", "00D69B0001FF", ["20", "CH 33"], ["home", "23"]),
    ("GDD", "00E2009801FF", ["home", "GDD 40", "CH 33"], ["40", "CH 40", "GDD 39"]),
    ("OSE", "00B0810001", ["home", "42", "OSE 41", "CH 33"], ["41", "CH 41"]),
    ("OSE", "00D6810001FF", ["OSE 43", "CH 33"], ["home", "43", "OSE 42"]),
    ("AMTS", "00B0850001", ["AMTS 46", "REP 46", "CH 33 46"], ["home", "46", "CH 46", "AMTS 47"]),
    ("AMTS", "00D6850001FF", ["AMTS 47", "REP 47", "CH 33 47"], ["home", "AMTS 46"]),
    ("AMTS", "00DC013401FF", ["AMTS 47"], ["REP 47", "home"]),
    ("AMTS", "0046C08800", ["AMTS 47", "CH 33 47"], ["REP 47", "AMTS 46"]),
    ("ESIGN", "00B0840001", [""], []),
    ("ESIGN", "00B08B0001", ["home", "9", "CH 8"], ["", "8", "11"]),
    ("ESIGN", "00B08A0001", ["home", "11", "CH 10"], ["", "10", "9"]),
]
CASES = [
    pytest.param(folder, command, way, status, id=f"{folder} {command[:8]} [{way}]")
    for folder, command, allowed, refused in ACCESS
    for ways, status in ((allowed, "9000"), (refused, "6982"))
    for way in ways
]


@pytest.mark.parametrize(("folder", "command", "way", "status"), CASES)
def test_access(folder, command, way, status):
    card = fresh("egk")
    if flags := [int(word) for word in way.split() if word.isdigit()]:
        unlock(card, *flags)
    for name in set(way.split()) & PINS.keys():
        ok(card, "002000", PINS[name], "08", pin_block("123456"))
    assert select(card, folder) == "9000"
    assert send(card, command)[-4:] == status


def test_the_directory_lists_every_application():
    card = fresh("egk")
    records = [ok(card, f"00B2{number:02X}F400")[4:].hex().upper() for number in range(1, 9)]
    assert records == list(AIDS.values())
    assert send(card, "00B209F400") == "6A83"


def test_what_tells_the_generation():
    card = fresh("egk")
    assert [ok(card, f"00B2{number:02X}8400").hex() for number in (1, 2, 3, 4)] == ["0040000000"] * 3 + ["0000000000"]
    assert send(card, "00B0910000").startswith("EF2BC003020000C103040502C210")
    assert send(card, "00B09C0000") == "31143012060A04007F0007020204020202010202010D9000"


def test_the_log_is_full_of_empty_records():
    log = fresh("egk").system.find("EF.Logging", RecordFile)
    assert (log.structure, [record.data for record in log.records]) == ("cyclic", [bytes(46)] * 50)


def test_its_own_certificate_grants_nothing():
    assert "5307" + "00" * 7 in send(fresh("egk"), "00B0860000")


def test_without_pace_the_contactless_interface_shows_only_what_identifies_the_product():
    card = fresh("egk", contactless=True)
    assert {send(card, command)[-4:] for command in ("00B09D0000", "00B09C0000", "00B0910000", "00B2018400")} == {
        "9000"
    }
    shut = ("00B0820000", "00B0860000", "00B201F400", "80200002", "0020000208" + pin_block("123456"), "8084000008")
    assert {send(card, command) for command in shut} == {"6982"}
    select(card, "HCA")
    assert send(card, "00B0810000") == "6982"


@pytest.mark.parametrize(
    ("settings", "capabilities", "opened"),
    [({}, "E0", []), ({"channels": 4}, "F3", ["01", "02", "03"])],
)
def test_ef_atr_announces_the_logical_channels(settings, capabilities, opened):  # ISO 7816-4, table 88
    card = fresh("egk", **settings)
    assert f"739621{capabilities}D003" in send(card, "00B09D0000")
    answers = [send(card, "0070000001") for _ in range(4)]
    assert [answer[:-4] for answer in answers if answer.endswith("9000")] == opened


def test_an_unlocked_card_stays_locked_on_another_channel():
    egk = Connection(fresh("egk", channels=4))
    unlock_egk(egk, Connection(fresh("smcb")), pin="123456")
    with egk.open_channel() as other:
        assert read_insured_data(other).protected is None
    assert read_insured_data(egk).protected is not None


def test_a_blocked_health_application():
    card = fresh("egk", hca_blocked=True)
    assert select(card, "HCA") == "6283"
    assert send(card, "00B0810000") == "6982"
    ok(card, "0020000208", pin_block("123456"))
    assert send(card, "00440000") == "6982"
    assert select(card, "ESIGN") == "9000"


@pytest.mark.parametrize(
    ("settings", "switched_off"),
    [
        ({}, "03 04"),
        ({"disabled_pins": "amts, MRPIN.GDD"}, "05 0C"),
        ({"disabled_pins": "none"}, ""),
        ({"pin_state": "disabled"}, "01 02 03 04 05 07 09 0C"),
    ],
)
def test_disabled_pins(settings, switched_off):
    card = fresh("egk", **settings)
    statuses = {pin: send(card, "802000", pin) for pin in ("01", "02", "03", "04", "05", "07", "09", "0C", "0D")}
    assert statuses == {pin: "62D0" if pin in switched_off.split() else "63C3" for pin in statuses}


def test_only_the_holder_sets_the_representatives_pin():
    card = fresh("egk")
    change = "0024010D08" + pin_block("777777")
    assert send(card, change) == "6982"
    ok(card, "0020000108", pin_block("123456"))
    ok(card, change)
    ok(card, "0020000D08", pin_block("777777"))


def test_only_the_quirk_finds_the_insured_data_from_the_root():
    assert send(fresh("egk"), "00A4020C02D001") == "6A82"
    assert send(fresh("egk", egk_tool_quirk=True), "00A4020C02D001") == "9000"
