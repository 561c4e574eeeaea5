"""Takes certificate requests apart: PKCS #10, and CRMF [RFC 4211] bare or in the SM-PKI's two envelopes.

A fault raises `Malformed`, or whatever the libraries raise for bad ASN.1: see `ERRORS`.
"""

import hashlib
from dataclasses import dataclass
from typing import Any

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from pyasn1.codec.ber import decoder
from pyasn1.codec.der.encoder import encode
from pyasn1.error import PyAsn1Error
from pyasn1.type import constraint, namedtype, tag, univ
from pyasn1_modules import rfc2985, rfc2986, rfc4211, rfc5280, rfc5652

_FIRST_REQUEST = univ.ObjectIdentifier("0.4.0.127.0.7.4.1.1.1")
_RENEWAL = univ.ObjectIdentifier("0.4.0.127.0.7.4.1.1.2")
_DIGESTS = {f"2.16.840.1.101.3.4.2.{arc}": f"sha{bits}" for arc, bits in ((1, 256), (2, 384), (3, 512))}
_SEQUENCE = b"\x30"

# pyasn1 lets Python's own errors out for some malformed input.
ERRORS = (
    *(PyAsn1Error, ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError),
    *(UnsupportedAlgorithm, x509.DuplicateExtension, x509.InvalidVersion, x509.UnsupportedGeneralNameType),
)


class Malformed(Exception):
    """The request is faulty. The message gives the cause and the cure."""


@dataclass(frozen=True)
class Message:
    """The request for one key. Its signature, the proof of possession, is over `signed`."""

    content: x509.CertificateSigningRequest
    signed: bytes


@dataclass(frozen=True)
class OuterSignature:
    """A renewal's signature over the whole request, made with the holder's previous key."""

    signer: x509.Certificate
    digest: str
    signed: bytes
    signature: bytes


def parse(encoded: bytes) -> tuple[list[Message], list[OuterSignature]]:
    """Return a request's messages, one for each key, and its outer signatures. No signature is verified here."""
    if first := _attempt(encoded, _envelope(rfc4211.CertReqMessages(), _FIRST_REQUEST)):
        return [_message(each) for each in first["content"]], []
    if renewal := _attempt(encoded, _envelope(rfc5652.SignedData(), _RENEWAL, rfc5652.id_signedData)):
        return _renewal(renewal["content"])
    if _attempt(encoded, rfc2986.CertificationRequest()):
        request = x509.load_der_x509_csr(encoded)
        return [Message(request, request.tbs_certrequest_bytes)], []
    if _attempt(encoded, rfc5280.Certificate()):
        raise Malformed("this is a certificate already; give a request for one")
    if single := _attempt(encoded, rfc4211.CertReqMsg()):
        return [_message(single)], []
    return _messages(encoded), []


def _envelope(content: Any, *types: Any) -> Any:
    """Return the schema of a ContentInfo with this content. pyasn1's general one garbles indefinite lengths."""
    content_type = univ.ObjectIdentifier().subtype(subtypeSpec=constraint.SingleValueConstraint(*map(tuple, types)))
    tagged = content.subtype(explicitTag=tag.Tag(tag.tagClassContext, tag.tagFormatConstructed, 0))
    fields = namedtype.NamedType("contentType", content_type), namedtype.NamedType("content", tagged)
    return univ.Sequence(componentType=namedtype.NamedTypes(*fields))


def _decoded(encoded: bytes, schema: Any) -> Any:
    """Decode as BER, since real envelopes have indefinite lengths. Trailing zeros, which some have, are allowed."""
    value, rest = decoder.decode(encoded, asn1Spec=schema)
    if any(rest) or not value.isValue:
        raise ValueError
    return value


def _attempt(encoded: bytes, schema: Any) -> Any:
    try:
        return _decoded(encoded, schema)
    except ERRORS:
        return None


def _messages(encoded: bytes) -> list[Message]:
    return [_message(each) for each in _decoded(encoded, rfc4211.CertReqMessages())]


def _message(message: Any) -> Message:
    """Convert a CRMF message to PKCS #10, so that `cryptography` can read its name, key and extensions."""
    template = message["certReq"]["certTemplate"]
    if not (template["subject"].isValue and template["publicKey"].isValue):
        raise Malformed("the request lacks a subject or a public key; put both into its template")
    if not message["popo"].isValue or message["popo"].getName() != "signature":
        raise Malformed("the request has no signature as its proof of possession; sign it, for an ENC key too")
    proof = message["popo"]["signature"]
    if proof["poposkInput"].isValue:
        raise Malformed("the proof of possession has a poposkInput; leave it out and sign the certReq (RFC 4211, 4.1)")

    recast = rfc2986.CertificationRequest()
    info = recast["certificationRequestInfo"]
    info["version"] = 0
    info["subject"]["rdnSequence"] = _decoded(encode(template["subject"].getComponent()), rfc5280.RDNSequence())
    info["subjectPKInfo"] = _decoded(_untagged(template["publicKey"]), rfc5280.SubjectPublicKeyInfo())
    info["attributes"].clear()
    if template["extensions"].isValue:
        info["attributes"][0]["type"] = rfc2985.pkcs_9_at_extensionRequest
        info["attributes"][0]["values"].append(univ.Any(_untagged(template["extensions"])))
    recast["signatureAlgorithm"] = _decoded(encode(proof["algorithmIdentifier"]), rfc5280.AlgorithmIdentifier())
    recast["signature"] = proof["signature"]
    return Message(x509.load_der_x509_csr(encode(recast)), encode(message["certReq"]))


def _untagged(value: Any, own_tag: bytes = _SEQUENCE) -> bytes:
    """Encode an implicitly tagged field under its type's own tag."""
    return own_tag + bytes(encode(value))[1:]


def _renewal(signed_data: Any) -> tuple[list[Message], list[OuterSignature]]:
    content = bytes(signed_data["encapContentInfo"]["eContent"])
    attached = [x509.load_der_x509_certificate(encode(each)) for each in signed_data["certificates"]]
    signatures = [_outer_signature(each, content, attached) for each in signed_data["signerInfos"]]
    if not signatures:
        raise Malformed("the renewal has no outer signature; sign it with the previous SIG key")
    return _messages(content), signatures


def _outer_signature(info: Any, content: bytes, attached: list[x509.Certificate]) -> OuterSignature:
    signer = next((each for each in attached if _names(info["sid"], each)), None)
    if signer is None:
        raise Malformed("the renewal lacks its signer's certificate; attach it")
    digest = _DIGESTS.get(str(info["digestAlgorithm"]["algorithm"]))
    if digest is None:
        raise Malformed("the renewal's signature uses an unknown hash; use SHA-256, SHA-384 or SHA-512")
    if not info["signedAttrs"].isValue:
        return OuterSignature(signer, digest, content, bytes(info["signature"]))
    stated = [
        bytes(each["attrValues"][0]) for each in info["signedAttrs"] if each["attrType"] == rfc5652.id_messageDigest
    ]
    if stated != [encode(univ.OctetString(hashlib.new(digest, content).digest()))]:
        raise Malformed("the renewal's content is not what was signed; sign it again")
    return OuterSignature(signer, digest, _untagged(info["signedAttrs"], b"\x31"), bytes(info["signature"]))


def _names(identifier: Any, certificate: x509.Certificate) -> bool:
    if identifier.getName() == "issuerAndSerialNumber":
        return int(identifier.getComponent()["serialNumber"]) == certificate.serial_number
    wanted = x509.SubjectKeyIdentifier(bytes(identifier.getComponent()))
    return any(each.value == wanted for each in certificate.extensions)
