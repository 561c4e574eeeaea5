"""The card files and the PKI folder of release 0.1 with all that came later; and what release 0.2 stores besides."""

import json
import sys
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from tests.pkcs11.served import require_tokens
from tests.robustness.harness.releases import assert_kept, unpack
from tests.support import trust
from tests.support.cards import send, stored
from tests.support.command_line import invoke
from tests.support.pcsc import readers, run, vcard
from tests.support.pin_structures import BLOCK, verify
from tests.support.shared import ROOT
from vcard import Card, Trust
from vcard.terminal import gateway

# The key that signs, its ID and mechanism as a token, and the token's PIN.
KEYS = {
    "smcb": ("HCI.AUT.R2048", "02", "RSA-PKCS", "123456"),
    "hba": ("HP.AUT.R2048", "02", "RSA-PKCS", "123456"),
    "egk": ("CH.AUT.R2048", "02", "RSA-PKCS", "123456"),
    "smcb-g1": ("HCI.AUT", "02", "RSA-PKCS", "123456"),
    "egk-g1": ("CH.AUT", "02", "RSA-PKCS", "123456"),
    "smca-g1": ("SMKT.AUT", "02", "RSA-PKCS", None),
    "smgw": ("WAN_TLS_PRE", "01", "ECDSA", "1234567890"),
}
PIN_PAD = """
    import sys
    from smartcard.System import readers
    from smartcard.pcsc.PCSCPart10 import FEATURE_VERIFY_PIN_DIRECT, getFeatureRequest, hasFeature
    for reader in readers()[:5]:
        (connection := reader.createConnection()).connect()
        code = hasFeature(getFeatureRequest(connection), FEATURE_VERIFY_PIN_DIRECT)
        print(bytes(connection.control(code, list(bytes.fromhex(sys.argv[1])))).hex())
"""


@pytest.fixture
def old(tmp_path, monkeypatch):
    unpack("version1.tar.xz", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VCARD_PKI", str(tmp_path / "pki"))


@pytest.fixture
def newer(tmp_path, monkeypatch):
    unpack("release-0.2.tar.xz", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VCARD_PKI", str(tmp_path / "pki"))


def pem(path):
    return x509.load_pem_x509_certificates(Path(path).read_bytes())


def test_the_responder_answers_for_old_cards_and_the_list_names_their_cas(old):
    with Trust() as services:
        listed = {each.subject: each for each in trust.services(trust.fetch(services.tsl_url), "CA/PKC")}
        for profile in ("smcb", "hba", "egk", "smcb-g1", "egk-g1"):
            with Card.open(f"{profile}.card") as card:
                services.add(card)
                certificate = next(each for name, each in trust.certificates(card).items() if ".AUT" in name)
                assert trust.status(services.ocsp_url, certificate, listed[certificate.issuer]) == "GOOD"
                services.revoke(card)
                assert trust.status(services.ocsp_url, certificate, listed[certificate.issuer]) == "REVOKED"


@pytest.mark.pcsc
def test_old_cards_sign_as_tokens_with_the_keys_that_they_export(old):
    require_tokens("pkcs11-tool", "openssl")
    Path("digest").write_bytes(bytes(range(32)))
    script = ["set -e"]
    for slot, (profile, (key, identifier, mechanism, pin)) in enumerate(KEYS.items()):
        invoke("export", f"{profile}.card", key, f"{profile}.pem")
        own, issuer, *_ = pem(f"{profile}.pem")
        own.verify_directly_issued_by(issuer)
        assert load_pem_private_key(Path(f"{profile}.pem").read_bytes(), None).public_key() == own.public_key()
        login = f"--login --pin {pin}" if pin else ""
        script.append(
            f"pkcs11-tool --module $VCARD_PKCS11_MODULE --slot {slot} {login} --sign --id {identifier} -m {mechanism}"
            f" --signature-format openssl -i digest -o {profile}.sig"
        )
    vcard("exec", *(f"{profile}.card" for profile in KEYS), "--pkcs11", "--trust", "--", "sh", "-c", "\n".join(script))
    for profile in KEYS:
        key = ("-certin", "-inkey", f"{profile}.pem")
        run("openssl", "pkeyutl", "-verify", *key, "-in", "digest", "-sigfile", f"{profile}.sig")


@pytest.mark.pcsc
def test_old_cards_take_their_pins_from_the_pin_pad(old):
    with readers(*(f"{profile}.card" for profile in list(KEYS)[:5]), pinpad="auto") as setup:
        assert setup.python(PIN_PAD, verify("0020000108" + BLOCK).hex()).stdout.split() == ["9000"] * 5


def test_old_cards_serve_a_connector_and_the_old_pki_gains_what_that_takes(old):
    before = {path: path.read_bytes() for path in Path("pki").rglob("*") if path.is_file()}
    invoke("pki", "export", "export")
    connector = (sys.executable, ROOT / "examples/connector_day.py", "export/sicct")
    cards = (f"{profile}.card" for profile in ("smcb", "egk", "hba", "smcb-g1", "egk-g1", "smca-g1", "smgw"))
    assert "eGK removed" in vcard("sicct", *cards, "--pinpad", "auto", "--", *connector).stdout
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("profile", [*KEYS, "gsmckt"])
def test_a_card_file_of_release_0_2_opens_whole(newer, profile):
    written = json.loads(Path(f"{profile}.card").read_bytes())
    assert (written.pop("format"), written.pop("version"), written["profile"]) == ("vcard card file", 1, profile)
    with Card.open(f"{profile}.card") as card:
        assert_kept(written, stored(card))


def test_its_empty_pins_keep_their_kinds(newer):
    with Card.open("egk-g1.card") as card:
        assert (send(card, "80200001"), send(card, "80200002")) == ("62C4", "62C7")


def test_its_pki_stands_behind_its_cards(newer):
    before = {path: path.read_bytes() for path in Path("pki").rglob("*") if path.is_file()}
    invoke("pki", "export", "export")
    assert {path: path.read_bytes() for path in before} == before
    for family, stem, key in (("ecc", "connector", "E256"), ("rsa", "connector-rsa", "R2048")):
        assert pem(f"export/sicct/{stem}.pem") == pem(f"pki/components/connector-{family}.pem")
        invoke("export", "gsmckt.card", f"SMKT.AUT.{key}", f"{family}.pem")
        pem(f"{family}.pem")[0].verify_directly_issued_by(*pem(f"export/x509/ca-komp-{family}.pem"))
    with Card.open("smgw.card") as card:
        module = gateway.connect(card)
        module.pace("1234567890")
        gateway.SmPki().administrator().authenticate(module)
