"""The SMC-A and SMC-B against HPC and SMC Part 3."""

import hashlib

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from cos.model.files import TransparentFile
from tests.support.cards import fresh, ok, send, stored
from tests.support.generation1 import ESIGN, HCA, authenticate, extended, has_role, verify
from vcard import Card
from vcard.terminal import (
    Connection,
    SecureConnection,
    StatusError,
    TerminalError,
    generation1,
    load_application,
    read_insured_data,
)

SMA = {"smca-g1": "00A4040C06D27600014605", "smcb-g1": "00A4040C06D27600014607"}
KT = "00A4040C06D27600014400"
NEW_FILE = {"kind": "transparent", "name": "EF.New", "fid": "D010", "size": 4}


@pytest.fixture
def pair():
    return Connection(fresh("smcb-g1")), Connection(fresh("smca-g1"))


def public_key(card, sfi):
    return x509.load_der_x509_certificate(ok(card, f"00B0{0x80 | sfi:02X}00000000")).public_key()


@pytest.mark.parametrize("profile", SMA)
@pytest.mark.parametrize("role", [0, 2, 3, 54])
def test_only_its_own_role_authorises_a_card_and_only_on_that_channel(profile, role):
    card = fresh(profile)
    authenticate(card, role)
    assert ok(card, "0070000001") == b"\x01"
    for channel in (0, 1):
        expected = "9000" if (role, channel) == (2, 0) else "6982"
        for choice, use in (
            ("2241A406840110800100", f"88000010{'00' * 16}00"),
            (SMA[profile][2:], "D6810001AA"),
            (SMA[profile][2:], "0E8100"),
        ):
            ok(card, bytes([channel]), choice)
            assert send(card, bytes([channel]), use)[-4:] == expected


def test_a_pharmacy_cannot_authorise_a_physicians_smca(pair):
    smca, egk = pair[1], Connection(fresh("egk-g1"))
    before = stored(smca.link), stored(egk.link)
    generation1.authorise(smca, Connection(fresh("smcb-g1", role="pharmacist")), "123456")
    with pytest.raises(StatusError, match="6982"):
        generation1.unlock_egk(egk, smca)
    assert read_insured_data(egk).protected is None
    assert (stored(smca.link), stored(egk.link)) == before


def test_an_egk_does_not_authorise_an_smcb_of_profile_0():
    smcb = Connection(fresh("smcb-g1", access_profile=0))
    with pytest.raises(StatusError, match="6982"):
        generation1.unlock_egk(Connection(fresh("egk-g1")), smcb)
    assert has_role(smcb, 0)


def test_the_pin_sender_proves_itself_only_after_a_receiver(pair):
    smcb, smca = pair
    chain = generation1.read_chain(smcb, generation1.PIN_RECEIVER.sfi)
    generation1.import_chain(smca, chain)
    ok(smca, "002281A411 830C", chain[-1].chr, "800174")
    ok(smca, "002241A406 840112 800174")
    assert send(smca, "0088000010", bytes(16), "00") == "6982"
    generation1.authenticate_role(smca, smcb, generation1.PIN_RECEIVER)
    assert has_role(smca, 55)


@pytest.mark.parametrize("envelope", [False, True])
def test_a_channel_to_the_egk_carries_long_plain_and_encrypted_messages(pair, envelope):
    smcb, smca = pair
    generation1.authorise(smca, smcb, "123456")
    channel = generation1.open_egk_channel(Connection(fresh("egk-g1")), smca, envelope=envelope)
    ok(channel, HCA)
    assert channel.read_file(0x04) == b"TESTONLY"
    channel.update_file(bytes(range(256)) * 8, 0x08)
    assert channel.read_file(0x08) == (bytes(range(256)) * 8).ljust(30000, b"\0")


def test_envelope_and_pso_share_one_session_and_an_smcb_can_send(pair):
    receiver, sender = pair[0], Connection(fresh("smcb-g1", role="pharmacist"))
    by_pso = generation1.open_pin_channel(receiver, sender)
    assert isinstance(by_pso, SecureConnection)
    # Table 65, case 2, and table 67, case 1
    answer = ok(sender, "00C3000017 520D 002000010826123456FFFFFFFF 7D06 BA04 8700 8E00 00")
    assert (answer[:5].hex(), answer[21:23].hex(), len(answer)) == ("7d1d871101", "8e08", 31)
    response = ok(receiver, "0C2000011D", answer[2:], "00")
    assert send(sender, "00C3000010 7D0E", response) == "9000"
    assert send(by_pso, "80200001") == "9000"


@pytest.mark.parametrize(
    ("apdu", "status", "survives"),
    [
        ("00C3000010 7D0E 99029000 8E080000000000000000", "6A80", False),
        ("002A00A210 8004 99029000 8E080000000000000000", "6A80", False),
        ("00C300000E 5204 80200001 7D06 BA04 8700 8E00 00", "6A80", True),
        ("00C300000A 5202 8020 7D04 BA02 8E00 00", "6A80", True),
        ("00C300000C 5204 80200001 7D04 BA02 8E00", "6700", True),
        ("00C3000002 7D00", "6A80", True),
        ("00C3010002 7D00", "6A86", True),
    ],
)
def test_what_the_pin_sender_refuses(pair, apdu, status, survives):
    if status != "6A86":
        assert send(pair[1], apdu) == "6985"
    channel = generation1.open_pin_channel(*pair)
    assert send(pair[1], apdu) == status
    if survives:
        assert verify(channel, 0x01) == "9000"
    else:
        with pytest.raises(StatusError, match="6A88"):
            verify(channel, 0x01)
        assert not has_role(pair[1], 55)


def open_cams(card, way):
    return generation1.open_cams_channel(card) if way == "asymmetric" else generation1.open_admin_channel(card, "CAMS")


@pytest.mark.parametrize("way", ["symmetric", "asymmetric"])
@pytest.mark.parametrize("profile", SMA)
def test_the_cams_extends_an_authorised_card(profile, way):
    card = Connection(fresh(profile))
    with pytest.raises(StatusError, match=r"6982.*authorise"):
        open_cams(card, way)
    authenticate(card, 2)
    for refused in (lambda: load_application(card, NEW_FILE), lambda: card.append_record(b"\x61\x00", 0x1E)):
        with pytest.raises(StatusError, match="6982"):
            refused()
    cams = open_cams(card, way)
    cams.append_record(b"\x61\x00", 0x1E)
    cams.update_record(4, b"\x01" * 5, 0x10)
    ok(cams, KT)
    with pytest.raises(StatusError, match="6982"):
        load_application(cams, NEW_FILE)
    ok(cams, SMA[profile])
    load_application(cams, NEW_FILE)
    assert send(card, "00A4020C02D010") == "9000"
    assert card.link.system.find("EF.New", TransparentFile).body == bytes(4)


@pytest.mark.parametrize(
    ("cams", "way"), [("none", "symmetric"), ("symmetric", "asymmetric"), ("asymmetric", "symmetric")]
)
def test_a_cams_key_is_optional(cams, way):
    card = Connection(Card.new("smca-g1", cams=cams))
    authenticate(card, 2)
    with pytest.raises(StatusError, match=r"6A88.*it has no"):
        open_cams(card, way)


def test_the_cams_key_proves_no_role_without_a_channel(pair):
    ok(pair[1], "002281A411 830C 000000000000000000000013 800100")
    ok(pair[1], "0084000008")
    assert send(pair[1], extended("00820000", bytes(256))) == "6A81"


def test_flows_name_the_mistake(pair):
    with pytest.raises(TerminalError, match="no service 'VSD'"):
        generation1.open_admin_channel(pair[0], "VSD")
    with pytest.raises(TerminalError, match="which card is which"):
        generation1.open_pin_channel(pair[1], pair[0])
    with pytest.raises(TerminalError, match="an SMC-A has no PIN"):
        generation1.authorise(pair[0], pair[1], "123456")


@pytest.mark.parametrize("profile", SMA)
def test_the_card_terminal_key_works_without_a_pin(profile):
    card = fresh(profile)
    ok(card, KT)
    own, ca = (x509.load_der_x509_certificate(ok(card, f"00B0{sfi}00000000")) for sfi in ("81", "82"))
    own.verify_directly_issued_by(ca)
    key = own.public_key()
    ok(card, "002241B806 840182 800181")
    assert ok(card, extended("002A8086", b"\0" + key.encrypt(b"secret", padding.PKCS1v15()), bytes(2))) == b"secret"
    unpadded = pow(2, key.public_numbers().e, key.public_numbers().n).to_bytes(256)
    assert send(card, extended("002A8086", b"\0" + unpadded, bytes(2))) == "6A80"
    ok(card, "002241A406 840182 800102")
    digest_info = bytes.fromhex("3031300D060960864801650304020105000420") + hashlib.sha256(b"hello").digest()
    key.verify(ok(card, extended("00880000", digest_info, b"\x01\x00")), b"hello", padding.PKCS1v15(), hashes.SHA256())
    ok(card, "002241B606 840182 800102")
    assert send(card, extended("002A9E9A", digest_info, bytes(2))) == "6982"
    assert len(ok(card, "8084000020")) == 32


def test_each_file_of_df_sma_has_its_own_pin():
    card = fresh("smcb-g1")
    commands = ("00B0820001", "00D6820001AA", "000E8200", "00B0830001", "00D6830001AA", "000E8300", "00D6810001AA")
    for reference, allowed in ((None, "   x   "), (0x81, "xxxx   "), (0x01, "   xxxx")):
        card.reset()
        ok(card, SMA["smcb-g1"])
        assert reference is None or verify(card, reference) == "9000"
        assert [send(card, apdu)[-4:] for apdu in commands] == ["9000" if mark == "x" else "6982" for mark in allowed]


@pytest.mark.parametrize(
    ("algorithm", "scheme"),
    [("81", padding.PKCS1v15()), ("85", padding.OAEP(padding.MGF1(hashes.SHA256()), hashes.SHA256(), None))],
)
def test_esign_deciphers_after_the_pin(algorithm, scheme):
    card = fresh("smcb-g1")
    ok(card, ESIGN)
    ok(card, f"002241B806 840183 8001{algorithm}")
    command = extended("002A8086", b"\0" + public_key(card, 0x02).encrypt(b"key", scheme), bytes(2))
    assert send(card, command) == "6982"
    verify(card, 0x01)
    assert ok(card, command) == b"key"


def test_the_authentication_key_has_pkcs1_only_for_pso():
    """Table 118."""
    card = fresh("smcb-g1")
    verify(card, 0x01)
    ok(card, ESIGN)
    for template, algorithm, header, status in (
        ("A4", "05", "00880000", "9000"),
        ("A4", "02", "00880000", "6A81"),
        ("B6", "02", "002A9E9A", "9000"),
    ):
        ok(card, f"002241{template}06 840182 8001{algorithm}")
        assert send(card, header, "20", bytes(32), "00")[-4:] == status


@pytest.mark.parametrize("profile", SMA)
def test_not_even_the_cams_of_an_authorised_card_may_do_what_the_tables_forbid(profile):
    card = Connection(fresh(profile))
    verify(card, 0x01)
    authenticate(card, 2)
    cams = open_cams(card, "symmetric")
    life_cycle = ["00440000", "00040000", "00E40000"]
    binary = [*life_cycle, "00D6000001AA", "000E0000"]
    records = [*life_cycle, "00080104", "00060104", "000C0104"]
    forbidden = {
        "00A4040C": life_cycle,
        **{f"00A4020C022F0{number}": binary for number in (1, 2, 3, 4, 6)},
        "00A4020C022F00": records,
        "00A4020C022F10": [*records, "00E2000005" + "00" * 5],
        SMA[profile]: life_cycle,
        "00A4020C02D001": life_cycle,
        KT: life_cycle,
        "00A4020C02C501": binary,
        "00A4020C02C502": binary,
    }
    for select, commands in forbidden.items():
        ok(cams, select)
        assert {send(cams, apdu) for apdu in commands} == {"6982"}, select


def test_df_kt_serves_two_channels_at_once():
    """5.11.1"""
    card = fresh("smca-g1")
    ok(card, "0070000001")
    for apdu in (KT[2:], "B0810001", "2241A406840182800102", "88000001AA00"):
        for channel in ("00", "01"):
            ok(card, channel, apdu)


@pytest.mark.parametrize(("role", "profile"), [("pharmacist", 3), ("psychotherapist", 0), ("therapist", 0)])
def test_the_profile_of_an_institution(role, profile):
    """eGK Part 2, table 63."""
    assert ok(fresh("smcb-g1", role=role), "00B08300000000")[-27:-20].hex() == f"d27600004000{profile:02x}"
