"""XML, and the one shape of enveloped XAdES-BES signature that the TI's clients take."""

import base64
import hashlib
from datetime import datetime
from xml.etree.ElementTree import Element, canonicalize, tostring

from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.hashes import SHA256

from cos.crypto.rsa import RsaPrivateKey
from profiles.pki.x509 import Issuer
from vcard.services.trust.register import der

_DS = {"xmlns:ds": "http://www.w3.org/2000/09/xmldsig#"}
_XADES = {"xmlns:xades": "http://uri.etsi.org/01903/v1.3.2#"}
_EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
_ENVELOPED = "http://www.w3.org/2000/09/xmldsig#enveloped-signature"
_ECDSA = "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"
_RSA = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
_SHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"
_SIGNED_PROPERTIES = "http://uri.etsi.org/01903#SignedProperties"

Content = Element | str | int | bytes | datetime | dict[str, str]


def element(path: str, *content: Content) -> Element:
    """Build an element. The path `a/b` makes b within a.

    The innermost element gets the content: children, attributes, or a value as its text.
    """
    name, _, inner = path.partition("/")
    result = Element(name)
    for each in [element(inner, *content)] if inner else content:
        if isinstance(each, Element):
            result.append(each)
        elif isinstance(each, dict):
            result.attrib.update(each)
        elif isinstance(each, bytes):
            result.text = base64.b64encode(each).decode()
        else:
            result.text = f"{each:%Y-%m-%dT%H:%M:%SZ}" if isinstance(each, datetime) else str(each)
    return result


def document(root: Element) -> bytes:
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + _canonical(root)


def signature(root: Element, signer: Issuer, time: datetime) -> Element:
    """The signature that is to become the root's last child."""
    certificate = signer.certificate
    issuer_serial = (
        element("ds:X509IssuerName", certificate.issuer.rfc4514_string()),
        element("ds:X509SerialNumber", certificate.serial_number),
    )
    properties = element(
        "xades:SignedProperties",
        _XADES | _DS | {"Id": "SignedProperties"},
        element(
            "xades:SignedSignatureProperties",
            element("xades:SigningTime", time),
            element(
                "xades:SigningCertificate/xades:Cert",
                element("xades:CertDigest", *_digest(der(certificate))),
                element("xades:IssuerSerial", *issuer_serial),
            ),
        ),
        element(
            "xades:SignedDataObjectProperties/xades:DataObjectFormat",
            {"ObjectReference": "#Reference-TSL"},
            element("xades:MimeType", "text/xml"),
        ),
    )
    signed = element(
        "ds:SignedInfo",
        _DS,
        element("ds:CanonicalizationMethod", {"Algorithm": _EXCLUSIVE}),
        element("ds:SignatureMethod", {"Algorithm": _RSA if isinstance(signer.key, RsaPrivateKey) else _ECDSA}),
        _reference(root, {"Id": "Reference-TSL", "URI": ""}, _ENVELOPED, _EXCLUSIVE),
        _reference(
            properties,
            {"Id": "Reference-SignedProperties", "Type": _SIGNED_PROPERTIES, "URI": "#SignedProperties"},
            _EXCLUSIVE,
        ),
    )
    return element(
        "ds:Signature",
        _DS | {"Id": "Signature"},
        signed,
        element("ds:SignatureValue", _sign(signer, _canonical(signed))),
        element("ds:KeyInfo/ds:X509Data/ds:X509Certificate", der(certificate)),
        element("ds:Object/xades:QualifyingProperties", _XADES | {"Target": "#Signature"}, properties),
    )


def _sign(signer: Issuer, data: bytes) -> bytes:
    """Sign for XML-DSig, where ECDSA's r and s are concatenated, not DER-encoded as in X.509."""
    if isinstance(signer.key, RsaPrivateKey):
        return signer.key.native.sign(data, PKCS1v15(), SHA256())
    return signer.key.sign(hashlib.sha256(data).digest())


def _reference(target: Element, attributes: dict[str, str], *transforms: str) -> Element:
    steps = (element("ds:Transform", {"Algorithm": each}) for each in transforms)
    return element("ds:Reference", attributes, element("ds:Transforms", *steps), *_digest(_canonical(target)))


def _digest(data: bytes) -> tuple[Element, Element]:
    return element("ds:DigestMethod", {"Algorithm": _SHA256}), element("ds:DigestValue", hashlib.sha256(data).digest())


def _canonical(node: Element) -> bytes:
    """Serialise with C14N 2.0, which for these documents gives the same bytes as exclusive canonicalisation."""
    return canonicalize(tostring(node, "unicode")).encode()
