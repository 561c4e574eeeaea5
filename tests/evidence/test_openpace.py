"""OpenPACE as the terminal of a contactless health card."""

import gzip
import hashlib

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

from cos.model.keys import Algorithm, CanKey
from tests.support.cards import fresh, ok, pin_block, send
from tests.support.keys import flipped
from tests.support.openpace import OpenPace, Refused
from tests.support.pcsc import readers

SELECT_HCA, READ_PD = "00A4040C06D27600000102", "00B08100000000"
START_PACE = "0022C1A40F800A04007F00070202040202830102"


@pytest.fixture
def egk():
    return fresh("egk", contactless=True)


def read_person(channel):
    ok(channel, SELECT_HCA)
    return gzip.decompress(ok(channel, READ_PD)[2:])


def test_the_person_is_readable_only_under_pace(egk):
    ok(egk, SELECT_HCA)
    assert send(egk, READ_PD) == "6982"
    channel = OpenPace(egk, "123123")
    assert b"<Nachname>Mustermann</Nachname>" in read_person(channel)
    assert channel.encrypted


@pytest.mark.pcsc
def test_through_pcscd(egk):
    with readers(egk) as setup, setup.client() as client:
        assert b"<Nachname>Mustermann</Nachname>" in read_person(OpenPace(client, "123123"))


@pytest.mark.parametrize(("profile", "contactless"), [("egk", False), ("hba", False), ("hba", True)])
def test_other_cards_and_interfaces(profile, contactless):
    card = fresh(profile, contactless=contactless)
    channel = OpenPace(card, "123123")
    assert ok(channel, "00B0820000").hex() == "5a0a" + card.iccsn
    assert channel.encrypted is contactless  # only the contactless rule has SmRspEnc


@pytest.mark.parametrize(
    ("algorithm", "curve", "bits"),
    [(Algorithm.PACE_192, "brainpoolP384r1", 192), (Algorithm.PACE_256, "brainpoolP512r1", 256)],
)
def test_a_can_key_with_a_larger_suite(egk, algorithm, curve, bits):
    egk.system.find("SK.CAN", CanKey).algorithm = algorithm
    assert b"Mustermann" in read_person(OpenPace(egk, "123123", curve=curve, key_bits=bits))


def test_an_e_prescription_app_signs_its_challenge(egk):
    channel = OpenPace(egk, "123123")
    ok(channel, "00A4040C0AA000000167455349474E")
    certificate = x509.load_der_x509_certificate(ok(channel, "00B08400000000"))
    ok(channel, "002241B606840184800100")
    sign = "002A9E9A20", hashlib.sha256(b"challenge").digest(), "00"
    assert send(channel, *sign) == "6982"
    assert send(channel, "0020000208", pin_block("654321")) == "63C2"
    ok(channel, "0020000208", pin_block("123456"))
    signature = ok(channel, *sign)
    encoded = utils.encode_dss_signature(int.from_bytes(signature[:32]), int.from_bytes(signature[32:]))
    certificate.public_key().verify(encoded, b"challenge", ec.ECDSA(hashes.SHA256()))


def test_a_wrong_can_fails_and_the_right_one_still_works(egk):
    for _ in range(4):  # a CAN has no retry counter
        with pytest.raises(Refused, match="6300"):
            OpenPace(egk, "123124")
    assert send(egk, "00B0820000") == "6982"
    assert b"Mustermann" in read_person(OpenPace(egk, "123123"))


def test_a_bad_mac_ends_the_session(egk):
    channel = OpenPace(egk, "123123")
    assert send(egk, flipped(channel.protect(bytes.fromhex("00A4040C")), -2)) == "6988"
    assert send(egk, channel.protect(bytes.fromhex("00B0820000"))) == "6988"
    assert egk.engine.state.channels[0].grants == []


def test_a_repeated_command_ends_the_session(egk):
    command = OpenPace(egk, "123123").protect(bytes.fromhex("00B0820000"))
    ok(egk, command)
    assert send(egk, command) == "6988"


def test_a_plain_command_ends_the_session(egk):
    channel = OpenPace(egk, "123123")
    assert send(egk, "00B0820000") == "6982"
    assert send(egk, channel.protect(bytes.fromhex("00B0820000"))) == "6988"


@pytest.mark.parametrize("tag", ["81", "83"])
def test_a_point_off_the_curve_is_refused(egk, tag):
    point = bytes.fromhex(  # the generator of brainpoolP256r1 [RFC 5639]
        "048BD2AEB9CB7E57CB2C4B482FFC81B7AFB9DE27E1E3BD23C23A4453BD9ACE3262"
        "547EF835C3DAC4FD97F8461A14611DC9C27745132DED8E545C1D54C72F046997"
    )
    ok(egk, START_PACE)
    ok(egk, "10860000027C0000")
    if tag == "83":
        ok(egk, "10860000457C438141", point, "00")
    assert send(egk, f"10860000457C43{tag}41", flipped(point), "00") == "6A80"
    assert send(egk, f"10860000457C43{tag}41", point, "00")[-4:] != "9000"  # the run is over
    assert send(egk, "00B0820000") == "6982"
