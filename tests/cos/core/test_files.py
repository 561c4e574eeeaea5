"""SELECT, and the binary and record commands [gemSpec_COS 14.2.6, 14.3, 14.4]."""

import pytest

from cos.model.access.rules import NO_RULES
from cos.model.files import Structure
from cos.model.life_cycle import LifeCycle
from tests.support.bare_card import card, folder, play, records, transparent
from tests.support.cards import ok, send


def tree():
    return card(transparent(), records(), folder(1, transparent(3, "33"), folder(2, transparent(4, "44"))), folder(3))


def test_select_by_identifier_and_parent():
    play(
        tree(),
        """
        00A4030C -> 6A82
        00A4020C02DF01 -> 6A82  # a folder is no file
        00A4010C02EF01 -> 6A82
        00A4010C02DF02 -> 6A82  # only children are searched
        00A4020C02EF01 -> 9000
        00A4020C02EF03 -> 6A82
        00B0000001 -> 01 9000   # a failed SELECT changes nothing
        00A4010C02DF01 -> 9000
        00B0000001 -> 6986
        00B0810001 -> 6A82
        00B0830001 -> 33 9000
        00A4030C -> 9000
        00B0810001 -> 01 9000
        00A4020C01EF -> 6700
        00A4030C02DF01 -> 6700
        00A4020E02EF01 -> 6A86
        00A4050C -> 6A86
        00A40408 -> 6A86
        """,
    )


def test_an_aid_matches_whole_and_anywhere_and_the_empty_one_enumerates():
    play(
        tree(),
        """
        00A4040C04A0000000 -> 6A82
        00A4040C05A000000002 -> 9000
        00A4040E05A000000002 -> 6A82
        00B0840000 -> 44 9000
        00A4040400 -> 6212 820178 83023F00 8A0105 8406D27600014606 9000
        00A4040600 -> 6211 820178 8302DF01 8A0105 8405A000000001 9000
        00A4040600 -> 6211 820178 8302DF02 8A0105 8405A000000002 9000
        00A4040E -> 9000
        00A4040E -> 6A82
        00A4040403 -> 621282 9000
        """,
    )


def test_the_iso_forms():
    play(
        tree(),
        """
        00A4080C06DF01DF02EF04 -> 9000
        00B0000000 -> 44 9000
        00A4000C02DF01 -> 9000
        00A4090C04DF02EF04 -> 9000
        00A4080C04EF01EF01 -> 6A82
        00A4080C03DF01EF -> 6700
        00A4080C -> 6700
        00A40000023F0000 -> 6F12 820178 83023F00 8A0105 8406D27600014606 9000
        00A4000C02EF01 -> 9000
        00B0000001 -> 01 9000
        """,
    )


@pytest.mark.parametrize(
    ("file", "fcp"),
    [
        (lambda: transparent(2), "80020008 820141 8302EF02 880110 8A0105 C5020005"),
        (records, "8205 4241000203 8302EF02 880110 8A0105"),
        (lambda: records(Structure.CYCLIC), "8205 4641000203 8302EF02 880110 8A0105"),
        (
            lambda: records(Structure.LINEAR_VARIABLE, size=5, record_life_cycle=True),
            "80020005 8205 4441000203 8302EF02 880110 8A0105 8F0101",
        ),
    ],
)
def test_fcp(file, fcp):
    content = bytes.fromhex(fcp)
    assert ok(card(file()), "00A4020402EF0200") == bytes([0x62, len(content)]) + content


@pytest.mark.parametrize(("state", "status"), [(LifeCycle.DEACTIVATED, "6283"), (LifeCycle.TERMINATED, "6285")])
def test_select_warns_by_the_logical_state_and_reports_the_physical(state, status):
    engine = card(folder(1, transparent(), life_cycle=state))
    assert send(engine, "00A4010C02DF01") == status
    assert send(engine, "00A4020402EF0100").endswith("8A0105C5020005" + status)


def test_read_binary():
    play(
        card(transparent(), records(), transparent(3, "")),
        """
        00B0000000 -> 6986
        00B0810000 -> 0102030405 9000
        00B00003000000 -> 0405 9000
        00B0000302 -> 0405 9000
        00B0000303 -> 0405 6282
        00B00000000100 -> 0102030405 6282
        00B0000500 -> 6B00
        00B0830000 -> 6B00
        00B0840000 -> 6A82
        00B0820000 -> 6981
        00B0800000 -> 6A86
        00B09F0000 -> 6A86
        00B0C10000 -> 6A86
        """,
    )


def test_a_wildcard_gets_256_bytes_if_short_and_all_if_extended():
    engine = card(transparent(body="AB" * 32768, size=32768))
    assert [len(ok(engine, apdu)) for apdu in ("00B0810000", "00B00000000000", "00B07FFF00")] == [256, 32768, 1]


def test_changing_a_transparent_file():
    play(
        card(transparent()),
        """
        00D6810101AA -> 9000
        00B0000000 -> 01AA030405 9000
        800E0002 -> 9000
        800E0004 -> 9000                # never raises the end
        00B0000000 -> 01AA 9000
        00D6000401BB -> 9000            # the gap is zeros, not the old content
        00D0000002CCDD -> 9000
        00B0000000 -> 01AA0000BBCCDD 9000
        00D0000002EEEE -> 6A84
        00D0000101EE -> 6A86
        00D0010001EE -> 6A86
        00D6000702EEEE -> 6A84
        00D6000801EE -> 6B00
        000E0008 -> 6B00
        800E0008 -> 6B00
        000E0007 -> 9000
        000E0005 -> 9000
        00B0000000 -> 01AA0000BB0000 9000
        """,
    )


@pytest.mark.parametrize(
    "apdu",
    [
        *("00B0810000", "00D6810001AA", "00D0810001AA", "000E8100", "800E8100", "00B2011400", "00DC011402AAAA"),
        *("00E2001002AAAA", "00A2011401AA00", "000C0114", "800C0114", "00080114", "00060114"),
    ],
)
def test_every_file_command_asks_the_rule_after_its_sfi_has_selected(apdu):
    engine = card(transparent(rules=NO_RULES), records(rules=NO_RULES))
    assert send(engine, apdu) == "6982"
    assert engine.state.channels[0].file is not None


def test_a_linear_fixed_file():
    play(
        card(records(), transparent()),
        """
        00B2010400 -> 6986
        00B2011400 -> AA01 9000
        00B2020401 -> BB 9000
        00B2020403 -> BB02 6282
        00B2030400 -> 6A83
        00B2000400 -> 6A86
        00B2010500 -> 6A86
        00DC010401CC -> 6700
        00DC030402CC01 -> 6A83
        00E2000003CC0100 -> 6700
        00E2000002CC01 -> 9000
        00E2000002DD01 -> 6A84
        00A20104010100 -> 0103 9000
        00A20104010101 -> 01 9000
        00A20204010100 -> 03 9000
        00A2010401EE00 -> 6282
        00A2040401EE00 -> 6A83
        000C0204 -> 9000
        800C0104 -> 9000
        00B2010400 -> 0000 9000
        00DC010402EE05 -> 9000
        00B2010400 -> EE05 9000
        00B2020400 -> CC01 9000
        00060104 -> 6985
        00B2010C00 -> 6981
        """,
    )


def test_a_linear_variable_file_has_a_total_size():
    play(
        card(records(Structure.LINEAR_VARIABLE, size=5)),
        """
        00E2001003010203 -> 6700
        00E20010020102 -> 6A84
        00E200100101 -> 9000
        00DC0304020102 -> 6A84
        00DC010401EE -> 9000
        00DC0304020102 -> 9000
        00B2010400 -> EE 9000
        """,
    )


def test_a_cyclic_file_drops_its_oldest_record():
    play(
        card(records(Structure.CYCLIC)),
        """
        00E2001002CC03 -> 9000
        00E2001002DD04 -> 9000
        00B2010400 -> DD04 9000
        00B2030400 -> AA01 9000
        00B2040400 -> 6A83
        """,
    )


def test_record_life_cycle():
    play(
        card(records(record_life_cycle=True)),
        """
        00060115 -> 9000
        00B2020400 -> 6287
        00DC020402CCCC -> 6287
        000C0204 -> 6287
        800C0204 -> 6287
        00A2010401AA00 -> 6282
        00080104 -> 9000
        00B2010400 -> AA01 9000
        00B2020400 -> 6287
        00080304 -> 6A83
        00080106 -> 6A86
        """,
    )
