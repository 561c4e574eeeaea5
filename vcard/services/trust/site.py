"""All that the services answer, without I/O: a request and the time go in, a response comes out."""

import base64
import contextlib
import itertools
import re
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import cached_property
from http import HTTPStatus
from urllib.parse import unquote

from cos.wire import tlv
from profiles.pki import NO_RESPONDER, Pki
from profiles.pki.authorities import components, ti_cv
from profiles.pki.trust_services import Signers, sources
from vcard.errors import VcardError
from vcard.services.trust import ocsp, responder
from vcard.services.trust.addresses import ANCHOR, BUNDLES, OCSP, QUALIFIED_LIST, TI_LIST, Addresses
from vcard.services.trust.faults import Fault, Kind
from vcard.services.trust.publisher import Publisher
from vcard.services.trust.register import Authority, Register, der
from vcard.system.http import Request, Response, failure, with_entity_tag

_REQUEST_TYPE = "application/ocsp-request"
_FILE_TYPES = {"xml": "application/vnd.etsi.tsl+xml", "sha2": "text/plain", "sig": "application/octet-stream"}
_PEM = "application/x-pem-file"
_FILES = {ANCHOR, *BUNDLES, f"{TI_LIST}.ocsp"} | {
    f"{stem}.{suffix}" for stem in (TI_LIST, QUALIFIED_LIST) for suffix in _FILE_TYPES
}
_SEQUENCE = 0x30
_MAX_STARTS = 8  # places in a path at which a request is sought


class Site:
    """`card_files` gives what the cards' certificate files hold. It is asked before a certificate counts as unknown."""

    def __init__(
        self, pki: Pki, addresses: Addresses, start: datetime, card_files: Callable[[], Iterable[bytes]] = tuple
    ) -> None:
        signers = Signers(pki)
        authorities = []
        others = []
        # Other exports and the terminals' cards have the CAs' stored certificates, which do not name this responder.
        stored = pki.with_responder(NO_RESPONDER)
        # A read-only folder may lack a later release's authority, which then has issued nothing.
        for source in sources():
            with contextlib.suppress(VcardError):
                authorities.append(Authority(source.read(pki), signers, source))
                others.append(source.read(stored))
        with contextlib.suppress(VcardError):
            kinds = (components.connector, components.cross_certified)
            others += [read(each, family) for read in kinds for each in (pki, stored) for family in components.FAMILIES]
        anchors = [Authority(signers.anchor(generation), signers) for generation in (1, 2)]
        self.register = Register(authorities + anchors)
        for issuer in (*others, *(each.issuer for each in self.register.authorities)):
            self.register.add(der(issuer.certificate), for_good=True)
        cv = [ti_cv.root(pki, generation) for generation in ti_cv.GENERATIONS] + ti_cv.links(pki)
        self.faults: list[Fault] = []
        self._publisher = Publisher(self.register, signers, cv, addresses, start)
        self._publisher.signer((), start)  # A client may hold a list from before a restart.
        self._anchor = anchors[0]
        self._pki = pki
        self._addresses = addresses
        self._card_files = card_files

    def answer(self, request: Request, now: datetime) -> Response:
        """Every path that is no file's is the responder's, since real certificates name many."""
        is_file = request.path in _FILES
        if request.method == "POST" and not is_file:
            if request.content_type != _REQUEST_TYPE:
                return failure(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"send the request as {_REQUEST_TYPE}")
            return self._status(request.body, now)
        if request.method not in ("GET", "HEAD"):
            allowed = "GET, HEAD" if is_file else "GET, HEAD, POST"
            return failure(HTTPStatus.METHOD_NOT_ALLOWED, f"use GET, or POST to {OCSP}", Allow=allowed)
        if is_file:
            return with_entity_tag(request, self._file(request.path, now))
        if message := _request_in(request.path):
            return with_entity_tag(request, self._status(message, now))
        if request.path.startswith((f"{OCSP}/", "/M")):
            return responder.malformed("the path holds no whole request in base64")
        return failure(HTTPStatus.NOT_FOUND, f"the list is {self._addresses.tsl}, the responder {self._addresses.ocsp}")

    def _file(self, path: str, now: datetime) -> Response:
        if path == ANCHOR:
            return Response(HTTPStatus.OK, _PEM, self._anchor.issuer.pem, "the anchor")
        if path in BUNDLES:
            return Response(HTTPStatus.OK, _PEM, self._exported[path[1:]], "as in an export")
        stem, _, suffix = path.partition(".")
        if suffix in _FILE_TYPES:
            return self._download(suffix, now, qualified=stem == QUALIFIED_LIST)
        signer = self._publisher.edition(self.faults, now).signer.certificate
        cert_id = self.register.issuer_of(signer).cert_id(signer.serial_number)
        question = ocsp.Request([ocsp.encode_cert_id(cert_id)], [cert_id], None)
        return responder.answer(question, self.register, self.faults, now)

    @cached_property
    def _exported(self) -> dict[str, bytes]:
        return self._pki.export()

    def _status(self, message: bytes, now: datetime) -> Response:
        try:
            request = ocsp.parse_request(message)
        except ocsp.MalformedError as error:
            return responder.malformed(str(error))
        if not all(self.register.find(cert_id)[1] for cert_id in request.cert_ids):
            for content in self._card_files():
                self.register.add(content)
        return responder.answer(request, self.register, self.faults, now)

    def _download(self, suffix: str, now: datetime, *, qualified: bool) -> Response:
        if not qualified and any(fault.kind is Kind.LIST_UNAVAILABLE for fault in self.faults):
            return failure(HTTPStatus.SERVICE_UNAVAILABLE, f"fault: {Kind.LIST_UNAVAILABLE}")
        edition = self._publisher.edition(self.faults, now, qualified=qualified)
        summary = f"list {edition.issue.number}" + "".join(f"; fault: {fault}" for fault in edition.faults)
        return Response(HTTPStatus.OK, _FILE_TYPES[suffix], getattr(edition, suffix), summary, edition.delay(now))


def _request_in(path: str) -> bytes | None:
    """The DER whose base64 ends the path [RFC 6960 A.1]. It begins with M, and not all clients escape its slashes."""
    text = unquote(path)
    for start in itertools.islice(re.finditer("(?<=/)M", text), _MAX_STARTS):
        with contextlib.suppress(ValueError):
            message = base64.b64decode(text[start.start() :], validate=True)
            tlv.unwrap(message, _SEQUENCE)
            return message
    return None
