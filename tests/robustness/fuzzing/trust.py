"""What clients send to the trust services. Whatever it is, it is refused or gets an answer that can be read."""

import base64
from datetime import UTC, datetime
from functools import cache

from cryptography.hazmat.primitives import hashes
from pyasn1.codec.der.decoder import decode
from pyasn1_modules import rfc6960

from tests.robustness.fuzzing.mutation import mutate_der
from tests.robustness.fuzzing.target import Target
from tests.robustness.harness.watch import require
from tests.support.trust import authorities, question
from vcard.services.trust.addresses import Addresses
from vcard.services.trust.faults import Fault, Kind
from vcard.services.trust.service import MAX_BODY
from vcard.services.trust.site import Site
from vcard.storage.pki import open_pki
from vcard.system.http import Connection, HttpError, Request, failure

_NOW = datetime(2030, 1, 1, tzinfo=UTC)
_TYPE = "application/ocsp-request"


@cache
def _site():
    return Site(open_pki(), Addresses("http://cards"), _NOW)


def _ocsp(data):
    # This fault encodes anew what the others only repeat.
    _site().faults = [Fault(Kind.OTHER_CERT_ID)] if sum(data) % 2 else []
    response, _ = decode(_site().answer(Request("POST", "/ocsp", _TYPE, data), _NOW).body, rfc6960.OCSPResponse())
    if response["responseStatus"] != 1:
        basic, rest = decode(response["responseBytes"]["response"], rfc6960.BasicOCSPResponse())
        require(len(basic["tbsResponseData"]["responses"]) and not rest, "the answer is about nothing")


@cache
def _ocsp_seeds():
    ca = next(each for each in authorities().values() if "SMCB" in each.subject.rfc4514_string())
    return [question(ca, None, each, nonce) for each in (hashes.SHA1, hashes.SHA256) for nonce in (None, bytes(8))]


def _read(pieces):
    connection = Connection(MAX_BODY)
    try:
        return next(filter(None, map(connection.feed, pieces)), None), connection
    except HttpError as error:
        require(connection.encode(failure(error.status, str(error)), closing=True), "the refusal is empty")
        return None, connection


def _http(data):
    request, connection = _read([data])
    require(request == _read(data[start : start + 7] for start in range(0, len(data), 7))[0], "the pieces matter")
    if request:
        require(len(request.body) <= MAX_BODY, "the body is too long")
        require(connection.encode(_site().answer(request, _NOW)).startswith(b"HTTP/1.1 "), "the answer is no HTTP")


def _http_seeds():
    body = _ocsp_seeds()[0]
    post = b"POST /ocsp HTTP/1.1\r\nHost: cards\r\nContent-Type: %s\r\n" % _TYPE.encode()
    return [
        post + b"Content-Length: %d\r\n\r\n%s" % (len(body), body),
        post + b"Transfer-Encoding: chunked\r\n\r\n%X\r\n%s\r\n0\r\n\r\n" % (len(body), body),
        b"GET /ocsp/%s HTTP/1.0\r\n\r\n" % base64.b64encode(body).replace(b"/", b"%2F"),
        b"GET http://cards/tsl.sha2?a HTTP/1.1\r\nHost: cards\r\n\r\n",
    ]


TARGETS = {"ocsp": Target(_ocsp, _ocsp_seeds, 50_000, mutate_der), "http": Target(_http, _http_seeds, 290_000)}
