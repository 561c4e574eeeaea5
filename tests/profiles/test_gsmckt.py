"""The gSMC-KT and the component CA. Expected values are those of gematik's image and of gemSpec_PKI Tab_PKI_241."""

import hashlib
import shutil
import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils

from profiles.errors import ProfileError
from tests.support.cards import fresh, ok, send
from tests.support.pcsc import require, run
from tests.support.shared import unavailable
from vcard import Card, terminal
from vcard.storage.pki import export_pki, open_pki
from vcard.terminal import Command, Connection

KT = "00A4040C06D27600014400"
MESSAGE = b"a TLS handshake"
SIGN = "002A9E9A20" + hashlib.sha256(MESSAGE).hexdigest()
RSA, ECC = 0x01, 0x04


@pytest.fixture
def card():
    return fresh("gsmckt")


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    export_pki(open_pki(), folder)
    return folder / "sicct"


def certificate(card, sfi):
    ok(card, KT)
    return x509.load_der_x509_certificate(Connection(card).read_file(sfi))


def extension(certificate, kind):
    return certificate.extensions.get_extension_for_class(kind).value


def policies(certificate):
    return [each.policy_identifier.dotted_string for each in extension(certificate, x509.CertificatePolicies)]


def openssl_accepts(exported, certificate, purpose):
    if not shutil.which("openssl"):
        unavailable("openssl is not installed")
    command = ["openssl", "verify", "-x509_strict", "-purpose", purpose, "-CAfile", exported / "cas.pem"]
    pem = certificate.public_bytes(serialization.Encoding.PEM)
    return subprocess.run(command, input=pem, capture_output=True, check=False).returncode == 0


@pytest.mark.parametrize("sfi", [RSA, ECC])
def test_the_cards_roots_serve_for_a_terminal_too(card, exported, sfi, tmp_path):
    require("openssl")
    (tmp_path / "own.pem").write_bytes(certificate(card, sfi).public_bytes(serialization.Encoding.PEM))
    options = "-x509_strict -explicit_policy -policy 1.2.276.0.76.4.163 -CAfile roots.pem -untrusted cas.pem"
    assert run("openssl", "verify", *options.split(), tmp_path / "own.pem", cwd=exported.parent).stdout.endswith("OK\n")


def test_the_component_cas_have_the_policy(exported):
    issuers = x509.load_pem_x509_certificates((exported / "cas.pem").read_bytes())
    assert [policies(each) for each in issuers] == [["1.2.276.0.76.4.163"]] * 4


def test_a_first_generation_terminal_has_the_same_type_and_role(card):
    old, new = certificate(fresh("smcb-g1"), RSA), certificate(card, RSA)
    assert policies(old) == ["1.2.276.0.76.4.163", "1.2.276.0.76.4.82"]
    assert extension(old, x509.Admissions) == extension(new, x509.Admissions)


def test_what_the_card_says_about_itself(card):
    assert card.system.atr.hex() == "3b909681b1fe451f0391"
    assert card.system.warm_atr.hex() == "3b909581b1fe451f0392"
    records = Connection(card).read_records(0x1E)
    assert [each.hex() for each in records.values()] == ["61094f07d2760001448003", "61084f06d27600014400"]
    versions = Connection(card).read_file(0x11).hex()
    assert versions.startswith("ef2bc003020000c103040401c210")
    assert versions.endswith("c403010000c503020000c603010000")
    own = terminal.read_chain(Connection(card), 0x0A)[-1].content
    assert (own.chr.hex(), own.flags.hex()) == ("000a" + card.iccsn, "00000000000002")


@pytest.mark.parametrize("sfi", [RSA, ECC])
def test_the_certificates_follow_the_profile(card, exported, sfi):
    own = certificate(card, sfi)
    assert [each.rfc4514_attribute_name for each in own.subject] == ["C", "O", "CN"]
    assert own.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)[0].value == card.iccsn
    assert {each.oid.dotted_string: each.critical for each in own.extensions} == {
        **dict.fromkeys(("2.5.29.15", "2.5.29.19"), True),
        **dict.fromkeys(("2.5.29.14", "2.5.29.35", "2.5.29.32", "2.5.29.37", "1.3.36.8.3.3"), False),
    }
    assert policies(own) == ["1.2.276.0.76.4.163", "1.2.276.0.76.4.82"]
    assert extension(own, x509.KeyUsage).public_bytes().hex() == {RSA: "030205a0", ECC: "03020780"}[sfi]
    admission = "302530233021301f301d30100c0e" + b"Kartenterminal".hex() + "300906072a8214004c0469"
    assert extension(own, x509.Admissions).public_bytes().hex() == admission
    assert openssl_accepts(exported, own, "sslserver")
    assert not openssl_accepts(exported, own, "sslclient")


@pytest.mark.parametrize("settings", [{"issuer": "untrusted"}, {"validity": "expired"}])
def test_doubtful_certificates(exported, settings):
    assert not openssl_accepts(exported, certificate(fresh("gsmckt", **settings), ECC), "sslserver")


@pytest.mark.parametrize("stem", ["connector", "connector-rsa"])
def test_the_connectors_identity(exported, stem):
    own = x509.load_pem_x509_certificate((exported / f"{stem}.pem").read_bytes())
    key = serialization.load_pem_private_key((exported / f"{stem}.key").read_bytes(), None)
    assert own.public_key() == key.public_key()
    assert "1.2.276.0.76.4.113" in policies(own)
    assert extension(own, x509.KeyUsage).digital_signature
    assert openssl_accepts(exported, own, "sslclient")
    assert (exported / f"{stem}.key").read_bytes() == open_pki().export()[f"sicct/{stem}.key"]


def test_anyone_signs_with_the_certified_keys(card):
    ecc, rsa = (certificate(card, sfi).public_key() for sfi in (ECC, RSA))
    ok(card, "002241B606840186800100")
    signature = ok(card, SIGN, "00")
    der = utils.encode_dss_signature(int.from_bytes(signature[:32]), int.from_bytes(signature[32:]))
    ecc.verify(der, MESSAGE, ec.ECDSA(hashes.SHA256()))
    ok(card, "002241B606840182800105")
    rsa.verify(ok(card, SIGN, "00"), MESSAGE, padding.PSS(padding.MGF1(hashes.SHA256()), 32), hashes.SHA256())
    ok(card, "002241B606840182800102")
    info = "3031300d060960864801650304020105000420" + hashlib.sha256(MESSAGE).hexdigest()
    rsa.verify(ok(card, "002A9E9A33", info, "00"), MESSAGE, padding.PKCS1v15(), hashes.SHA256())


@pytest.mark.parametrize(
    "apdu", ["00D0840001FF", "00D6840001FF", "800E8400", "00042086", "00E42086", "0046C487", "0046C08600"]
)
def test_nothing_changes_without_the_administration(card, apdu):
    ok(card, KT)
    assert send(card, apdu) == "6982"


@pytest.mark.parametrize(("service", "key"), [("CMS", "aes128"), ("CUP", "aes256"), ("CUP", "elc")])
def test_the_administration_moves_on_to_a_spare_key(card, service, key):
    channel = terminal.open_admin_channel(Connection(card), service, key=key)
    channel.transmit(bytes.fromhex(KT))
    channel.send(Command(0x00, 0x46, 0xC4, 0x87))
    channel.send(Command(0x00, 0x04, 0x20, 0x86))
    ok(card, KT)
    assert send(card, "00442086") == "6982"
    ok(card, "002241B606840187800100")
    assert len(ok(card, SIGN, "00")) == 64


def test_there_is_no_pin(card):
    assert send(card, "80200001") == "6A88"
    with pytest.raises(ProfileError, match="no setting 'pin'"):
        Card.new("gsmckt", pin="123456")
