"""The cards' X.509 certificates, judged by openssl and against those on gematik's test cards."""

import shutil
import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import NameOID
from lxml import etree
from pyasn1.codec.der.encoder import encode
from pyasn1.type.univ import Integer

from cos.model.keys import PrivateKey
from profiles.errors import ProfileError
from profiles.pki.keys import new_elc_key
from profiles.pki.validity import authority_period
from profiles.pki.x509 import Issuer, service_name
from tests.support.cards import fresh
from tests.support.shared import shared, unavailable
from vcard.storage.pki import export_pki, open_pki

IMAGES = {
    "smcb": "SMC_B_80276883110000168650_gema5.xml",
    "egk": "EGK_80276883110000168584_gema5.xml",
    "hba": "HBA_80276883110000220885_gema5.xml",
}


def certificates(card):
    files = (each for each in card.system.root.walk() if each.name.startswith("EF.C.") and each.body[:1] == b"\x30")
    return {file.name: x509.load_der_x509_certificate(file.body) for file in files}


def extension(certificate, kind):
    return next((each.value for each in certificate.extensions if isinstance(each.value, kind)), None)


def profession(certificate):
    return extension(certificate, x509.Admissions)[0].profession_infos[0]


def subject(certificate, oid):
    return [attribute.value for attribute in certificate.subject.get_attributes_for_oid(oid)]


@pytest.fixture(scope="module")
def openssl_verify(tmp_path_factory):
    if not shutil.which("openssl"):
        unavailable("openssl is not installed")
    trust = tmp_path_factory.mktemp("trust")
    export_pki(open_pki(), trust)

    def verify(certificate, *options):
        command = ["openssl", "verify", "-x509_strict", "-CAfile", "roots.pem", "-untrusted", "cas.pem", *options]
        pem = certificate.public_bytes(Encoding.PEM).decode()
        result = subprocess.run(command, input=pem, cwd=trust, capture_output=True, text=True, check=False)
        return result.stdout + result.stderr

    return verify


@pytest.mark.parametrize(("profile", "count"), [("smcb", 6), ("egk", 8), ("hba", 6)])
def test_every_certificate_chains_to_the_exported_roots_and_fits_its_key(openssl_verify, profile, count):
    card = fresh(profile)
    found = certificates(card)
    assert len({each.public_key().public_numbers() for each in found.values()}) == count
    for name, certificate in found.items():
        assert openssl_verify(certificate) == "stdin: OK\n"
        key = card.system.find(name.replace("EF.C.", "PrK."), PrivateKey).key
        assert certificate.public_key() == key.public.native
        assert subject(certificate, NameOID.COMMON_NAME)[0].endswith("TEST-ONLY")


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"validity": "expired"}, "certificate has expired"),
        ({"validity": "future"}, "certificate is not yet valid"),
        ({"issuer": "untrusted"}, "unable to get local issuer certificate"),
    ],
)
def test_certificates_that_must_fail(openssl_verify, settings, complaint):
    for certificate in certificates(fresh("smcb", **settings)).values():
        assert complaint in openssl_verify(certificate)


@pytest.mark.parametrize(("profile", "settings"), [("smcb", {}), ("egk", {}), ("hba", {"role": "dentist"})])
def test_they_are_shaped_like_gematiks(profile, settings):
    image = etree.parse(shared(f"images/{IMAGES[profile]}"))
    for name, ours in certificates(fresh(profile, **settings)).items():
        (body,) = image.xpath(f"//child[@id='{name}']/attributes/attribute[@id='body']/text()")
        theirs = x509.load_der_x509_certificate(bytes.fromhex(body))
        assert {(each.oid, each.critical) for each in ours.extensions} == {
            (each.oid, each.critical) for each in theirs.extensions
        }, name
        for kind in (x509.KeyUsage, x509.ExtendedKeyUsage, x509.BasicConstraints):
            assert extension(ours, kind) == extension(theirs, kind), name
        assert unrecognised(ours) == unrecognised(theirs), name
        assert policies(ours) == policies(theirs), name
        assert [{each.oid for each in rdn} for rdn in ours.subject.rdns] == [
            {each.oid for each in rdn} for rdn in theirs.subject.rdns
        ], name
        assert profession(ours).profession_items == profession(theirs).profession_items
        assert profession(ours).profession_oids == profession(theirs).profession_oids
        assert ours.signature_algorithm_oid == theirs.signature_algorithm_oid


def unrecognised(certificate):
    return {each.value for each in certificate.extensions if isinstance(each.value, x509.UnrecognizedExtension)}


def policies(certificate):
    """Leave out the one under an issuer's private enterprise number."""
    oids = (policy.policy_identifier.dotted_string for policy in extension(certificate, x509.CertificatePolicies))
    return {oid for oid in oids if not oid.startswith("1.3.6.1.4.1.")}


def test_serial_numbers_differ_but_all_take_7_bytes():
    """Of plain random numbers one in 256 is shorter, and so would be a generation 1 file that holds the certificate."""
    key, name, period = new_elc_key(), service_name("a", "b"), authority_period()
    serials = {Issuer.root(name, key, period).certificate.serial_number for _ in range(2000)}
    assert len(serials) == 2000
    assert {len(encode(Integer(serial))) for serial in serials} == {2 + 7}  # gematik's have 5 to 7


def test_an_institutions_names_survive():
    name = 'Apotheke "Zum Löwen" & Söhne, <Łódź>+CN=x'
    card = fresh("smcb", role="Apotheke", institution=name, telematik_id="3-01.2.2026001", ocsp_url="http://[::1]:8/a")
    for certificate in certificates(card).values():
        assert subject(certificate, NameOID.COMMON_NAME) == [f"{name} TEST-ONLY"]
        assert profession(certificate).registration_number == "3-01.2.2026001"
        assert [oid.dotted_string for oid in profession(certificate).profession_oids] == ["1.2.276.0.76.4.54"]
        assert extension(certificate, x509.AuthorityInformationAccess)[0].access_location.value == "http://[::1]:8/a"


def test_a_long_name_is_cut_and_keeps_its_mark():
    for certificate in certificates(fresh("smcb", institution="x" + "ü" * 127)).values():
        assert subject(certificate, NameOID.COMMON_NAME) == ["x" + "ü" * 26 + " TEST-ONLY"]


def test_given_names_with_addition_and_prefix_stay_within_64_characters():
    card = fresh("egk", first_name="Ä" * 45, name_addition="Freifrau und Gräfin", name_prefix="von der")
    assert subject(certificates(card)["EF.C.CH.AUT.E256"], NameOID.GIVEN_NAME) == ["Ä" * 45 + " Freifrau und Gräfi"]


@pytest.mark.parametrize(
    ("profile", "role", "start"),
    [
        ("smcb", "physician", "1-SMC-B-Testkarte-"),
        ("smcb", "psychotherapist", "1-2-"),
        ("smcb", "therapist", "10-67.247"),
        ("smcb-g1", "therapist", "10-67.247"),
        ("hba", "psychotherapist", "4-"),
        ("hba", "therapist", "10-67.236"),
    ],
)
def test_the_telematik_id_is_in_the_holders_sector(profile, role, start):
    numbers = {
        profession(each).registration_number
        for name, each in certificates(fresh(profile, role=role)).items()
        if extension(each, x509.Admissions) and ".SMKT." not in name  # a terminal has no Telematik-ID
    }
    assert [number[: len(start)] for number in numbers] == [start]


@pytest.mark.parametrize(
    ("profile", "professions", "arcs"), [("smcb", "Arzt + 53", [50, 53]), ("hba", "46, 1.2.276.0.76.4.47", [46, 47])]
)
def test_what_real_certificates_vary_in(openssl_verify, profile, professions, arcs):
    given = {"email": "o'a+b@praxis.example", "subject_serial_number": "16.802", "crl_url": "http://crl.example/a.crl"}
    for certificate in certificates(fresh(profile, professions=professions, **given)).values():
        assert openssl_verify(certificate) == "stdin: OK\n"
        assert list(extension(certificate, x509.SubjectAlternativeName)) == [x509.RFC822Name(given["email"])]
        assert subject(certificate, NameOID.SERIAL_NUMBER) == ["16.802"]
        assert extension(certificate, x509.CRLDistributionPoints)[0].full_name[0].value == given["crl_url"]
        infos = extension(certificate, x509.Admissions)[0].profession_infos
        assert [each.profession_oids[0].dotted_string for each in infos] == [f"1.2.276.0.76.4.{arc}" for arc in arcs]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("email", "jörg@praxis.example"),
        ("email", "Max <max@praxis.example>"),
        ("email", "a..b@praxis.example"),
        ("subject_serial_number", "1_2"),
        ("subject_serial_number", "1" * 65),
        ("crl_url", "crl.example"),
        ("professions", "hospital"),
        ("professions", "30,31,32"),
    ],
)
def test_what_no_certificate_holds_is_refused(name, value):
    with pytest.raises(ProfileError, match=f"{name} cannot be"):
        fresh("hba", **{name: value})


@pytest.mark.parametrize(("profile", "arc"), [("smcb", 163), ("egk", 163), ("hba", 145)])
def test_the_cas_carry_the_policy_of_what_they_issue(openssl_verify, profile, arc):
    for certificate in certificates(fresh(profile)).values():
        assert openssl_verify(certificate, "-explicit_policy", "-policy", f"1.2.276.0.76.4.{arc}") == "stdin: OK\n"
        assert "no explicit policy" in openssl_verify(certificate, "-explicit_policy", "-policy", "2.999")


def test_names_too_long_for_the_file_are_refused():
    names = dict.fromkeys(("first_name", "last_name", "city"), "李" * 60)
    with pytest.raises(ProfileError, match="its file holds 1900; shorten street"):
        fresh("smcb", street="李" * 64, **names)


def test_the_insured_person_is_named_except_under_the_pseudonym():
    card = fresh("egk", kvnr="X110630769", last_name="Dåmmer-Ørsted", insurer_id=109500969)
    for name, certificate in certificates(card).items():
        units = subject(certificate, NameOID.ORGANIZATIONAL_UNIT_NAME)
        if "AUTN" in name or "ENCV" in name:
            assert units == ["109500969"]
            assert "Ørsted" not in certificate.subject.rfc4514_string()
        else:
            assert units == ["109500969", "X110630769"]
            assert subject(certificate, NameOID.SURNAME) == ["Dåmmer-Ørsted"]
