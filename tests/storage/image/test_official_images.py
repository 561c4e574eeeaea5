"""The imported cards at work. Expected values come from the images' text and from independent software."""

import gzip
import hashlib
import json
import re

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils

from cos.model.files import RecordFile, TransparentFile
from tests.evidence.test_python_healthcard import run_client
from tests.support.cards import ok, pin_block, send, stored
from tests.support.command_line import invoke
from tests.support.images import NAMES, image_path, imported
from tests.support.systems import is_private
from vcard import Card
from vcard.terminal import Connection, authenticate_role, pace, read_insured_data

SELECT_ESIGN = "00A4040C0AA000000167455349474E"
SELECT_HCA = "00A4040C06D27600000102"
MESSAGE = b"signed by an official test identity"


@pytest.mark.parametrize("profile", NAMES)
def test_nothing_of_an_image_is_lost(tmp_path, profile):
    image, path = image_path(profile), tmp_path / "imported.card"
    assert invoke("import", "--strict", image, path).stderr == ""
    assert is_private(path)
    text = image.read_text()
    with Card.open(path) as card:
        objects = list(card.system.root.walk())
        assert (card.profile, card.iccsn) == (profile, re.search("[0-9]{20}", image.name)[0])
        assert card.atr.hex().upper() == "3B909681B1FE451F0391"
        assert [each.name for each in objects] == re.findall('<child id="([^"]*)"', text)
        assert sum(len(each.records) for each in objects if isinstance(each, RecordFile)) == text.count("<record ")
        bodies = [bytes.fromhex(body) for body in re.findall('<attribute id="body"[^>/]*>([^<]+)<', text)]
        assert [each.body for each in objects if isinstance(each, TransparentFile) and each.body] == bodies
        assert stored(card) == stored(imported(profile))


@pytest.mark.parametrize(
    ("sfi", "selection", "scheme"),
    [
        (0x04, "840184800100", (ec.ECDSA(hashes.SHA256()),)),
        (0x01, "840182800105", (padding.PSS(padding.MGF1(hashes.SHA256()), 32), hashes.SHA256())),
    ],
)
def test_the_egk_signs_under_its_own_certificate(sfi, selection, scheme):
    card = imported("egk")
    ok(card, SELECT_ESIGN)
    key = x509.load_der_x509_certificate(Connection(card).read_file(sfi)).public_key()
    ok(card, "002241B606", selection)
    sign = ("002A9E9A20", hashlib.sha256(MESSAGE).digest(), "00")
    assert send(card, *sign) == "6982"
    ok(card, "0020000208", pin_block("123456"))
    signature = ok(card, *sign)
    if isinstance(key, ec.EllipticCurvePublicKey):
        signature = utils.encode_dss_signature(int.from_bytes(signature[:32]), int.from_bytes(signature[32:]))
    key.verify(signature, MESSAGE, *scheme)


@pytest.mark.pcsc
def test_python_healthcard_reads_the_person_in_the_image(tmp_path):
    image = image_path("egk")
    body = re.search('<child id="EF.PD".*?<attribute id="body"[^>]*>([^<]+)', image.read_text(), re.DOTALL)[1]
    person = dict(re.findall(r"(\w+)>([^<]+)</", gzip.decompress(bytes.fromhex(body)[2:]).decode("iso-8859-15")))
    invoke("import", image, tmp_path / "egk.card")
    generation, _, read = run_client(tmp_path / "egk.card").stdout.splitlines()
    expected = {"insuranceId": person["Versicherten_ID"], "firstName": person["Vorname"], "city": person["Ort"]}
    assert generation == "G2"
    assert json.loads(read).items() >= expected.items()


def test_the_egk_keeps_its_rules_for_each_interface():
    contact, contactless = imported("egk"), imported("egk", contactless=True)
    for card, expected in ((contact, "9000"), (contactless, "6982")):
        ok(card, SELECT_HCA)
        assert (send(card, "00B0810000")[-4:], send(card, "00B0830000")) == (expected, "6982")
    channel = pace(Connection(contactless), "123123")
    assert read_insured_data(channel).protected is None
    channel.verify_pin(0x02, "123456")
    assert b"UC_GeschuetzteVersichertendatenXML" in read_insured_data(channel).protected


def test_the_smcb_authenticates_to_the_egk_but_its_ca_passes_on_no_rights():
    egk, smcb = Connection(imported("egk")), Connection(imported("smcb"))
    smcb.change_pin(0x01, "54321", "123456")
    smcb.verify_pin(0x01, "123456")
    authenticate_role(verifier=egk, prover=smcb)
    assert read_insured_data(egk).protected is None


def test_the_smcb_keeps_its_transport_pin_and_counters():
    card = imported("smcb")
    assert send(card, "80200001") == "62C1"
    ok(card, "0024000110", pin_block("54321"), pin_block("123456"))
    assert send(card, "80200001") == "63C3"
    assert send(card, "002C010108", pin_block("87654321")) == "63C9"
