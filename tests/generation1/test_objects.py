"""The objects of the three cards against their specifications' tables, and the commands that they lack."""

from functools import reduce
from operator import xor

import pytest

from cos.wire import tlv
from profiles.errors import ProfileError
from tests.support.cards import fresh, ok, pin_block, send
from tests.support.generation1 import extended, verify
from vcard import Card
from vcard.terminal import Connection

ESIGN = "A000000167455349474E"
ANY = None

# By application: FID, SFI, and the size of a transparent file or the records' number and length.
SHARED = [("2F01", 0x1D, ANY), ("2F02", 0x02, 12), ("2F10", 0x10, (4, 5)), ("2F04", 0x04, 331), ("2F03", 0x03, 341)]
KT = [("C502", 0x02, ANY), ("C501", 0x01, ANY)]
FILES = {
    "egk-g1": {
        "D2760001448000": [*SHARED, ("2F00", 0x1E, (10, 36))],
        "D27600000102": [
            ("D004", 4, 8),
            ("D00F", 15, (5, 15)),
            ("D005", 5, (10, 69)),
            ("D003", 3, 450),
            ("D006", 6, (50, 46)),
            ("D00B", 11, 9000),
            ("D001", 1, 850),
            ("D00E", 14, 25),
            ("D00D", 13, 25),
            ("D00C", 12, 25),
            ("D002", 2, 1250),
            ("D009", 9, (10, 20)),
            ("D008", 8, 30000),
            ("D007", 7, (8, 165)),
        ],
        ESIGN: [("C500", 1, ANY), ("C509", 9, ANY), ("C200", 2, ANY), ("C50A", 10, ANY), ("D004", 4, 8)],
        "E828BD080F" + ESIGN: [("5032", 18, 23)],
    },
    "smca-g1": {
        "D27600014604": [*SHARED, ("2F00", 0x1E, (6, 19)), ("2F06", 6, 341)],
        "D27600014605": [("D001", 1, 1024)],
        "D27600014400": KT,
    },
    "smcb-g1": {
        "D27600014606": [*SHARED, ("2F00", 0x1E, (7, 19)), ("2F06", 6, 341), ("2F05", 5, 341)],
        "D27600014607": [("D001", 1, 1024), ("D002", 2, 8192), ("D003", 3, 2048)],
        ESIGN: [("C000", 16, ANY), ("C500", 1, ANY), ("C200", 2, ANY)],
        "D27600014400": KT,
    },
}


@pytest.mark.parametrize("profile", FILES)
def test_applications_and_files(profile):
    card = fresh(profile)
    for number, (aid, files) in enumerate(FILES[profile].items(), 1):
        ok(card, "00A4040C")
        assert ok(card, f"00B2{number:02X}F400") == tlv.encode(0x61, tlv.encode(0x4F, bytes.fromhex(aid)))
        ok(card, f"00A4040C{len(aid) // 2:02X}", aid)
        assert sum(hasattr(each, "sfi") for each in card.engine.state.channels[0].folder.children) == len(files)
        for fid, sfi, size in files:
            fcp = dict(tlv.parse(tlv.unwrap(ok(card, "00A4020402", fid, "00"), 0x62)))
            found = (fcp[0x82][4], fcp[0x82][3]) if len(fcp[0x82]) > 1 else int.from_bytes(fcp[0x80])
            assert (fcp[0x88][0] >> 3, found, 0xC5 in fcp) == (sfi, size or found, False), fid
    assert (card.atr[0], reduce(xor, card.atr[1:])) == (0x3B, 0)


@pytest.mark.parametrize(
    ("profile", "sfi", "key", "role"),
    [("egk-g1", 3, 0x00, 0), ("smca-g1", 3, 0x10, 2), ("smca-g1", 6, 0x12, 54), ("smcb-g1", 5, 0x11, 55)],
)
def test_cv_certificates_name_role_key_and_card(profile, sfi, key, role):
    card = fresh(profile)
    content = ok(card, f"00B08{sfi}00000000")
    assert content[:5].hex() + content[-27:-8].hex() == f"7f21820150d27600004000{role:02x}00{key:02x}{card.iccsn}"


def test_contents_that_the_specifications_fix():
    egk, smca = fresh("egk-g1"), fresh("smca-g1")
    assert [tag for tag, _ in tlv.parse(ok(egk, "00B09D0000"))] == [0xE0, 0x66]
    assert ok(smca, "00B09D0000").hex().endswith("47049621d303")
    assert [ok(smca, f"00B20{number}8400").hex() for number in range(1, 5)] == ["0203020000"] * 3 + ["0000000000"]
    ok(egk, "00A4040C0F E828BD080F", ESIGN)
    assert ok(egk, "00B0920000") == bytes.fromhex("3015 020101 030100 a60d 0c0b 44494e2056203636323931")
    ok(egk, "00A4040C06 D27600000102")
    assert len(ok(egk, "00B08100000000")) == 850


@pytest.mark.parametrize("profile", FILES)
def test_what_came_with_generation_2_is_refused(profile):
    card = fresh(profile)
    elc_recipient = bytes.fromhex("A018 80010B 06092B2403030208010107 7F4903860104 8002AAAA")
    refused = {
        "00D0820001AA": "6D00",  # WRITE BINARY
        "800E8200": "6D00",  # SET LOGICAL EOF
        "800C01F4": "6D00",  # DELETE RECORD
        "00E80000": "6D00",  # TERMINATE
        "00E60000": "6D00",  # TERMINATE DF
        "00FE0000": "6D00",  # TERMINATE CARD USAGE
        "00260101": "6D00",  # DISABLE VERIFICATION REQUIREMENT
        "10860000027C0000": "6D00",  # GENERAL AUTHENTICATE
        "80CA0100000000": "6D00",  # LIST PUBLIC KEY
        "80FA000001AA00": "6D00",  # FINGERPRINT
        "00042010": "6A86",  # DEACTIVATE a key
        "0046C01000": "6A86",  # replace a key pair
        "002A00BE01AA": "6A86",  # an ELC certificate
        "002A00A801AA": "6A86",  # PSO VERIFY DIGITAL SIGNATURE
        "0022C1A40F800A04007F00070202040202830102": "6A86",  # PACE
        "0084000010": "6700",  # a challenge for AES or ELC
        "80828000167F4C1306082A8214004C048118530700000000000001": "6A80",  # a flag list
        extended("002A8680", elc_recipient, bytes(2)).hex(): "6A81",
    }
    assert {apdu: send(card, apdu) for apdu in refused} == refused


def test_the_egk_has_one_channel_and_an_smc_four():
    assert send(fresh("egk-g1"), "0070000001") == "6981"
    smca = fresh("smca-g1")
    assert [send(smca, "0070000001") for _ in range(4)] == ["019000", "029000", "039000", "6981"]


@pytest.mark.parametrize(
    ("profile", "kind", "status", "old"),
    [
        ("egk-g1", "empty-1", "62C7", None),
        ("egk-g1", "empty-2", "62C4", ""),
        ("egk-g1", "zeros", "62CF", "0000"),
        ("smcb-g1", "random", "62C1", "12345"),
        ("smcb-g1", "fixed", "62C6", "12345"),
    ],
)
def test_transport_protection_ends_with_the_first_change(profile, kind, status, old):
    card, new = fresh(profile, transport=kind), pin_block("246810")
    assert [send(card, "80200001"), verify(card, 0x01, old or "123456")] == [status, "6985"]
    ok(card, "0024010108" + new if old is None else "0024000110" + pin_block(old) + new)
    assert [send(card, "80200001"), verify(card, 0x01, "246810")] == ["63C3", "9000"]
    assert send(card, "0024010108", new) == "6982"


@pytest.mark.parametrize(
    ("settings", "status", "old"),
    [
        ({"conf_pin_state": "transport"}, "62C4", ""),
        ({"conf_transport": "empty-1"}, "62C7", None),
        ({"conf_transport": "empty-2"}, "62C4", ""),
        ({"conf_transport": "zeros"}, "62CF", "0000"),
    ],
)
def test_pin_conf_can_be_set_once_under_each_empty_pin(settings, status, old):
    card, new = fresh("smcb-g1", **settings), pin_block("246810")
    ok(card, "00A4040C06D27600014607")
    assert send(card, "80200081") == status
    ok(card, "0024018108" + new if old is None else "0024008110" + pin_block(old) + new)
    assert [verify(card, 0x81, "246810"), send(card, "0024018108", new)] == ["9000", "6982"]


def test_a_response_has_2098_bytes_at_most():
    card = fresh("smcb-g1")
    assert ok(card, "00B09D0000").startswith(bytes.fromhex("E010 02020834 02020834"))
    ok(card, "00A4040C06D27600014607")
    assert verify(card, 0x81) == "9000"
    assert [len(ok(card, "00B08200", le)) for le in ("000832", "000000")] == [2098, 2098]
    assert send(card, "00B08200000833") == "6700"
    content = bytes(range(256)) * 32
    Connection(card).update_file(content, 0x02)
    assert Connection(card).read_file(0x02) == content


def test_pins_are_apart_and_only_their_minimum_length_is_checked():
    card = fresh("egk-g1")
    assert send(card, "0024010108", pin_block("246810")) == "6982"
    assert send(card, "0024000210", pin_block("123456"), pin_block("12345")) == "6985"
    ok(card, "0024000210", pin_block("123456"), pin_block("123456789012"))
    assert [verify(card, 0x02) for _ in range(4)] == ["63C2", "63C1", "63C0", "6983"]
    assert verify(card, 0x01) == "9000"
    assert send(card, "002C0302") == "6982"
    ok(card, "002C000210", pin_block("12345678"), pin_block("123456"))
    assert verify(card, 0x02) == "9000"


@pytest.mark.parametrize(
    ("profile", "settings", "message"),
    [
        ("egk-g1", {"qes_key": "readable", "qes": "complete"}, "add qes=pending"),
        ("egk-g1", {"qes_pin": "654321"}, "add qes=complete"),
        ("egk-g1", {"qes": "pending", "qes_channels": ""}, "one of sym.DF"),
        ("egk-g1", {"qes": "pending", "transport_pin": "1234"}, "5 digits"),
        ("egk-g1", {"transport": "random"}, "one of empty-1"),
        ("egk-g1", {"pin_state": "disabled"}, "one of ready"),
        ("egk-g1", {"home_pin_state": "disabled"}, "one of ready"),
        ("egk-g1", {"qes": "complete", "qes_pin_state": "disabled"}, "one of ready"),
        ("smcb-g1", {"pin_state": "disabled"}, "one of ready"),
        ("smcb-g1", {"conf_pin_state": "disabled"}, "one of ready"),
        ("egk-g1", {"can": "123123"}, "no setting 'can'"),
        ("smca-g1", {"pin": "123456"}, "no setting 'pin'"),
        ("smca-g1", {"role": "organisation"}, "access profile 0"),
    ],
)
def test_impossible_settings_are_named(profile, settings, message):
    with pytest.raises(ProfileError, match=message):
        Card.new(profile, **settings)
