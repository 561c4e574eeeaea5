"""Card files and a PKI folder as the first release wrote them. No test here depends on today's date."""

import hashlib
import json

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, utils

from tests.robustness.harness.releases import assert_kept, unpack
from tests.support.cards import ok, pin_block, send, stored
from tests.support.command_line import invoke
from vcard import Card, terminal
from vcard.terminal import Connection, gateway, generation1

PROFILES = ("egk", "hba", "smcb", "egk-g1", "smca-g1", "smcb-g1", "smgw")
HCA = bytes.fromhex("D27600000102")
DIGEST = hashlib.sha256(b"message").digest()


@pytest.fixture
def folder(tmp_path):
    unpack("version1.tar.xz", tmp_path)
    return tmp_path


@pytest.fixture
def connect(folder):
    cards = {profile: Card.open(folder / f"{profile}.card") for profile in PROFILES}
    yield lambda profile: Connection(cards[profile])
    for card in cards.values():
        card.close()


@pytest.mark.parametrize("profile", PROFILES)
def test_a_card_file_opens_whole(folder, profile):
    path = folder / f"{profile}.card"
    written = json.loads(path.read_bytes())
    assert (written.pop("format"), written.pop("version"), written["profile"]) == ("vcard card file", 1, profile)
    with Card.open(path) as card:
        assert_kept(written, stored(card))
    assert written["iccsn"] in invoke("show", path, "--brief").stdout


@pytest.mark.parametrize("professional", ["smcb", "hba"])
def test_a_professional_card_unlocks_the_egk(connect, professional):
    egk = terminal.pace(connect("egk"), "123123")
    terminal.unlock_egk(egk, connect(professional), "123456")
    egk.select(HCA)
    assert egk.read_file(0x03)  # EF.GVD


@pytest.mark.parametrize("professional", ["smcb", "smcb-g1"])
def test_an_smcb_unlocks_the_egk_of_generation_1(connect, professional):
    egk = connect("egk-g1")
    generation1.unlock_egk(egk, connect(professional), "123456")
    egk.select(HCA)
    assert egk.read_file(0x03)


def test_stored_introduction_keys_carry_a_pin(connect):
    channel = generation1.open_introduced_channel(connect("smcb-g1"), connect("smca-g1"))
    channel.verify_pin(0x01, "123456")
    assert channel.pin_status(0x01) == 0x9000


def test_a_spent_try_stays_spent_and_a_key_signs_under_the_exported_ca(folder):
    with Card.open(folder / "smcb.card") as card:
        assert send(card, "80200001") == "63C2"
        ok(card, "0020000108", pin_block("123456"))
        ok(card, "00A4040C0AA000000167455349474E")
        certificate = x509.load_der_x509_certificate(ok(card, "00B08100000000"))
        ok(card, "002241B606840182800105")
        signature = ok(card, "002A9E9A20", DIGEST, "00")
    scheme = padding.PSS(padding.MGF1(hashes.SHA256()), 32)
    certificate.public_key().verify(signature, DIGEST, scheme, utils.Prehashed(hashes.SHA256()))
    invoke("pki", "export", folder / "export", "--pki", folder / "pki")
    texts = [path.read_bytes() for path in (folder / "export").rglob("*.pem")]
    exported = [each for text in texts if b"CERTIFICATE" in text for each in x509.load_pem_x509_certificates(text)]
    certificate.verify_directly_issued_by(next(each for each in exported if each.subject == certificate.issuer))


def test_the_pki_still_administers_its_cards(connect, folder):
    pki = folder / "pki"
    before = {path: path.read_bytes() for path in pki.rglob("*") if path.is_file()}
    terminal.block_hca(terminal.open_admin_channel(connect("egk"), "CMS", pki=pki))
    generation1.open_admin_channel(connect("egk-g1"), "VSDD", pki=pki).select(HCA)
    module = gateway.connect(connect("smgw"))
    module.pace("1234567890")
    gateway.SmPki(pki).administrator().authenticate(module)
    assert {path: path.read_bytes() for path in before} == before
