"""The lists, against their schemas, xmlsec1 and the published test list."""

import base64
import errno
import hashlib
import tarfile
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.x509 import ocsp
from lxml import etree
from vcard.services.trust.http import Request

from cos.certificates.elc import ElcCertificate
from cos.wire import tlv
from tests.support.cards import fresh
from tests.support.command_line import invoke
from tests.support.pcsc import require, run
from tests.support.shared import ROOT, shared
from tests.support.trust import (
    ECDSA,
    NAMESPACES,
    authorities,
    certificates,
    fetch,
    number,
    ocsp_address,
    services,
    signer,
    status,
    texts,
    verify,
)
from vcard import Trust
from vcard.services.trust import lists, xades
from vcard.services.trust.addresses import Addresses
from vcard.services.trust.faults import Fault, Kind
from vcard.services.trust.site import Site
from vcard.storage.pki import open_pki

REAL = "trust/tsl/ECC-RSA_TSL-test-10687.xml"


@cache
def schemas():
    names = (f"trust/schemas/ts_102231v030102{part}_xsd.xsd" for part in ("", "_sie", "_additionaltypes"))
    return [etree.XMLSchema(etree.parse(shared(name))) for name in names]


def is_valid(xml):
    return all(schema.validate(etree.fromstring(xml)) for schema in schemas())


def is_valid_qualified(xml):
    return etree.XMLSchema(etree.parse(shared("trust/schemas/ts_119612.xsd"))).validate(etree.fromstring(xml))


def anchor(trust):
    return x509.load_pem_x509_certificate(trust.anchor.read_bytes())


def companion(trust, suffix):
    return fetch(trust.tsl_url.replace(".xml", suffix))


def field(xml, path):
    return texts(etree.fromstring(xml), path)[0]


@pytest.fixture
def xmlsec(trust, tmp_path):
    require("xmlsec1")
    (tmp_path / "root.pem").write_bytes(trust.pki.export()["x509/root-ecc.pem"])

    def verifies(xml, keys=("--trusted-pem", "root.pem", "--untrusted-pem", trust.anchor)):
        (tmp_path / "list.xml").write_bytes(xml)
        command = ("xmlsec1", "--verify", *keys, "--id-attr:Id", "SignedProperties", "list.xml")
        return run(*command, cwd=tmp_path, check=False).returncode == 0

    return verifies


def test_the_list_is_valid_and_signed(trust, xmlsec):
    xml = fetch(trust.tsl_url)
    assert is_valid(xml)
    assert xmlsec(xml)
    assert anchor(trust) in services(xml, "CA/PKC")
    assert fetch(trust.tsl_url.replace("tsl.xml", "anchor.pem")) == trust.anchor.read_bytes()
    assert field(xml, "@Id") == f"ID3{number(xml)}" + field(xml, "//t:ListIssueDateTime").translate(
        str.maketrans("", "", "-:T")
    )
    assert status(trust.ocsp_url, signer(xml), anchor(trust)) == "GOOD"


def test_the_signature_and_its_certificates_have_the_real_shape(trust):
    def shape(xml):
        nodes = etree.fromstring(xml).find("ds:Signature", NAMESPACES).iter()
        return [(node.tag, sorted(node.attrib), node.get("Algorithm"), node.get("Type")) for node in nodes]

    def profile(certificate):
        alike = (x509.KeyUsage, x509.ExtendedKeyUsage, x509.BasicConstraints, x509.CertificatePolicies)
        return {
            each.oid: (each.critical, isinstance(each.value, alike) and each.value) for each in certificate.extensions
        }

    real, ours = shared(REAL).read_bytes(), fetch(trust.tsl_url)
    assert shape(ours) == shape(real)
    assert profile(signer(ours)) == profile(signer(real))
    assert profile(anchor(trust)) == profile(
        x509.load_der_x509_certificate(shared("trust/tsl/tsl-signer-ca.der").read_bytes())
    )
    assert signer(ours).not_valid_after_utc - signer(ours).not_valid_before_utc <= timedelta(days=5 * 365 + 2)


def test_real_cv_certificates_get_their_real_entries():
    def leaves(entry):
        wanted = (node for node in entry.iter() if not len(node) and "StatusStartingTime" not in node.tag)
        return [(etree.QName(node).localname, "".join(node.text.split())) for node in wanted]

    entries = etree.parse(shared(REAL)).xpath("//t:TSPService[.//t:CVCertificate]", namespaces=NAMESPACES)
    assert len(entries) > 10
    for entry in entries:
        certificate = ElcCertificate.parse(base64.b64decode(texts(entry, ".//t:CVCertificate")[0]))
        assert leaves(etree.fromstring(xades.document(lists.cv_certificate(certificate)))) == leaves(entry)


def test_the_list_has_the_cv_roots_and_links(trust):
    listed = {base64.b64decode(each) for each in texts(etree.fromstring(fetch(trust.tsl_url)), "//t:CVCertificate")}
    assert listed == {cvc for name, cvc in trust.pki.export().items() if name.startswith(("cv/root", "cv/link"))}


@pytest.mark.parametrize("profile", ["smcb", "egk", "hba", "gsmckt"])
def test_each_certificate_has_its_ca_and_type_in_one_list(trust, profile):
    ti, qualified = services(fetch(trust.tsl_url), "CA/PKC"), services(fetch(trust.qes_url), "CA/QC")
    for name, certificate in certificates(fresh(profile)).items():
        ca = authorities(trust.pki)[certificate.issuer]
        if ca.issuer == ca.subject:
            assert ca not in ti
            continue
        assert (ca in qualified, ca in ti) == ("QES" in name, "QES" not in name)
        assert texts((ti | qualified)[ca], ".//t:ServiceSupplyPoint") == [trust.ocsp_url]
        policies = certificate.extensions.get_extension_for_class(x509.CertificatePolicies).value
        assert ca in qualified or {each.policy_identifier.dotted_string for each in policies} & {
            *texts(ti[ca], ".//t:ExtensionOID")
        }


def test_the_list_leads_to_the_one_for_qualified_signatures(trust, xmlsec, tmp_path):
    ((certificate, entry),) = services(fetch(trust.tsl_url), "schemerules/DE").items()
    assert f"http://ocsp.vcard.invalid/ {trust.ocsp_url}" in texts(entry, ".//t:InformationValue")
    xml = fetch(texts(entry, ".//t:ServiceSupplyPoint")[0])
    assert (signer(xml), field(xml, "@TSLTag")) == (certificate, "http://uri.etsi.org/19612/TSLTag")
    assert is_valid_qualified(xml)
    assert not is_valid_qualified(xml.replace(b'Address><URI xml:lang="DE"', b"Address><URI"))
    (tmp_path / "signer.der").write_bytes(base64.b64decode(field(xml, "//ds:X509Certificate")))
    assert xmlsec(xml, ("--trusted-der", "signer.der"))
    algorithm, bits, _ = tlv.sequence(tlv.unwrap(fetch(trust.qes_url.replace(".xml", ".sig")), 0x30), 0x30, 0x03, 0x30)
    assert algorithm.hex() == "06092a864886f70d01010b0500"
    certificate.public_key().verify(bits[1:], xml, padding.PKCS1v15(), hashes.SHA256())


def test_the_qualified_lists_signers_have_rsa_keys_like_the_real_ones(trust):
    """gematik's Go library takes their extended key usage only in a certificate without a brainpool key."""
    for xml in (shared(REAL).read_bytes(), fetch(trust.tsl_url)):
        signers = services(xml, "schemerules/DE")
        assert {isinstance(each.public_key(), rsa.RSAPublicKey) for each in signers} == {True}


@pytest.mark.parametrize(
    ("url", "valid", "before", "after"),
    [("tsl_url", is_valid, "inaccord", "revoked"), ("qes_url", is_valid_qualified, "granted", "withdrawn")],
)
def test_a_revoked_ca_keeps_its_history(trust, url, valid, before, after):
    def states():
        xml = fetch(getattr(trust, url))
        assert valid(xml)
        ca, entry = next(iter(services(xml, ("CA/PKC", "CA/QC")).items()))
        assert len(set(texts(entry, "..//t:X509Certificate"))) == 1
        names = [each.rpartition("/")[2] for each in texts(entry, "..//t:ServiceStatus")]
        return ca, names, [datetime.fromisoformat(each) for each in texts(entry, "..//t:StatusStartingTime")]

    assert states()[1] == [before]
    trust.fault("ca-revoked-after")
    ca, names, (revoked, first) = states()
    assert (names, first) == ([after, before], ca.not_valid_before_utc)
    assert timedelta() <= datetime.now(UTC) - revoked < timedelta(minutes=1)
    trust.fault("ca-revoked-before")
    assert states()[1:] == ([after], [first])


def test_every_later_list_repeats_when_a_ca_was_revoked():
    start = datetime(2030, 12, 31, 12, tzinfo=UTC)
    site = Site(open_pki(), Addresses("http://cards"), start)
    site.faults = [Fault(Kind.CA_REVOKED_AFTER, since=start)]
    for days, path in enumerate(("/tsl.xml", "/qes.xml"), 2):
        xml = site.answer(Request("GET", path), start + timedelta(days)).body
        assert field(xml, "//t:TSPService[t:ServiceHistory]/*/t:StatusStartingTime") == "2030-12-31T12:00:00Z"


def test_the_companions(trust):
    xml = fetch(trust.tsl_url)
    assert companion(trust, ".sha2").decode() == hashlib.sha256(xml).hexdigest()
    algorithm, bits, certificate = tlv.sequence(tlv.unwrap(companion(trust, ".sig"), 0x30), 0x30, 0x03, 0x30)
    assert (algorithm.hex(), bits[0]) == ("06082a8648ce3d040302", 0)
    assert x509.load_der_x509_certificate(tlv.encode(0x30, certificate)) == signer(xml)
    signer(xml).public_key().verify(bits[1:], xml, ECDSA)
    verify(response := ocsp.load_der_ocsp_response(companion(trust, ".ocsp")))
    assert (response.certificate_status.name, response.serial_number) == ("GOOD", signer(xml).serial_number)


def test_the_list_changes_only_when_it_must_and_its_number_rises(trust, smcb):
    first = fetch(trust.tsl_url)
    trust.revoke(smcb)
    trust.fault("unknown")
    assert fetch(trust.tsl_url) == first
    numbers = [number(first)]
    for kind in ("ca-unlisted", "type-unlisted"):
        trust.fault(kind)
        numbers.append(number(fetch(trust.tsl_url)))
    for _ in range(2):
        with Trust() as restarted:
            numbers.append(number(fetch(restarted.tsl_url)))
    assert numbers == sorted(set(numbers))
    assert numbers[0] > 10000


def test_the_number_rises_and_nothing_waits_when_the_clock_is_put_back():
    start = datetime(2030, 12, 31, 12, tzinfo=UTC)
    site = Site(open_pki(), Addresses("http://cards"), start)
    first, second = (site.answer(Request("GET", "/tsl.xml"), start - timedelta(days)) for days in (0, 2))
    assert number(first.body) < number(second.body)
    assert (first.delay, second.delay) == (0.25, 0)


def test_a_list_is_renewed_long_before_it_expires():
    start = datetime(2030, 12, 31, 12, tzinfo=UTC)
    site = Site(open_pki(), Addresses("http://cards"), start)
    first, same, later = (site.answer(Request("GET", "/tsl.xml"), start + timedelta(days)) for days in (0, 0.9, 40))
    assert first.body == same.body
    assert field(later.body, "//t:NextUpdate/t:dateTime") == "2031-03-11T12:00:00Z"
    assert number(first.body) < number(later.body) < 2**31


def test_faults_of_a_cas_entry(trust, smcb, aut):
    ca = authorities(trust.pki)[aut.issuer]

    def entry(kind):
        trust.clear_faults()
        trust.fault(kind, card=smcb)
        xml = fetch(trust.tsl_url)
        assert is_valid(xml)
        entries = services(xml, "CA/PKC")
        others = [each for certificate, each in entries.items() if "SMCB" not in certificate.subject.rfc4514_string()]
        assert {texts(each, "t:ServiceStatus")[0][-8:] for each in others} == {"inaccord"}
        return entries.get(ca)

    assert entry("ca-unlisted") is None
    assert "1.2.276.0.76.4.77" not in texts(entry("type-unlisted"), ".//t:ExtensionOID")
    assert texts(entry("no-supply-point"), ".//t:ServiceSupplyPoint") == []
    for kind in ("ca-revoked-before", "ca-revoked-after"):
        state, since = texts(entry(kind), "t:ServiceStatus | t:StatusStartingTime")
        assert state.endswith("/revoked")
        assert (datetime.fromisoformat(since) < aut.not_valid_before_utc) == kind.endswith("before")


def test_faults_of_the_list(trust, xmlsec):
    sound = fetch(trust.tsl_url)

    def under(kind):
        trust.clear_faults()
        trust.fault(kind)
        return fetch(trust.tsl_url)

    with pytest.raises(etree.XMLSyntaxError):
        etree.fromstring(under("list-malformed"))
    assert not is_valid(under("list-invalid"))
    assert b"SignatureValue" not in under("list-unsigned")
    xml = under("list-altered")
    assert is_valid(xml)
    assert not xmlsec(xml)
    ended = datetime.fromisoformat(field(under("list-expired"), "//t:NextUpdate/t:dateTime"))
    assert ended < datetime.now(UTC) - timedelta(days=30)
    assert under("list-unavailable") == 503
    xml = under("same-number")
    assert xmlsec(xml)
    assert (number(xml), field(xml, "@Id") == field(sound, "@Id")) == (number(sound), False)
    xml = under("same-id")
    assert number(under("lower-number")) < number(sound) < number(xml)
    assert field(xml, "@Id") == field(sound, "@Id")
    assert status(trust.ocsp_url, signer(under("signer-revoked")), anchor(trust)) == "REVOKED"
    assert signer(under("signer-expired")).not_valid_after_utc < datetime.now(UTC)
    usages = signer(under("signer-usage")).extensions.get_extension_for_class(x509.ExtendedKeyUsage).value
    assert x509.ObjectIdentifier("0.4.0.2231.3.0") not in usages
    xml = under("next-anchor")
    assert xmlsec(xml)
    (announced,) = services(xml, "TSLServiceCertChange")
    xml = under("new-anchor")
    assert not xmlsec(xml)
    signer(xml).verify_directly_issued_by(announced)


def test_text_stays_text():
    text = "<a>&amp;\"']]>ä"
    node = etree.fromstring(xades.document(xades.element("Name", {"lang": text}, text)))
    assert (node.text, node.get("lang"), len(node)) == (text, text, 0)


def test_an_export_has_the_list_and_its_anchor(trust, xmlsec, tmp_path):
    invoke("pki", "export", tmp_path / "out", "--trust-name", "cards:80")
    assert (tmp_path / "out/tsl/anchor.pem").read_bytes() == trust.anchor.read_bytes()
    xml = (tmp_path / "out/tsl/tsl.xml").read_bytes()
    assert xmlsec(xml)
    assert field(xml, "//t:TSLLocation") == "http://cards:80/tsl.xml"
    ca = x509.load_pem_x509_certificate((tmp_path / "out/x509/ca-smcb-rsa.pem").read_bytes())
    assert (ca in services(xml, "CA/PKC"), ocsp_address(ca)) == (True, "http://cards:80/ocsp")


def test_a_read_only_folder_of_the_first_release_serves_its_cards(tmp_path, monkeypatch):
    with tarfile.open(ROOT / "tests/robustness/version1.tar.xz") as archive:
        archive.extractall(tmp_path)
    folder, make_folder = tmp_path / "pki", Path.mkdir
    before = set(folder.rglob("*"))
    pem = {path: x509.load_pem_x509_certificate(path.read_bytes()) for path in before if path.suffix == ".pem"}
    issuers = {certificate.subject: certificate for certificate in pem.values()}

    def read_only(path, *arguments, **options):  # File modes would not stop root.
        if folder in path.parents:
            raise OSError(errno.EROFS, "Read-only file system")
        make_folder(path, *arguments, **options)

    monkeypatch.setattr("vcard.storage.pki.create_folder", read_only)
    with Trust(folder) as trust:
        assert is_valid(fetch(trust.tsl_url))
        for profile in ("egk", "hba", "smcb", "egk-g1", "smcb-g1"):
            for certificate in certificates(trust.follow(tmp_path / f"{profile}.card")).values():
                assert status(trust.ocsp_url, certificate, issuers[certificate.issuer]) == "GOOD"
        listed = {each.subject: each for each in services(fetch(trust.tsl_url), "CA/PKC")}
        for certificate in certificates(trust.follow(tmp_path / "smcb.card")).values():
            certificate.verify_directly_issued_by(ca := listed[certificate.issuer])
            assert ocsp_address(ca) == trust.ocsp_url
            for each in (ca, issuers[ca.subject]):
                assert status(trust.ocsp_url, each, issuers[ca.issuer]) == "GOOD"
    assert set(folder.rglob("*")) == before
