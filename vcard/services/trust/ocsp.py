"""OCSP's messages [RFC 6960 4.1, 4.2], with the certHash of Common PKI."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pyasn1.codec.der.decoder import decode
from pyasn1.codec.der.encoder import encode
from pyasn1.error import PyAsn1Error
from pyasn1.type import namedtype, tag, univ
from pyasn1_modules import rfc5280, rfc5480, rfc6960

from vcard.services.trust.faults import Revocation
from vcard.services.trust.register import CertId

MAX_QUESTIONS = 16

_CERT_HASH = univ.ObjectIdentifier("1.3.36.8.3.13")
_SHA256 = univ.ObjectIdentifier("2.16.840.1.101.3.4.2.1")
_TIME = "%Y%m%d%H%M%SZ"


class MalformedError(ValueError):
    """The bytes are no OCSP request."""


@dataclass(frozen=True)
class Request:
    questions: dict[bytes, CertId]  # by their encoding, which the answer repeats
    nonce: bytes | None


@dataclass(frozen=True, kw_only=True)
class SingleResponse:
    cert_id: bytes
    known: bool
    revocation: Revocation | None
    this_update: datetime
    next_update: datetime | None
    extensions: Sequence[bytes]


def _sequence(**members: Any) -> Any:
    return univ.Sequence(componentType=namedtype.NamedTypes(*map(namedtype.NamedType, members, members.values())))


def _with_encoded(schema: Any, **members: Any) -> Any:
    """The schema, with these members replaced by types that hold DER as it is.

    So what is signed or repeated keeps its bytes, and pyasn1, which is slow, does not go through it again.
    """
    named = [
        type(each)(each.name, members[each.name]) if each.name in members else each
        for each in schema.componentType.namedTypes
    ]
    return univ.Sequence(componentType=namedtype.NamedTypes(*named))


def _tagged_list(number: int) -> Any:
    return _LIST.subtype(explicitTag=tag.Tag(tag.tagClassContext, tag.tagFormatSimple, number))


_ANY = univ.Any()
_LIST = univ.SequenceOf(componentType=_ANY)
_REQUEST = _with_encoded(
    rfc6960.OCSPRequest,
    tbsRequest=_with_encoded(
        rfc6960.TBSRequest, requestList=univ.SequenceOf(componentType=_with_encoded(rfc6960.Request, reqCert=_ANY))
    ),
)
_SINGLE = _with_encoded(rfc6960.SingleResponse, certID=_ANY, certStatus=_ANY, singleExtensions=_tagged_list(1))
_DATA = _with_encoded(rfc6960.ResponseData, responderID=_ANY, responses=_LIST, responseExtensions=_tagged_list(1))
_BASIC = _with_encoded(rfc6960.BasicOCSPResponse, tbsResponseData=_ANY, signatureAlgorithm=_ANY, certs=_tagged_list(0))
_ECDSA = encode({"algorithm": rfc5480.ecdsa_with_SHA256}, _sequence(algorithm=univ.ObjectIdentifier()))


def parse_request(data: bytes) -> Request:
    """A signature on the request is ignored, as 4.1.2 allows."""
    try:
        body = _whole(data, _REQUEST)["tbsRequest"]
        entries = body["requestList"]
        if body["version"] != 0 or not 0 < len(entries) <= MAX_QUESTIONS:
            raise MalformedError(f"a request has version 1 and asks about 1 to {MAX_QUESTIONS} certificates")
        encodings = [entry["reqCert"].asOctets() for entry in entries]
        for entry in entries:
            _nonce(entry, "singleRequestExtensions")
        return Request({each: _cert_id(each) for each in encodings}, _nonce(body, "requestExtensions"))
    except MalformedError:
        raise
    # On some damage pyasn1 fails with Python's own errors.
    except (PyAsn1Error, ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise MalformedError("this is no OCSP request in DER") from None


def refusal(status: str) -> bytes:
    """The response without a body. `status` is a name of OCSPResponseStatus."""
    return _response(status, None)


def response(
    singles: Sequence[SingleResponse],
    *,
    responder: bytes,
    produced_at: datetime,
    extensions: Sequence[bytes],
    sign: Callable[[bytes], bytes],
    certificates: Sequence[bytes],
) -> bytes:
    """`responder` is a Name, and `sign` makes ECDSA signatures with SHA-256."""
    data = _encoded(
        _DATA,
        responderID=_by_name(responder),
        producedAt=f"{produced_at:{_TIME}}",
        responses=[_single(each) for each in singles],
        responseExtensions=extensions,
    )
    signature = univ.BitString.fromOctetString(sign(data))
    basic = _encoded(_BASIC, tbsResponseData=data, signatureAlgorithm=_ECDSA, signature=signature, certs=certificates)
    return _response("successful", basic)


def nonce_extension(nonce: bytes) -> bytes:
    return _encoded(rfc5280.Extension(), extnID=rfc6960.id_pkix_ocsp_nonce, extnValue=nonce)


@functools.lru_cache(1024)
def cert_hash_extension(sha256: bytes) -> bytes:
    algorithm = _encoded(rfc5280.AlgorithmIdentifier(), algorithm=_SHA256, parameters=encode(univ.Null("")))
    value = _encoded(_sequence(algorithm=_ANY, hash=univ.OctetString()), algorithm=algorithm, hash=sha256)
    return _encoded(rfc5280.Extension(), extnID=_CERT_HASH, extnValue=value)


def encode_cert_id(cert_id: CertId) -> bytes:
    algorithm = _encoded(rfc5280.AlgorithmIdentifier(), algorithm=cert_id.algorithm, parameters=encode(univ.Null("")))
    return _encoded(
        _with_encoded(rfc6960.CertID, hashAlgorithm=_ANY),
        hashAlgorithm=algorithm,
        issuerNameHash=cert_id.name_hash,
        issuerKeyHash=cert_id.key_hash,
        serialNumber=cert_id.serial,
    )


def detached_signature(signature: bytes, certificate: bytes) -> bytes:
    """A list's `.sig`, which has the members of a signed OCSP message less the message."""
    return _encoded(
        _sequence(algorithm=_ANY, signature=univ.BitString(), certificate=_ANY),
        algorithm=_ECDSA,
        signature=univ.BitString.fromOctetString(signature),
        certificate=certificate,
    )


def _whole(data: bytes, schema: Any) -> Any:
    value, rest = decode(data, asn1Spec=schema)
    if rest:
        raise MalformedError("further bytes follow the request")
    return value


@functools.lru_cache(1024)
def _cert_id(data: bytes) -> CertId:
    value = _whole(data, rfc6960.CertID())
    algorithm = str(value["hashAlgorithm"]["algorithm"])
    return CertId(algorithm, bytes(value["issuerNameHash"]), bytes(value["issuerKeyHash"]), int(value["serialNumber"]))


def _nonce(holder: Any, member: str) -> bytes | None:
    """The only extension that we know, so any other must not be critical [4.1.2]."""
    nonce = None
    for extension in holder.getComponentByName(member, default=(), instantiate=False):
        if extension["extnID"] == rfc6960.id_pkix_ocsp_nonce:
            nonce = bytes(extension["extnValue"])
        elif extension["critical"]:
            raise MalformedError("the request has an unknown critical extension")
    return nonce


def _encoded(schema: Any, **members: object) -> bytes:
    value = schema.clone()
    for name, member in members.items():
        if isinstance(member, list | tuple):
            if member:
                value[name].extend(member)
        elif member is not None:
            value[name] = member
    return bytes(encode(value))


@functools.lru_cache(64)
def _by_name(name: bytes) -> bytes:
    responder = rfc6960.ResponderID()
    responder["byName"]["rdnSequence"] = _whole(name, rfc5280.RDNSequence())
    return bytes(encode(responder))


@functools.lru_cache(64)
def _status(known: bool, revocation: Revocation | None) -> bytes:
    status = rfc6960.CertStatus()
    if revocation:
        status["revoked"]["revocationTime"] = f"{revocation.time:{_TIME}}"
        if revocation.reason:
            status["revoked"]["revocationReason"] = revocation.reason.value
    else:
        status["good" if known else "unknown"] = ""
    return bytes(encode(status))


def _single(single: SingleResponse) -> bytes:
    return _encoded(
        _SINGLE,
        certID=single.cert_id,
        certStatus=_status(single.known, single.revocation),
        thisUpdate=f"{single.this_update:{_TIME}}",
        nextUpdate=single.next_update and f"{single.next_update:{_TIME}}",
        singleExtensions=single.extensions,
    )


def _response(status: str, basic: bytes | None) -> bytes:
    message = rfc6960.OCSPResponse()
    message["responseStatus"] = status
    if basic:
        message["responseBytes"]["responseType"] = rfc6960.id_pkix_ocsp_basic
        message["responseBytes"]["response"] = basic
    return bytes(encode(message))
