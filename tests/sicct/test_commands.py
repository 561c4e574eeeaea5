"""Sessions, slots, status, display and download, with the status words of the tables in SICCT 5."""

import pytest

from cos.wire.tlv import parse, unwrap
from tests.support.sicct import EGK, EMPTY, GSMCKT, INIT, SMCB, Bench, apdu, label, login, tlv
from vcard.services.sicct.accounts import Accounts
from vcard.slots.keypad import NoEntry

ATR = "3B909681B1FE451F0391"  # the gSMC-KT's, in gematik's image
SELECT = "00A4040C"


@pytest.fixture
def admin():
    bench = Bench(session=False)
    assert bench.send(apdu("80280000", login("admin", "admin"), le="00")).endswith("9000")
    return bench


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("801300", "6700"),
        ("0013008000", "6E00"),
        ("8113008000", "6D00"),
        ("80AA000310", "6D00"),
        ("8020000000", "6D00"),  # SELECT CT MODE
        ("8021000000", "6D00"),
        ("8022000000", "6D00"),
        ("80130080 05 8000", "6700"),
        ("80180150", "6700"),
        ("80240000 02 7300 00", "6700"),
        ("80130080", "6C00"),
        ("80130980", "6C00"),  # before the unit
        ("8013004605", "6C00"),
        ("8015010000", "6C00"),
        ("80110101", "6C00"),
        ("80120101", "6C00"),
        ("8017400100", "6C00"),
        ("8013058000", "6A00"),
        ("80130F8000", "6A00"),
        ("8013118300", "6A00"),
        ("8013014600", "6A00"),
        ("8013406A00", "6A00"),
        ("8013506700", "6A00"),
        ("80110080", "6A00"),
        ("80110160", "6A00"),
        ("8011010300", "6A00"),
        ("80120000", "6A00"),
        ("80120110", "6A00"),
        ("80150101", "6A00"),
        ("80165003", "6A00"),
        ("80164000", "6A00"),
        ("80174002", "6A00"),
        ("80270004", "6A00"),
        (apdu("8012FF00", "84020009", "9900"), "6A00"),  # before the stray object
        (apdu("8012FF00", tlv("A2", "84020001 84024001")), "6A00"),
        (apdu("8012FF00", tlv("A2", "84020001 84020002")), "6A80"),
        (apdu("8012FF00", tlv("A2", "84020001")), "6A80"),
        (apdu("8012FF00", "840101"), "6A80"),
        (apdu("80120100", "84020001"), "6A80"),
        (apdu("80120100", "80020001"), "6A80"),
        (apdu("80120100", "5005"), "6A80"),
        (apdu("80120100", "800101 800101 9900"), "6A80"),  # before the count
        (apdu("80174000", label("a"), "A000"), "6A80"),
        (apdu("80174000", label(128 * "a")), "6A80"),
        (apdu("80174000", tlv("A0", "850100", tlv("04", 129 * "41"))), "6A80"),
        (apdu("80110000", "5303FF01FE"), "6A80"),
        (apdu("801300FF", "460100", le="00"), "6A80"),
        (apdu("801300FF", "6600", le="00"), "6A80"),
        ("8012FF00", "6A88"),
        ("801300FF00", "6A88"),
        ("80174000", "6A88"),
        ("80110120", "6A88"),
        (apdu("80120100", "800101 800101"), "6A89"),
        (apdu("8012FF00", "84020001 84020001"), "6A89"),
        (apdu("80174000", label("a"), label("b")), "6A89"),
        (apdu("80174000", tlv("A0", "850130 040141")), "6942"),
        (INIT, "6900"),
        (apdu("802301FF", "A100"), "6900"),
        ("8024000000", "6900"),
        ("80110300", "64A1"),
        ("80110180", "64A2"),
        ("80120300", "6200"),
        ("80270080", "6700"),
        (apdu("80270080", "6804 04020777"), "6200"),
    ],
)
def test_refusals(bench, command, status):
    assert bench.send(command) == status


def test_nothing_but_init_works_without_a_session():
    bench = Bench(session=False)
    for command in ("8013008000", "80110100", "81AA000310", apdu("80290000", login())):
        assert bench.send(command) == "6900"
    assert bench.send(SELECT, SMCB) == "6900"
    assert bench.send("8013098000") == "6A00"


@pytest.mark.parametrize(
    ("data", "le", "status"),
    [
        (login("user", "user"), "00", "9000"),
        (login("admin", "user"), "00", "6400"),
        (login("root", ""), "00", "6400"),
        (login("", "x"), "00", "6400"),
        (login(session_id="1"), "00", "6403"),
        (login(13 * "a"), "00", "6A80"),
        ("6904 1300 1300", "00", "6A80"),
        (login(), "08", "6C00"),
    ],
)
def test_opening_a_session(data, le, status):
    bench = Bench(session=False)
    assert bench.send(apdu("80280000", data, le=le))[-4:] == status
    assert bench.send("8013008000")[-4:] == ("9000" if status == "9000" else "6900")


@pytest.mark.parametrize(
    ("user", "password", "knows_id", "status"),
    [
        ("", "", True, "9000"),
        ("admin", "admin", False, "9000"),
        ("", "", False, "6403"),
        ("user", "user", False, "6403"),
        ("user", "wrong", True, "6400"),
    ],
)
def test_closing_a_session(bench, user, password, knows_id, status):
    session_id = bytes.fromhex(bench.responses[1][-28:-4]).decode()
    bench.activate(SMCB)
    assert bench.send(apdu("80290000", login(user, password, session_id if knows_id else ""))) == status
    bench.send(INIT)
    assert bench.send(SELECT, SMCB) == ("64A2" if status == "9000" else "9000")
    assert bench.cautions == []


def test_the_terminal_describes_its_units(bench):
    units = "810C 0001 0002 0003 0004 4000 5000".replace(" ", "")
    bench.activate(SMCB).send("80110240")
    assert bench.send("8013008100") == units + "9000"
    assert bench.send("8013006300") == tlv("63", units, "8004150D0003 0402FFFF") + "9000"
    assert bench.send("8013028000") == bench.send(apdu("8013FFFF", "84020002 8000", le="00")) == "80010D9000"
    assert bench.send("8011000200") == tlv("63", "800403030003 0402FFFF") + "9000"


def test_the_manufacturer_object_has_the_fields_of_gemspec_kt(bench):
    value = unwrap(bytes.fromhex(bench.send("80130046 000000")[:-4]), 0x46)
    details = unwrap(value[15:], 0xD7)
    assert (value[5:10], len(details), details[:11]) == (b"0130 ", 51, b"  1  0  0KT")


@pytest.mark.parametrize(
    ("unit", "tag", "inner"),
    [
        (0x01, 0x66, [*range(0x80, 0x88)]),
        (0x40, 0x67, [*range(0x80, 0x85), 0x85, 0x85, 0x85]),
        (0x50, 0x6A, [*range(0x80, 0x87)]),
        (0x50, 0xA1, [0x13]),
    ],
)
def test_capabilities(bench, unit, tag, inner):
    value = unwrap(bytes.fromhex(bench.send(f"8013{unit:02X}{tag:02X}00")[:-4]), tag)
    assert [each for each, _ in parse(value)] == inner


def test_an_administrator_renames_a_unit(admin):
    name = tlv("A1", tlv("13", b"Empfang".hex().upper()))
    assert admin.send(apdu("802301FF", name)) == "9000"
    assert admin.send("801301A100") == name + "9000"
    assert admin.send(apdu("802301FF", tlv("A1", tlv("13", 33 * "41")))) == "6A80"
    assert admin.send(apdu("802301FF", "A103 13011B")) == "6A80"


def test_a_download(admin):
    block = apdu("80250000", "7303010203", le="00")
    assert admin.send(block) == admin.send("8026000000") == "6900"
    admin.activate(SMCB)
    assert admin.send("8024000000") == "73080402000A040208009000"
    assert admin.send("8024000000") == "6200"
    assert admin.send("8013008000") == admin.send(SELECT, SMCB) == "6900"
    assert admin.send(apdu("80250000", tlv("73", 2049 * "00"), le="0000")) == "6A80"
    assert admin.send(block).endswith("9000")
    assert admin.send("8026000000") == "73070402000A0401009000"
    assert admin.send(SELECT, SMCB) == "64A2"
    admin.send("8024000000")
    assert admin.send("8026000000") == "6400"


def test_a_reset_gives_what_p2_asks_for(bench):
    assert bench.send("8011040100") == f"5F410A{ATR}9001"
    assert bench.send("8011048200") == "5F52009001"
    assert bench.send("8011040400") == "5304FF1196789001"
    values = dict(parse(unwrap(bytes.fromhex(bench.send("8011041000")[:-4]), 0x65)))
    # TA1 96 is F 512 and D 32; TA3 FE is the IFSC; TB3 45 has a CWI of 5.
    assert [int.from_bytes(values[tag]) for tag in (0x80, 0x82, 0x83, 0x86, 0x89)] == [2, 512, 32, 254, 43]


def test_historical_bytes(bench):
    bench.card(EGK).system.atr = bytes.fromhex("3BD396FF81B1FE451F078081052D")
    assert bench.send("8012020200") == "5F52038081059001"
    bench.card(EGK).system.atr = bytes.fromhex("3BD396FF")
    assert bench.send("80110200") == "6400"


@pytest.mark.parametrize(
    ("pps", "works"),
    [("FF11957B", True), ("FF01FE", True), ("FF119779", False), ("FF00FF", False), ("FF119500", False)],
)
def test_a_given_pps(bench, pps, works):
    assert bench.send(apdu("80110424", tlv("53", pps), le="00")) == (tlv("53", pps) + "9001" if works else "6F00")
    assert bench.send(SELECT, GSMCKT) == ("9000" if works else "64A2")


def test_a_request_leaves_an_active_card_alone_and_a_reset_does_not(bench):
    assert bench.activate(SMCB).send("0020000108 26123456FFFFFFFF", SMCB) == "9000"
    assert bench.send(apdu("8012FF00", tlv("A2", "84025000 84020001 84024000"))) == "6201"
    assert bench.send("80200001", SMCB) == "9000"
    assert bench.send("80110100") == "9001"
    assert bench.send("80200001", SMCB) == "63C3"


@pytest.mark.parametrize(
    ("header", "text", "event", "status"),
    [
        ("80120300", "Bitte Karte einführen", "card", "9001"),
        ("80120300", "Bitte Karte einführen", "time", "6200"),
        ("80120300", "Bitte Karte einführen", "cancel", "6401"),
        ("80150200", "Bitte Karte entnehmen", "card", "9001"),
        ("80150200", "Bitte Karte entnehmen", "time", "6200"),
        ("80150200", "Bitte Karte entnehmen", "cancel", "6401"),
        ("80150202", "Bitte Karte entnehmen", "time", "9000"),
        ("801203F0", "vcard-ABCDEF", "time", "6200"),
    ],
)
def test_waiting_for_the_user(bench, header, text, event, status):
    number = bench.start(apdu(header, "80010A"))
    bench.wait(9.9)
    assert (bench.display, bench.responses.get(number)) == (text, None)
    if event == "card":
        bench.move(int(header[4:6]), inserted=int(header[4:6]) == EMPTY)
    elif event == "cancel":
        bench.press(NoEntry.CANCELLED)
    bench.wait(0.1)
    assert bench.responses[number] == status


def test_an_ejection_deactivates(bench):
    assert bench.activate(EGK).send("80150200") == "9000"
    assert bench.send(SELECT, EGK) == "64A2"
    assert bench.send("80150300") == "9001"


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (label("[\\]{|}~\r\nzwei\x0b\x07!\x1b\xe4"), "ÄÖÜäöüß\nzwei!  "),
        (tlv("A0", "850120", tlv("04", "Grüße €".encode().hex())), "Grüße €"),
        (tlv("A0", "850101", "0402E45B"), "ä["),
        (label(""), ""),
        ("A000", ""),
    ],
)
def test_output(bench, text, shown):
    assert bench.send(apdu("80174000", text)) == "9000"
    assert (bench.display, bench.cautions) == (shown, [])
    assert bench.send("80174001") == "9000"
    assert bench.display == "vcard-ABCDEF"


def test_an_output_with_a_time_answers_after_it(bench):
    command = apdu("80174000", label(49 * "a"), "800103")
    number = bench.start(command)
    bench.wait(2.9)
    assert number not in bench.responses
    bench.wait(0.1)
    assert (bench.responses[number], bench.cautions) == ("9000", ["sicct-long-text"])
    assert bench.send(command, keys=[NoEntry.CANCELLED]) == "6401"


@pytest.mark.parametrize(
    ("command", "key", "answer", "shown"),
    [
        ("8016508100", "4711", "343731319000", "Bitte Dateneingabe\nINPUT: 4711"),
        ("8016508202", "4711", "34379000", "Bitte Dateneingabe\nINPUT: **"),
        (apdu("80165080", label("Weiter?")), "", "9000", "Weiter?"),
        ("8016500000", NoEntry.CANCELLED, "6401", "Abbruch"),
        ("8016507000", NoEntry.TIMED_OUT, "6400", ""),
    ],
)
def test_input(bench, command, key, answer, shown):
    assert (bench.send(command, keys=[key]), bench.display) == (answer, shown)


@pytest.mark.parametrize("header", ["801203F0", "801502F0"])
def test_the_cancel_key_ends_a_wait_without_texts(bench, header):
    assert (bench.send(apdu(header, "800102"), keys=[NoEntry.CANCELLED]), bench.display) == ("6401", "vcard-ABCDEF")


def test_a_wait_without_texts_lends_the_keypad_to_a_dialog(bench):
    number = bench.start(apdu("801203F0", "80013C"))
    assert (bench.send("8016500000", keys=[NoEntry.CANCELLED]), bench.responses.get(number)) == ("6401", None)
    bench.press(NoEntry.CANCELLED)
    assert bench.responses[number] == "6401"


@pytest.mark.parametrize(
    ("name", "status"),
    [
        *((name, "6A80") for name in ("", "Raum 1_ok!", "Empfang-", "a.b", 33 * "a")),
        *((name, "9000") for name in ("A", "z-0", "Foo-Bar-4711", 32 * "a")),
    ],
)
def test_the_terminals_name_follows_gemspec_kt(admin, name, status):
    assert admin.send(apdu("802300FF", tlv("A1", tlv("13", name.encode().hex())))) == status
    assert admin.display == (name if status == "9000" else "vcard-ABCDEF")


@pytest.mark.parametrize(
    ("blocks", "version"),
    [([b"\x7fELF"], b"  1  0  1"), ([b"3.", b"10.255 notes"], b"  3 10255"), ([b"1.2.3456"], b"  1  0  1")],
)
def test_a_download_changes_the_firmwares_version(admin, blocks, version):
    def firmware():
        return unwrap(unwrap(bytes.fromhex(admin.send("8013004600")[:-4]), 0x46)[15:], 0xD7)[28:37]

    assert firmware() == b"  1  0  0"
    for command in ("8024000000", *(apdu("80250000", tlv("73", each.hex()), le="00") for each in blocks), "8026000000"):
        assert admin.send(command).endswith("9000")
    assert firmware() == version


@pytest.mark.parametrize(
    ("own", "user", "password", "rename"),
    [
        (["admin:ge:heim"], "admin", "ge:heim", "9000"),
        (["admin:geheim"], "admin", "admin", None),
        (["praxis:geheim"], "praxis", "geheim", "9000"),
        (["praxis:geheim"], "admin", "admin", None),
        (["praxis:geheim"], "", "", "6900"),
        (["user:geheim"], "user", "geheim", "6900"),
        (["user:geheim"], "user", "user", None),
        (["user:geheim"], "admin", "admin", "9000"),
    ],
)
def test_own_accounts_replace_the_factorys(own, user, password, rename):
    bench = Bench(session=False)
    bench.device.accounts = Accounts(own)
    assert bench.send(apdu("80280000", login(user, password), le="00"))[-4:] == ("9000" if rename else "6400")
    assert bench.send(apdu("802301FF", "A100")) == (rename or "6900")
