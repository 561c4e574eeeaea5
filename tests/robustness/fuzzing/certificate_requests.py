"""Certificate requests: refused in one line, or answered with certificates that read back and chain."""

import base64
from functools import cache

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from cos.wire.tlv import encode
from profiles.pki import Pki
from tests.robustness.fuzzing.mutation import mutate_der
from tests.robustness.fuzzing.target import Target
from tests.robustness.harness.watch import require
from tests.support import certificate_requests as made
from vcard import ProfileError, VcardError
from vcard.terminal.gateway import Purpose, SmPki

_CONTACT = encode(0x30, bytes.fromhex("0603551D11"), encode(0x04, encode(0x30, encode(0x81, b"a@b.example"))))
_PARTICIPANT = "L=Köln,serialNumber=2,C=DE,OU=1,O=SM-Test-PKI-DE,CN=A.EMT.MAK"


@cache
def _pki():
    return SmPki(Pki())


def _request(data):
    try:
        certificates = _pki().certify_request(data)
    except (VcardError, ProfileError) as error:
        require("\n" not in str(error), "the refusal has several lines")
        return
    require(bool(certificates), "the request is neither refused nor answered")
    for certificate in certificates.values():
        again = x509.load_der_x509_certificate(certificate.public_bytes(Encoding.DER))
        again.verify_directly_issued_by(_pki().ca)
        require("O=SM-Test-PKI-DE" in again.subject.rfc4514_string(), "the certificate is not marked as a test's")
        require(len(again.extensions) >= 7, "the certificate lacks an extension")


def _signed(data):
    """The input gets a right proof of possession, as either kind of request, so that it reaches the checks behind."""
    _request(made.pkcs10(data))
    _request(encode(0x30, made.message(data, made.sign(made.KEYS[0], data))))


def _contents():
    yield made.request_info()
    yield made.request_info(_PARTICIPANT, extensions=made.USAGES["tls"] + _CONTACT)
    for purpose in made.USAGES:
        yield made.cert_request(made.KEYS[0].public_key(), purpose, _PARTICIPANT)


def _requests():
    maker, plain = _pki().maker(), made.pkcs10(made.request_info())
    yield from (plain, made.crmf(), made.first_request(made.crmf()), base64.b64encode(made.crmf(["enc"])))
    yield x509.load_der_x509_csr(plain).public_bytes(Encoding.PEM)
    yield made.renewal(made.crmf(["sig"]), maker.keys[Purpose.SIG], maker.certificates[Purpose.SIG])


TARGETS = {
    "request": Target(_request, _requests, 5_000, mutate_der),
    "request-content": Target(_signed, _contents, 5_000, mutate_der),
}
