"""OCSP's messages [RFC 6960 4.1, 4.2], with the certHash of Common PKI."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pyasn1.codec.der.decoder import decode
from pyasn1.codec.der.encoder import encode
from pyasn1.error import PyAsn1Error
from pyasn1.type import namedtype, univ
from pyasn1_modules import rfc5280, rfc6960

from cos.wire import tlv
from vcard.services.trust.faults import Revocation
from vcard.services.trust.register import CertId

MAX_QUESTIONS = 16
MAX_NONCE = 128  # RFC 9654 2.1

_CERT_HASH = univ.ObjectIdentifier("1.3.36.8.3.13")
_SHA256 = univ.ObjectIdentifier("2.16.840.1.101.3.4.2.1")
_BOOLEAN, _OCTET_STRING, _OID, _GENERALIZED_TIME, _SEQUENCE = 0x01, 0x04, 0x06, 0x18, 0x30
_FIRST_TAG, _SECOND_TAG, _THIRD_TAG = 0xA0, 0xA1, 0xA2
_FALSE, _TRUE = b"\x00", b"\xff"
_TIME = "%Y%m%d%H%M%SZ"


class MalformedError(ValueError):
    """The bytes are no OCSP request."""


@dataclass(frozen=True)
class Request:
    """An OCSP request. `questions` are its CertIDs in DER, which the answer repeats; `cert_ids`, the same decoded."""

    questions: Sequence[bytes]
    cert_ids: Sequence[CertId]
    nonce: bytes | None


@dataclass(frozen=True, kw_only=True)
class SingleResponse:
    cert_id: bytes
    known: bool
    revocation: Revocation | None
    this_update: datetime
    next_update: datetime | None
    extensions: Sequence[bytes]


class _Schema:
    """An encoder for a SEQUENCE, in which `replacements` change the types of some members.

    A member replaced by ANY takes finished DER. That keeps signed or repeated bytes exactly as they are, and spares
    pyasn1, which is slow, from encoding them again.
    """

    def __init__(self, sequence: Any, **replacements: Any) -> None:
        self._members = {each.name: each for each in sequence.componentType.namedTypes}
        self._members |= {name: type(self._members[name])(name, kind) for name, kind in replacements.items()}
        self._forms: dict[tuple[str, ...], Any] = {}

    def encode(self, **members: object) -> bytes:
        """Encode the members that are not None.

        pyasn1 is fastest with plain Python values, but then needs a value for every member. So it gets a schema that
        has only the given members.
        """
        given = {name: value for name, value in members.items() if value is not None}
        if (names := tuple(given)) not in self._forms:
            self._forms[names] = _sequence(*(each for name, each in self._members.items() if name in given))
        return bytes(encode(given, self._forms[names]))


def _sequence(*members: Any) -> Any:
    return univ.Sequence(componentType=namedtype.NamedTypes(*members))


_ANY = univ.Any()
_CERT_ID = _Schema(rfc6960.CertID, hashAlgorithm=_ANY)
_RESPONSE = _Schema(rfc6960.OCSPResponse)
_EXTENSION = _Schema(rfc5280.Extension)
_ALGORITHM = _Schema(rfc5280.AlgorithmIdentifier, parameters=_ANY)
_HASH = _Schema(_sequence(namedtype.NamedType("algorithm", _ANY), namedtype.NamedType("hash", univ.OctetString())))
_SUCCESSFUL = encode(rfc6960.OCSPResponseStatus("successful"))
_BASIC_TYPE = encode(rfc6960.id_pkix_ocsp_basic)
_NONCE_TYPE = encode(rfc6960.id_pkix_ocsp_nonce)
_VERSION_1 = encode(rfc6960.Version("v1"))
_NULL = encode(univ.Null(""))


def parse_request(data: bytes) -> Request:
    """Parse an OCSP request, or raise `MalformedError`. A signature on the request is ignored, as 4.1.2 allows."""
    try:
        # pyasn1 is slow, so for a usual request it decodes only the CertID, and that result is cached.
        body, _ = _members(tlv.unwrap(data, _SEQUENCE), _SEQUENCE, _FIRST_TAG)
        version, _, listed, extensions = _members(_required(body), _FIRST_TAG, _SECOND_TAG, _SEQUENCE, _THIRD_TAG)
        entries = _sequences(_required(listed))
        if version not in (None, _VERSION_1) or not 0 < len(entries) <= MAX_QUESTIONS:
            raise MalformedError(f"a request has version 1 and asks about 1 to {MAX_QUESTIONS} certificates")
        encodings = []
        for entry in entries:
            cert_id, own_extensions = _members(entry, _SEQUENCE, _FIRST_TAG)
            encodings.append(tlv.encode(_SEQUENCE, _required(cert_id)))
            _nonce(own_extensions)
        return Request(encodings, [_cert_id(each) for each in encodings], _nonce(extensions))
    except MalformedError:
        raise
    # On some malformed input, pyasn1 raises Python's built-in errors instead of its own.
    except (PyAsn1Error, ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise MalformedError("this is no OCSP request in DER") from None


def refusal(status: str) -> bytes:
    """The response without a body. `status` is a name of OCSPResponseStatus."""
    return _RESPONSE.encode(responseStatus=rfc6960.OCSPResponseStatus(status))


def response(
    singles: Sequence[SingleResponse],
    *,
    responder: bytes,
    produced_at: datetime,
    extensions: Sequence[bytes],
    sign: Callable[[bytes], bytes],
    certificates: Sequence[bytes],
) -> bytes:
    """Return a signed OCSP response.

    `responder` is a Name in DER. `sign` returns the algorithm identifier and the signature, also in DER.
    """
    # The parts are joined with `tlv`, since pyasn1 would take longer for that than the signature does.
    responses = tlv.encode(_SEQUENCE, *map(_single, singles))
    data = tlv.encode(_SEQUENCE, _by_name(responder), _time(produced_at), responses, _extensions(extensions))
    certs = tlv.encode(_FIRST_TAG, tlv.encode(_SEQUENCE, *certificates)) if certificates else b""
    basic = tlv.encode(_SEQUENCE, data, sign(data), certs)
    body = tlv.encode(_SEQUENCE, _BASIC_TYPE, tlv.encode(_OCTET_STRING, basic))
    return tlv.encode(_SEQUENCE, _SUCCESSFUL, tlv.encode(_FIRST_TAG, body))


def nonce_extension(nonce: bytes) -> bytes:
    return tlv.encode(_SEQUENCE, _NONCE_TYPE, tlv.encode(_OCTET_STRING, nonce))


@functools.lru_cache(1024)
def cert_hash_extension(sha256: bytes) -> bytes:
    algorithm = _ALGORITHM.encode(algorithm=_SHA256, parameters=_NULL)
    value = _HASH.encode(algorithm=algorithm, hash=sha256)
    return _EXTENSION.encode(extnID=_CERT_HASH, extnValue=value)


def encode_cert_id(cert_id: CertId) -> bytes:
    algorithm = _ALGORITHM.encode(algorithm=cert_id.algorithm, parameters=_NULL)
    return _CERT_ID.encode(
        hashAlgorithm=algorithm,
        issuerNameHash=cert_id.name_hash,
        issuerKeyHash=cert_id.key_hash,
        serialNumber=cert_id.serial,
    )


def detached_signature(signature: bytes, certificate: bytes) -> bytes:
    """Return a list's `.sig` file: a SEQUENCE of the algorithm, the signature and the signer's certificate."""
    return tlv.encode(_SEQUENCE, signature, certificate)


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


def _members(content: bytes, *tags: int) -> list[bytes | None]:
    """The values in a SEQUENCE that has only these tags, in this order. None stands for one that is left out."""
    objects = tlv.parse(content)
    found = dict(objects)
    if [tag for tag, _ in objects] != [tag for tag in tags if tag in found]:
        raise tlv.TlvError("a member is unknown or out of place")
    return [found.get(tag) for tag in tags]


def _required(member: bytes | None) -> bytes:
    if member is None:
        raise tlv.TlvError("a member is missing")
    return member


def _sequences(content: bytes) -> list[bytes]:
    """The values in a SEQUENCE OF SEQUENCE."""
    objects = tlv.parse(content)
    if any(tag != _SEQUENCE for tag, _ in objects):
        raise tlv.TlvError("an element is no SEQUENCE")
    return [value for _, value in objects]


def _nonce(extensions: bytes | None) -> bytes | None:
    """Return the nonce among these extensions, if any. Refuse any other extension that is critical [4.1.2]."""
    if extensions is None:
        return None
    nonce = None
    for extension in _sequences(tlv.unwrap(extensions, _SEQUENCE)):
        kind, critical, value = _members(extension, _OID, _BOOLEAN, _OCTET_STRING)
        kind, value = tlv.encode(_OID, _required(kind)), _required(value)
        if critical not in (None, _FALSE, _TRUE):
            raise tlv.TlvError("a BOOLEAN is 00 or FF")
        if kind == _NONCE_TYPE:
            nonce = value
            if not 0 < len(_unwrapped(nonce)) <= MAX_NONCE:
                raise MalformedError(f"a nonce has 1 to {MAX_NONCE} bytes")
        else:
            name = _whole(kind, univ.ObjectIdentifier())
            if critical == _TRUE:
                raise MalformedError(f"the request has the unknown critical extension {name}")
    return nonce


def _unwrapped(nonce: bytes) -> bytes:
    """Return a nonce's bare bytes. Some clients wrap them in an OCTET STRING, which was left open before RFC 6960."""
    try:
        return tlv.unwrap(nonce, _OCTET_STRING)
    except tlv.TlvError:
        return nonce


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
    status = _status(single.known, single.revocation)
    end = tlv.encode(_FIRST_TAG, _time(single.next_update)) if single.next_update else b""
    return tlv.encode(_SEQUENCE, single.cert_id, status, _time(single.this_update), end, _extensions(single.extensions))


def _time(moment: datetime) -> bytes:
    return tlv.encode(_GENERALIZED_TIME, f"{moment:{_TIME}}".encode())


def _extensions(extensions: Sequence[bytes]) -> bytes:
    return tlv.encode(_SECOND_TAG, tlv.encode(_SEQUENCE, *extensions)) if extensions else b""
