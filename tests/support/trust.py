"""A client of the trust services that shares no code with them."""

import base64
import hashlib
import urllib.error
import urllib.request
from functools import cache

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import ocsp
from lxml import etree

from cos.model.files import TransparentFile
from cos.wire import tlv
from vcard.storage.pki import open_pki

AUT = "EF.C.HCI.AUT.E256"
CERT_HASH = x509.ObjectIdentifier("1.3.36.8.3.13")
NAMESPACES = {"t": "http://uri.etsi.org/02231/v2#", "ds": "http://www.w3.org/2000/09/xmldsig#"}
ECDSA = ec.ECDSA(hashes.SHA256())

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(url, body=None, content_type="application/ocsp-request"):
    """Return the answer's body, or its status if that is an error."""
    try:
        with _direct.open(urllib.request.Request(url, body, {"Content-Type": content_type}), timeout=30) as answer:
            return answer.read()
    except urllib.error.HTTPError as error:
        with error:
            return error.code


def certificates(card):
    files = (each for each in card.system.root.walk() if isinstance(each, TransparentFile))
    bodies = {file.name: file.body for file in files if file.name.startswith("EF.C.") and file.body[:1] == b"\x30"}
    return {name: x509.load_der_x509_certificate(body[: tlv.read(body)[2]]) for name, body in bodies.items()}


@cache
def authorities(pki=None):
    """The exported certificates by their subjects."""
    pems = (pem for name, pem in (pki or open_pki()).export().items() if name.startswith(("x509/", "zda/transport")))
    return {each.subject: each for pem in pems for each in x509.load_pem_x509_certificates(pem)}


def question(certificate, issuer=None, algorithm=hashes.SHA1, nonce=None):
    builder = ocsp.OCSPRequestBuilder()
    builder = builder.add_certificate(certificate, issuer or authorities()[certificate.issuer], algorithm())
    if nonce:
        builder = builder.add_extension(x509.OCSPNonce(nonce), critical=False)
    return builder.build().public_bytes(Encoding.DER)


def ask(url, certificate, issuer=None, **options):
    return ocsp.load_der_ocsp_response(fetch(url, question(certificate, issuer, **options)))


def status(url, certificate, issuer=None):
    return ask(url, certificate, issuer).certificate_status.name


def ocsp_address(certificate):
    (access,) = certificate.extensions.get_extension_for_class(x509.AuthorityInformationAccess).value
    return access.access_location.value


def cert_hash(extensions):
    """The SHA-256 in certHash, or None."""
    values = [each.value.value for each in extensions if each.oid == CERT_HASH]
    assert all(value[:-32] == bytes.fromhex("3031 300D 0609608648016503040201 0500 0420") for value in values)
    return values[0][-32:] if values else None


def sha256(certificate):
    return hashlib.sha256(certificate.public_bytes(Encoding.DER)).digest()


def verify(response):
    key = response.certificates[0].public_key()
    scheme = (padding.PKCS1v15(), hashes.SHA256()) if isinstance(key, rsa.RSAPublicKey) else (ECDSA,)
    key.verify(response.signature, response.tbs_response_bytes, *scheme)


def texts(node, path):
    """What an XPath finds, in which `t:` is the list's namespace."""
    return [getattr(each, "text", each) for each in node.xpath(path, namespaces=NAMESPACES)]


def services(xml, kind):
    """The entries whose type ends so, by their first certificates."""
    entries = etree.fromstring(xml).iterfind(".//t:ServiceInformation", NAMESPACES)
    return {
        x509.load_der_x509_certificate(base64.b64decode(texts(entry, ".//t:X509Certificate")[0])): entry
        for entry in entries
        if texts(entry, "t:ServiceTypeIdentifier")[0].endswith(kind)
    }


def number(xml):
    return int(texts(etree.fromstring(xml), "//t:TSLSequenceNumber")[0])


def signer(xml):
    return x509.load_der_x509_certificate(base64.b64decode(texts(etree.fromstring(xml), "//ds:X509Certificate")[0]))
