"""The test SM-PKI against the profile of real certificates, judged by OpenSSL: a new folder, and an old one."""

import hashlib
import shutil
import subprocess
import tarfile
from datetime import timedelta
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding

from profiles.pki import Pki
from tests.support.cards import fresh
from tests.support.command_line import card_file, invoke
from tests.support.gateway import PIN
from tests.support.openssl import OpenSsl
from vcard import Card
from vcard.storage.pki import open_pki
from vcard.terminal import TerminalError, gateway
from vcard.terminal.gateway import references

USES = ("tls", "sig", "enc")
# Extension, and whether it is critical
EVERYWHERE = {
    "subjectKeyIdentifier": False,
    "authorityKeyIdentifier": False,
    "keyUsage": True,
    "basicConstraints": True,
}
EVERYWHERE |= dict.fromkeys(("certificatePolicies", "issuerAltName", "cRLDistributionPoints"), False)


@pytest.fixture(scope="module", params=["new", "version 1"])
def place(request, tmp_path_factory):
    """A PKI, a module of it, its export, and the module's operational certificates."""
    folder = tmp_path_factory.mktemp("place")
    if request.param == "new":
        shutil.copytree(open_pki().location, folder / "pki")
        card_file(folder, "smgw")
    else:
        with tarfile.open(Path(__file__).parents[1] / "robustness" / "version1.tar.xz") as archive:
            archive.extractall(folder)
    invoke("pki", "export", folder, "--pki", folder / "pki")
    invoke("pki", "operational", folder / "smgw.card", folder / "sm-pki" / "gateway", "--pki", folder / "pki")
    return folder


@pytest.fixture
def pki(place):
    return gateway.SmPki(place / "pki")


@pytest.fixture
def module(place):
    with Card.open(place / "smgw.card") as card:
        module = gateway.connect(card)
        module.pace(PIN)
        yield module


def exported(place, name):
    return x509.load_pem_x509_certificate((place / "sm-pki" / f"{name}.pem").read_bytes())


def verify(place, arguments):
    command = ["openssl", "verify", "-x509_strict", *arguments.split()]
    result = subprocess.run(command, cwd=OpenSsl(place / "sm-pki").folder, capture_output=True, text=True, check=False)
    return result.stdout + result.stderr


def extensions(certificate):
    return {each.oid._name: each.critical for each in certificate.extensions}


def test_a_new_chain_has_three_key_sizes_and_real_names():
    pki = gateway.SmPki()
    chain = [pki.root, pki.ca, pki.administrator().certificates["sig"]]
    assert [each.public_key().curve.name for each in chain] == [f"brainpoolP{bits}r1" for bits in (512, 384, 256)]
    assert [each.signature_hash_algorithm.name for each in chain] == ["sha512", "sha512", "sha384"]
    assert next(iter(pki.root.subject)).value == "SM-Test-Root.CA"
    for certificate in chain:
        assert extensions(certificate) == EVERYWHERE | {"subjectAltName": False}
        assert [each.rfc4514_attribute_name for each in certificate.subject] == ["CN", "O", "OU", "C", "2.5.4.5"]
        assert b"\x13\x0eSM-Test-PKI-DE" in certificate.subject.public_bytes()  # a PrintableString
    (policy,) = pki.ca.extensions.get_extension_for_class(x509.CertificatePolicies).value
    assert policy.policy_identifier.dotted_string == "0.4.0.127.0.7.3.4.1.1.1"


@pytest.mark.parametrize("holder", ["gateway", "participant", "maker"])
def test_end_users_follow_the_profile(place, holder):
    for use in USES:
        certificate = exported(place, f"{holder}/{use}")
        expected = EVERYWHERE | ({"extendedKeyUsage": True} if use == "tls" else {})
        assert extensions(certificate) == expected | ({} if holder == "gateway" else {"subjectAltName": False})
        usage = certificate.extensions.get_extension_for_class(x509.KeyUsage).value
        assert (usage.digital_signature, usage.key_agreement) == (use != "enc", use == "enc")
        assert 870 <= len(certificate.public_bytes(Encoding.DER)) <= 1190
        options = "-CAfile root.pem -untrusted ca.pem -crl_check_all -CRLfile crls.pem"
        assert verify(place, f"{options} {holder}/{use}.pem") == f"{holder}/{use}.pem: OK\n"


def test_operational_certificates_fit_the_module(place, module):
    seal = x509.load_der_x509_certificate(module.connection.read_file(references.EF_GS_CERT["sig"]))
    for use in USES:
        certificate = exported(place, f"gateway/{use}")
        assert certificate.public_key() == module.public_key(getattr(references, f"WAN_{use.upper()}"))
        assert next(iter(certificate.subject)) in seal.subject
        assert (certificate.not_valid_after_utc - certificate.not_valid_before_utc).days == timedelta(730).days
        gateway.check_certificate(module, certificate, references.ca_key())


def test_a_reading_is_signed_and_encrypted_for_the_participant(place, pki, module):
    participant = pki.participant()
    assert participant.certificates["enc"] == exported(place, "participant/enc")
    gateway.check_certificate(module, participant.certificates["enc"], references.ca_key())
    point, secret = module.agree_as_initiator(participant.certificates["enc"].public_key())
    ephemeral = ec.EllipticCurvePublicKey.from_encoded_point(ec.BrainpoolP256R1(), point)
    assert participant.keys["enc"].exchange(ec.ECDH(), ephemeral) == secret
    signature = gateway.der_signature(module.sign(references.WAN_SIG, hashlib.sha256(b"42 kWh").digest()))
    check = "pkeyutl -verify -rawin -digest sha256 -certin -inkey gateway/sig.pem -in reading -sigfile signature"
    OpenSsl(place / "sm-pki")(check, reading=b"42 kWh".hex(), signature=signature.hex())


def test_a_root_change(place, pki, module):
    after, administrator = gateway.SmPki(place / "pki", root=2), pki.administrator()
    assert (after.root, after.ca, pki.link) == tuple(exported(place, name) for name in ("root-2", "ca-2", "link-1-2"))
    with pytest.raises(TerminalError, match="is not signed"):
        gateway.check_certificate(module, after.ca, references.root_key(1))
    gateway.check_certificate(module, pki.link, references.root_key(1))
    administrator.authenticate(module)
    administrator.import_key(module, references.root_key(2), pki.link.public_key())
    gateway.check_certificate(module, after.ca, references.root_key(2))
    administrator.import_key(module, references.ca_key(2), after.ca.public_key())
    gateway.check_certificate(module, after.administrator().certificates["tls"], references.ca_key(2))

    invoke("pki", "operational", place / "smgw.card", place / "sm-pki" / "next", "--root", 2, "--pki", place / "pki")
    for trust in ("root-2.pem", "root.pem -untrusted link-1-2.pem"):
        options = f"-CAfile {trust} -untrusted ca-2.pem -crl_check_all -CRLfile crls.pem"
        assert verify(place, f"{options} next/tls.pem") == "next/tls.pem: OK\n"
    assert "unable to get local issuer" in verify(place, "-CAfile root.pem -untrusted ca-2.pem next/tls.pem")


@pytest.mark.parametrize(("revoked", "other_list", "depth"), [("maker/sig", "root", 0), ("ca", "ca", 1)])
def test_a_crl_revokes(place, revoked, other_list, depth):
    crl = invoke("pki", "crl", place / f"sm-pki/{revoked}.pem", "--pki", place / "pki").output
    (place / "sm-pki" / "own.crl").write_bytes(crl)
    options = f"-CAfile root.pem -untrusted ca.pem -crl_check_all -CRLfile own.crl -CRLfile {other_list}.crl"
    assert f"at {depth} depth lookup: certificate revoked" in verify(place, f"{options} maker/sig.pem")
    assert ("OK" in verify(place, f"{options} maker/tls.pem")) == (depth == 0)


def test_new_modules_join_the_folders_own_chain(place):
    card = Card.new("smgw", pki=place / "pki")
    module = gateway.connect(card)
    module.pace(PIN)
    stored = x509.load_pem_x509_certificate((place / "pki/sm_pki/root.pem").read_bytes())
    assert module.connection.read_file(1) == stored.public_bytes(Encoding.DER)
    assert len(module.connection.read_file(references.EF_GS_CERT["sig"])) >= 870


def test_mistakes_get_one_line(tmp_path):
    fresh("smgw", stage="pre-personalised").save(tmp_path / "early")
    Card.new("smgw", pki=Pki()).save(tmp_path / "foreign")
    (tmp_path / "other.pem").write_bytes(gateway.SmPki(Pki()).ca.public_bytes(Encoding.PEM))
    (tmp_path / "text").write_text("AAAA")
    for arguments, cause in (
        (("operational", tmp_path / "early", tmp_path / "out"), "has no Key.WAN_TLS yet"),
        (("operational", tmp_path / "foreign", tmp_path / "out"), "sealed by another PKI"),
        (("operational", card_file(tmp_path, "egk"), tmp_path / "out"), "give an smgw"),
        (("crl", tmp_path / "other.pem"), "takes only certificates of"),
        (("crl", tmp_path / "text"), "holds no readable X.509"),
    ):
        (line,) = invoke("pki", *arguments, check=False).stderr.splitlines()
        assert cause in line
    assert not (tmp_path / "out").exists()
