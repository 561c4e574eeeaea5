"""The memory card. Expected bytes are written out from the KBV's layout."""

import json
from functools import reduce
from operator import xor
from pathlib import Path

import pytest

from tests.support.cards import fresh, ok, send, stored
from tests.support.command_line import card_file, invoke
from tests.support.pcsc import refusal
from vcard import Card, ProfileError, VcardError, terminal
from vcard.storage.cardfile import dumps, loads

APPLICATION, ROOT, READ = "00A4040006D27600000101", "00A40000023F00", "00B0000000"
STORED = Path(__file__).parents[1] / "robustness" / "version2-kvk.json"
LONGEST = {
    "insurer_name": "K" * 28,
    "insured_number": "1" * 12,
    "title": "T" * 8,
    "first_name": "F" * 9,
    "name_addition": "N" * 9,
    "last_name": "L" * 28,
    "street": "S" * 25,
    "country": "ABC",
    "postal_code": "1234567",
    "city": "C" * 16,
}


def memory(card):
    ok(card, ROOT)
    return ok(card, READ)


def split(data):
    """Return the first data object's value, and what follows it."""
    start, size = (3, data[2]) if data[1] == 0x81 else (2, data[1])
    return data[start : start + size], data[start + size :]


def objects(**settings):
    rest, found = split(memory(Card.new("kvk", **settings))[0x1E:])[0], {}
    while rest:
        tag = rest[0]
        found[tag], rest = split(rest)
    return found


def test_the_layout():
    card = Card.new("kvk", serial="01020304", title="Dr.", last_name="ÄÖÜäöüß", name_addition="von", country="ch")
    start = "A2131091 460B 0000 5643415244 01020304 610B 4F06D27600000101 530100 6081"
    data = (
        b"\x80\x11Fiktive Testkasse\x81\x079999994\x8f\x0599999\x82\x0a1234567890\x83\x041000\x90\x011"
        b"\x84\x03Dr.\x85\x05Erika\x86\x03von\x87\x07\x5b\x5c\x5d\x7b\x7c\x7d\x7e\x88\x0812081964"
        b"\x89\x0fMusterstra\x7ee 17\x8a\x02CH\x8b\x0551147\x8c\x04K\x7cln\x8d\x041235\x8e\x01"
    )
    assert memory(card).startswith(bytes.fromhex(start) + bytes([len(data) + 1]) + data)
    assert (card.atr.hex().upper(), card.iccsn, card.secrets(), repr(card)) == ("3B04A2131091", None, {}, "<Card kvk>")


@pytest.mark.parametrize(
    "settings", [LONGEST, *({"first_name": "", "street": "", "last_name": "L" * n} for n in range(2, 29))]
)
def test_checksum_and_filler_at_any_length(settings):
    content = memory(card := Card.new("kvk", **settings))
    value, rest = split(content[0x1E:])
    spaces, last = split(rest)
    assert (len(content), rest[0], set(spaces), len(last)) == (256, 0xC0, {0x20}, 1)
    assert len(value) == 212 or settings is not LONGEST
    template = content[0x1E : -len(rest)]
    assert reduce(xor, template) == 0
    ok(card, APPLICATION)
    assert send(card, READ) == template.hex().upper() + "6282"


def test_the_variants():
    old, private = objects(variant="old", status=5), objects(variant="private", person_number="0203")
    assert (old[0x83], old.keys() & {0x8F, 0x90}) == (b"5", set())
    assert [private[tag] for tag in (0x81, 0x8F, 0x83, 0x90)] == [b"0000000", b"00000", b"0203", b"1"]
    card = fresh("kvk", variant="old")
    assert [send(card, each) for each in (APPLICATION, "00A4040006D28000000101", "00B0000001")] == [
        "6A82",
        "9000",
        "609000",
    ]


def test_optional_objects_are_left_out():
    assert objects(first_name="", street="").keys() & {0x84, 0x85, 0x86, 0x89, 0x8A} == set()


@pytest.mark.parametrize("typed", ["03/27", "3/2027", "03.2027", "2027-03", "0327", "31.03.2027"])
def test_the_expiry_as_people_type_it(typed):
    assert objects(expiry=typed)[0x8D] == b"0327"


@pytest.mark.parametrize(
    ("apdu", "status"),
    [
        ("00A4040C06D27600000102", "6A00"),
        ("00A4040006D27600000102", "6A82"),
        ("00A40000022F02", "6A82"),
        ("00A40400", "6700"),
        ("00B00000", "6700"),
        ("00B000", "6700"),
        ("00B000F000", "6B00"),
        ("00B0810000", "6B00"),
        *(
            (each, "6D00")
            for each in ("00D6000001AA", "0084000008", "0070000001", "01B0000000", "0CB0000000", "FFCA000000")
        ),
    ],
)
def test_refusals_keep_the_selection(apdu, status):
    card = fresh("kvk")
    ok(card, APPLICATION)
    assert (send(card, apdu), send(card, "00B0000001")) == (status, "609000")


def test_a_reset_forgets_the_selection():
    card = fresh("kvk")
    ok(card, ROOT)
    assert (send(card, "00B000FF02"), send(card, "00B0010001")) == ("006282", "6B00")
    card.reset()
    assert send(card, READ) == "6900"


def test_a_wrong_checksum_shuts_the_application_but_not_the_memory():
    card = fresh("kvk", wrong_checksum=True)
    assert b"Mustermann" in memory(card)
    assert (send(card, APPLICATION), send(card, READ)) == ("9000", "6501")


@pytest.mark.parametrize(
    ("old", "new"), [(b"nn\x88", b"@@\x88"), (b"\x85\x05Er", b"\x86\x05Fr"), (b"\x87\x0aM", b"\x97\x0a]")]
)
def test_a_right_checksum_does_not_excuse_other_faults(old, new):
    card = fresh("kvk", name_addition="von")
    chip = card.system.memory_chip
    assert reduce(xor, old + new) == 0 and old in chip.body
    chip.body = chip.body.replace(old, new)
    assert (send(card, APPLICATION), send(card, READ)) == ("9000", "6501")


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"first_name": "Rene\u0301"}, "first_name .*DIN 66003, has no é"),
        ({"last_name": "A[B"}, r"has no \["),
        ({"last_name": "O"}, "1 characters.*2 to 28"),
        ({"last_name": "x" * 29}, "29 characters"),
        ({"title": "Prof. Dr.", "first_name": "x" * 19}, "title and first_name take 29 characters"),
        ({"country": "CH", "city": "x" * 20}, "country and postal_code and city take 29"),
        ({"street": "x" * 26}, "street and house_number take 29"),
        ({"street": "", "house_number": "1"}, "house_number needs a street"),
        ({"variant": "old", "vknr": "12345"}, "variant=old .* vknr"),
        ({"variant": "old", "status": "1234"}, "variant=old .* status"),
        ({"variant": "private", "status": "1"}, "variant=private .* status"),
        ({"person_number": "0001"}, "variant=statutory .* person_number"),
        ({"expiry": "13/27"}, "expiry cannot be"),
        ({"iccsn": "1"}, "no setting"),
    ],
)
def test_what_it_cannot_hold_is_refused_with_the_reason(settings, reason):
    with pytest.raises(ProfileError, match=reason):
        Card.new("kvk", **settings)


def test_only_a_memory_card_takes_version_2():
    assert [json.loads(dumps(fresh(profile).system))["version"] for profile in ("kvk", "smgw")] == [2, 1]


def test_a_stored_card_of_version_2_opens_whole():
    card = Card(loads(STORED.read_bytes(), "stored"))
    assert {"format": "vcard card file", "version": 2, **stored(card)} == json.loads(STORED.read_bytes())
    assert b"\x87\x06M}ller" in memory(card)


@pytest.mark.parametrize(
    ("profile", "change", "cause"),
    [
        ("kvk", {"iccsn": "00" * 10}, "has no ICCSN"),
        ("kvk", {"atr": "3B00"}, "only ATR"),
        ("kvk", {"dialect": "health"}, "expected one of"),
        ("smgw", {"iccsn": None}, "ICCSN has 10 bytes"),
    ],
)
def test_no_card_file_mixes_the_two_kinds_of_card(profile, change, cause):
    with pytest.raises(VcardError, match=cause):
        loads(json.dumps(json.loads(dumps(fresh(profile).system)) | change).encode(), "card")


def test_the_commands_cope(tmp_path):
    assert invoke("new", "kvk:last_name=Müller", tmp_path / "card").stdout == f"{tmp_path / 'card'}: kvk\n"
    shown = invoke("show", tmp_path / "card").stdout
    assert "Müller" in shown and "ICCSN" not in shown
    assert len(invoke("show", tmp_path / "card", "memory", "-o", "-").output) == 256
    assert "checksum is wrong" in invoke("show", card_file(tmp_path, "kvk", wrong_checksum=True)).stdout
    assert "holds no private keys" in refusal(invoke("export", "kvk", "AUT", tmp_path / "key.pem", check=False))
    with pytest.raises(terminal.StatusError, match="6A00"):
        terminal.read_insured_data(terminal.Connection(fresh("kvk")))
