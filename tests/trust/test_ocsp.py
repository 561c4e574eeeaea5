"""The responder, against RFC 6960, OpenSSL and the answers of gematik's test responder."""

import base64
import time
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import pytest
from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import ocsp

from cos.crypto.rsa import RsaPrivateKey
from cos.model.files import TransparentFile
from cos.wire import tlv
from profiles import catalog
from profiles.pki.authorities import components
from tests.support.cards import fresh
from tests.support.pcsc import require, run
from tests.support.shared import shared
from tests.support.trust import (
    AUT,
    ask,
    authorities,
    cert_hash,
    certificates,
    fetch,
    ocsp_address,
    question,
    services,
    sha256,
    status,
    verify,
)
from vcard import Rig, Slot, Trust, VcardError
from vcard.services.trust import ocsp as messages

MALFORMED = bytes.fromhex("30030A0101")


def offset(moment):
    return (moment - datetime.now(UTC)).total_seconds()


@pytest.mark.parametrize("profile", [name for name in catalog.names() if name not in ("smgw", "kvk")])
def test_every_certificate_on_a_card_is_good(trust, profile):
    trust.add(card := fresh(profile))
    listed = services(fetch(trust.tsl_url), "Certstatus/OCSP") | services(fetch(trust.qes_url), "OCSP/QC")
    assert certificates(card)
    for certificate in certificates(card).values():
        response = ask(trust.ocsp_url, certificate)
        assert response.certificate_status.name == "GOOD"
        assert cert_hash(response.single_extensions) == sha256(certificate)
        verify(response)
        (responder,) = response.certificates
        responder.verify_directly_issued_by(authorities()[certificate.issuer])
        assert responder in listed
        assert type(responder.public_key()) is type(authorities()[certificate.issuer].public_key())


def test_each_ca_names_a_responder_that_knows_it(trust):
    served = x509.load_pem_x509_certificates(fetch(trust.tsl_url.replace("tsl.xml", "cas.pem")))
    roots = x509.load_pem_x509_certificates(fetch(trust.tsl_url.replace("tsl.xml", "roots.pem")))
    assert (len(served), {each.issuer for each in served}) == (10, {each.subject for each in roots})
    stored, live = (
        [each for each in authorities(pki).values() if "-CA" in each.subject.rfc4514_string().split(",")[0]]
        for pki in (None, trust.pki)
    )
    assert [(each.subject, each.public_key()) for each in stored] == [
        (each.subject, each.public_key()) for each in live
    ]
    for cas, url in ((stored, "http://127.0.0.1:8470/ocsp"), (live + served, trust.ocsp_url)):
        assert len(cas) > 10
        for ca in cas:
            ca.verify_directly_issued_by(authorities()[ca.issuer])
            assert ocsp_address(ca) == url
            assert cert_hash(ask(trust.ocsp_url, ca).single_extensions) == sha256(ca)


def test_no_rsa_key_is_sought(monkeypatch, trust):
    monkeypatch.setattr(RsaPrivateKey, "generate", None)
    with Trust() as first, Trust() as second:
        responders = [services(fetch(each.tsl_url), "Certstatus/OCSP").keys() for each in (first, second)]
        assert responders[0] == responders[1]
        assert fetch(first.qes_url).startswith(b"<?xml")


@pytest.mark.parametrize("path", ["", "/", "//", "/ocsp/", "/ecc-ocsp", "/ecc-ocsp/", "/Muster/ocsp"])
def test_the_responder_is_at_any_address_that_a_card_names(trust, aut, path):
    """RFC 6960 A.1 appends a slash to it."""
    url, request = trust.ocsp_url.removesuffix("/ocsp") + path, question(aut, nonce=b"\xff" * 8)
    text = base64.b64encode(request).decode()
    assert "//" in text
    for body in (fetch(url, request), fetch(f"{url}/{text}"), fetch(f"{url}/{quote(text, safe='')}")):
        assert ocsp.load_der_ocsp_response(body).certificate_status.name == "GOOD"


def test_each_question_gets_its_answer_from_the_first_ones_responder(trust, smcb, aut):
    asked = [aut, certificates(smcb)["EF.C.HCI.AUT.R2048"], aut]
    entries = (tlv.unwrap(tlv.unwrap(tlv.unwrap(question(each), 0x30), 0x30), 0x30) for each in asked)
    body = fetch(trust.ocsp_url, tlv.encode(0x30, tlv.encode(0x30, tlv.encode(0x30, *entries))))
    response = ocsp.load_der_ocsp_response(body)
    assert [each.serial_number for each in response.responses] == [each.serial_number for each in asked]
    assert response.certificates[0].issuer == aut.issuer


def test_an_answer_may_carry_the_responders_ca(trust, aut):
    trust.fault("responder-chain")
    verify(response := ask(trust.ocsp_url, aut))
    assert response.certificates[1:] == [authorities(trust.pki)[aut.issuer]]
    assert response.certificate_status.name == "GOOD"


def test_the_unlisted_rsa_responder_has_no_listed_key(trust, smcb):
    trust.fault("unlisted-responder")
    verify(response := ask(trust.ocsp_url, certificates(smcb)["EF.C.HCI.AUT.R2048"]))
    listed = services(fetch(trust.tsl_url), ("OCSP", "PKC", "DE"))
    assert response.certificates[0].public_key() not in [each.public_key() for each in listed]


def test_the_connector_and_the_cas_are_good_without_a_card(trust):
    for family in components.FAMILIES:
        for holder in (components.connector, components.issuer, components.cross_certified):
            assert status(trust.ocsp_url, holder(trust.pki, family).certificate) == "GOOD"


@pytest.mark.parametrize("family", ["R2048", "E256"])
def test_openssl_verifies_good_revoked_and_unknown(trust, smcb, family, tmp_path):
    require("openssl")
    own = certificates(smcb)[f"EF.C.HCI.AUT.{family}"]
    ca = authorities()[own.issuer]
    for name, certificate in {"card": own, "ca": ca, "root": authorities()[ca.issuer]}.items():
        (tmp_path / name).write_bytes(certificate.public_bytes(Encoding.PEM))

    def openssl(*which):
        command = ("openssl", "ocsp", "-no_proxy", "127.0.0.1", "-url", trust.ocsp_url, "-CAfile", "root")
        result = run(*command, "-issuer", "ca", *which, cwd=tmp_path)
        assert result.stderr == "Response verify OK\n"  # It would also warn of a missing nonce.
        return result.stdout

    both = openssl("-cert", "card", "-serial", "5")
    assert "card: good" in both
    assert "5: unknown" in both
    trust.revoke(smcb, time="2025-03-01T12:00+01:00", reason="key-compromise")
    revoked = openssl("-cert", "card")
    assert "card: revoked" in revoked
    assert "Reason: keyCompromise\n\tRevocation Time: Mar  1 11:00:00 2025 GMT" in revoked


@pytest.mark.parametrize("name", ["good", "revoked"])
def test_an_answer_has_the_shape_of_a_real_one(trust, smcb, aut, name):
    real = ocsp.load_der_ocsp_response(shared(f"trust/ocsp/{name}.ocsp.der").read_bytes())
    about = x509.load_der_x509_certificate(shared(f"trust/ocsp/{name}.certificate.der").read_bytes())
    if name == "revoked":
        trust.revoke(smcb)
    ours = ask(trust.ocsp_url, aut)
    for response, certificate in ((real, about), (ours, aut)):
        assert response.certificate_status.name == name.upper()
        assert response.responder_name == response.certificates[0].subject
        assert response.next_update_utc is None
        assert not any(each.critical for each in response.single_extensions)
        assert cert_hash(response.single_extensions) == sha256(certificate)
    assert -5 < offset(ours.produced_at_utc) <= 0
    assert ours.this_update_utc == ours.produced_at_utc

    # Our reader takes a real CertID, and knows nothing of it.
    builder = ocsp.OCSPRequestBuilder().add_certificate_by_hash(
        real.issuer_name_hash, real.issuer_key_hash, real.serial_number, real.hash_algorithm
    )
    answer = ocsp.load_der_ocsp_response(fetch(trust.ocsp_url, builder.build().public_bytes(Encoding.DER)))
    assert (answer.certificate_status.name, answer.serial_number) == ("UNKNOWN", about.serial_number)


@pytest.mark.parametrize("algorithm", [hashes.SHA1, hashes.SHA256, hashes.SHA512])
@pytest.mark.parametrize("escape", [str, lambda text: quote(text, safe="")])
def test_get_repeats_the_cert_id_and_the_nonce(trust, aut, algorithm, escape):
    request = question(aut, algorithm=algorithm, nonce=b"\xff" * 32)
    body = fetch(f"{trust.ocsp_url}/{escape(base64.b64encode(request).decode())}")
    response = ocsp.load_der_ocsp_response(body)
    assert response.certificate_status.name == "GOOD"
    assert response.extensions.get_extension_for_class(x509.OCSPNonce).value.nonce == b"\xff" * 32
    assert next(iter(messages.parse_request(request).questions)) in body


def test_other_certificates_are_unknown(trust, aut):
    assert status(trust.ocsp_url, aut, authorities()[authorities()[aut.issuer].issuer]) == "UNKNOWN"
    response = ask(trust.ocsp_url, certificates(fresh("smcb", institution="Never served"))[AUT])
    verify(response)
    assert (response.certificate_status.name, list(response.single_extensions)) == ("UNKNOWN", [])


def test_a_forged_certificate_on_a_card_is_unknown(trust, smcb, aut):
    serial = tlv.integer(aut.serial_number)
    file = smcb.system.find(AUT, TransparentFile)
    file.body = file.body.replace(serial, tlv.integer(aut.serial_number ^ 1))
    smcb.system.find("EF.C.HCI.ENC.E256", TransparentFile).body = b"\x30\x82\x01"
    assert status(trust.ocsp_url, x509.load_der_x509_certificate(file.body)) == "UNKNOWN"


def test_cards_that_come_go_and_are_renewed(aut):
    rig = Rig([Slot(0, "test")])
    renewed = certificates(fresh("smcb", institution="Never served"))[AUT]
    with Trust() as trust:
        trust.watch(rig)
        assert status(trust.ocsp_url, aut) == "UNKNOWN"
        slot = rig.insert(fresh("smcb"))
        slot.card.system.find(AUT, TransparentFile).body = renewed.public_bytes(Encoding.DER) + bytes(9)
        slot.eject()
        assert [status(trust.ocsp_url, each) for each in (aut, renewed)] == ["GOOD", "GOOD"]
        for certificate in certificates(rig.insert("hba").card).values():
            (access,) = certificate.extensions.get_extension_for_class(x509.AuthorityInformationAccess).value
            assert access.access_location.value == trust.ocsp_url
    assert (rig.pki, len(slot.events.listeners)) == (None, len(Slot(0, "unwatched").events.listeners))


def test_revoking_strikes_only_what_is_named(trust, smcb):
    trust.add(other := fresh("smcb-g1"))
    assert trust.revoke(smcb, only="aut.e") == [AUT]
    assert "EF.C.SMKT.CA" not in trust.revoke(other)
    states = {name: status(trust.ocsp_url, each) for name, each in certificates(smcb).items()}
    assert [name for name, state in states.items() if state != "GOOD"] == [AUT]
    trust.restore(smcb)
    assert status(trust.ocsp_url, certificates(smcb)[AUT]) == "GOOD"
    assert status(trust.ocsp_url, certificates(other)["EF.C.SMKT.AUT"]) == "REVOKED"
    with pytest.raises(VcardError, match="no certificate from the TI's CAs"):
        trust.revoke(fresh("smgw"))


@pytest.mark.parametrize(
    ("kind", "holds"),
    [
        ("unknown", lambda got, _: got.certificate_status.name == "UNKNOWN"),
        ("no-cert-hash", lambda got, _: not cert_hash(got.single_extensions) and not cert_hash(got.extensions)),
        (
            "misplaced-cert-hash",
            lambda got, own: cert_hash(got.extensions) == sha256(own) and not got.single_extensions,
        ),
        ("wrong-cert-hash", lambda got, own: cert_hash(got.single_extensions) not in (None, sha256(own))),
        ("no-responder-certificate", lambda got, _: got.certificates == []),
        ("other-cert-id", lambda got, own: got.serial_number != own.serial_number),
        ("try-later", lambda got, _: got.response_status.name == "TRY_LATER"),
        ("produced-past", lambda got, _: got.this_update_utc - got.produced_at_utc == timedelta(seconds=45)),
        ("produced-future", lambda got, _: 38 < offset(got.produced_at_utc) <= 45),
        ("this-update-future", lambda got, _: 38 < offset(got.this_update_utc) <= 45),
        ("next-update-past", lambda got, _: got.next_update_utc and -55 < offset(got.next_update_utc) <= -45),
    ],
)
def test_a_fault_strikes_its_card_until_it_is_cleared(trust, smcb, aut, kind, holds):
    trust.add(egk := fresh("egk"))
    spared = certificates(egk)["EF.C.CH.AUT.E256"]
    trust.fault(kind, card=smcb)
    assert holds(ask(trust.ocsp_url, aut), aut)
    assert not holds(ask(trust.ocsp_url, spared), spared)
    trust.clear_faults()
    assert not holds(ask(trust.ocsp_url, aut), aut)


def test_faults_of_the_signature_and_of_http(trust, aut):
    trust.fault("unlisted-responder")
    verify(response := ask(trust.ocsp_url, aut))
    assert response.certificates[0] not in services(fetch(trust.tsl_url), "Certstatus/OCSP")
    trust.fault("bad-signature")
    with pytest.raises(InvalidSignature):
        verify(ask(trust.ocsp_url, aut))
    trust.fault("delay", 0.3)
    start = time.monotonic()
    ask(trust.ocsp_url, aut)
    assert time.monotonic() - start >= 0.3
    trust.fault("http-500")
    assert fetch(trust.ocsp_url, question(aut)) == 500
    verify(ocsp.load_der_ocsp_response(fetch(trust.tsl_url.replace(".xml", ".ocsp"))))


def test_malformed_requests(trust, aut):
    good = question(aut)
    entries = tlv.unwrap(tlv.unwrap(tlv.unwrap(good, 0x30), 0x30), 0x30)
    critical = tlv.encode(0xA2, tlv.encode(0x30, tlv.encode(0x30, bytes.fromhex("06022A03 0101FF 0400"))))
    parts = [
        tlv.encode(0x30),
        tlv.encode(0x30, entries * 17),
        bytes.fromhex("A003020101") + tlv.encode(0x30, entries),
        tlv.encode(0x30, entries) + critical,
    ]
    for body in [b"", b"text", good[:-1], good + b"\0", *(tlv.encode(0x30, tlv.encode(0x30, each)) for each in parts)]:
        assert fetch(trust.ocsp_url, body) == MALFORMED
    assert fetch(f"{trust.ocsp_url}/%C3%A4") == MALFORMED
    assert fetch(trust.ocsp_url, good, "text/plain") == 415


@pytest.mark.parametrize(
    ("before", "own", "after", "taken"),
    [
        ("A003020100", "", "", True),  # the version, although it is the default
        ("", "A00A 3008 3006 06022A03 0400", "A20D 300B 3009 06022A03 010100 0400", True),
        ("", "A00D 300B 3009 06022A03 0101FF 0400", "", False),
        ("", "0500", "", False),
        ("", "", "A003020100", False),
        ("", "", "3000", False),
        ("", "", "A200", False),
        ("", "", "A20A 3008 3106 06022A03 0400", False),
        ("", "", "A208 3006 3004 06022A03", False),
        ("", "", "A206 3004 3002 0400", False),
        ("", "", "A20A 3008 3006 06022A83 0400", False),
        ("", "", "A20C 300A 3008 06022A03 0100 0400", False),
    ],
)
def test_each_member_of_a_request_has_its_place_and_type(aut, before, own, after, taken):
    """RFC 6960 4.1.1. The cases surround the list of requests, and `own` follows the CertID."""
    cert_id = question(aut)
    for _ in range(4):
        cert_id = tlv.unwrap(cert_id, 0x30)
    listed = tlv.encode(0x30, tlv.encode(0x30, cert_id, bytes.fromhex(own)))
    request = tlv.encode(0x30, tlv.encode(0x30, bytes.fromhex(before), listed, bytes.fromhex(after)))
    if taken:
        assert messages.parse_request(request).questions == [cert_id]
    else:
        with pytest.raises(messages.MalformedError):
            messages.parse_request(request)


@pytest.mark.parametrize("wrap", [bytes, lambda nonce: tlv.encode(0x04, nonce)], ids=["bare", "wrapped"])
@pytest.mark.parametrize(("size", "taken"), [(0, False), (1, True), (33, True), (128, True), (129, False)])
def test_a_nonce_has_1_to_128_bytes(trust, aut, wrap, size, taken):
    """RFC 9654 2.1."""
    extension = tlv.encode(0x30, bytes.fromhex("06092B0601050507300102"), tlv.encode(0x04, wrap(b"n" * size)))
    entries = tlv.unwrap(tlv.unwrap(question(aut), 0x30), 0x30)
    body = fetch(
        trust.ocsp_url, tlv.encode(0x30, tlv.encode(0x30, entries, tlv.encode(0xA2, tlv.encode(0x30, extension))))
    )
    assert extension in body if taken else body == MALFORMED


def test_a_signed_request_is_answered(trust, aut):
    """RFC 6960 4.1.2 leaves it to the responder whether it checks the signature."""
    name = tlv.encode(0xA1, tlv.encode(0xA4, aut.subject.public_bytes()))
    signature = tlv.encode(0xA0, tlv.encode(0x30, bytes.fromhex("300A06082A8648CE3D040302 03020000")))
    entries = tlv.unwrap(tlv.unwrap(question(aut), 0x30), 0x30)
    body = fetch(trust.ocsp_url, tlv.encode(0x30, tlv.encode(0x30, name, entries), signature))
    assert ocsp.load_der_ocsp_response(body).certificate_status.name == "GOOD"
