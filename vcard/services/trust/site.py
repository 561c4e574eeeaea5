"""All that the services answer, without I/O: a request and the time go in, a response comes out."""

import base64
import contextlib
from collections.abc import Callable, Iterable
from datetime import datetime
from http import HTTPStatus
from urllib.parse import unquote

from profiles.pki import Pki
from profiles.pki.authorities import components, ti_cv
from profiles.pki.trust_services import Signers, sources
from vcard.errors import VcardError
from vcard.services.trust import ocsp, responder
from vcard.services.trust.addresses import ANCHOR, OCSP, QUALIFIED_LIST, TI_LIST, Addresses
from vcard.services.trust.faults import Fault, Kind
from vcard.services.trust.publisher import Publisher
from vcard.services.trust.register import Authority, Register, der
from vcard.system.http import Request, Response, failure

_REQUEST_TYPE = "application/ocsp-request"
_FILE_TYPES = {"xml": "application/vnd.etsi.tsl+xml", "sha2": "text/plain", "sig": "application/octet-stream"}


class Site:
    """`card_files` gives what the cards' certificate files hold. It is asked before a certificate counts as unknown."""

    def __init__(
        self, pki: Pki, addresses: Addresses, start: datetime, card_files: Callable[[], Iterable[bytes]] = tuple
    ) -> None:
        signers = Signers(pki)
        authorities = []
        devices = []
        # A read-only folder may lack a later release's authority, which then has issued nothing.
        for source in sources():
            with contextlib.suppress(VcardError):
                authorities.append(Authority(source.read(pki), signers, source))
        with contextlib.suppress(VcardError):
            kinds = (components.connector, components.cross_certified)
            devices = [read(pki, family) for read in kinds for family in components.FAMILIES]
        anchors = [Authority(signers.anchor(generation), signers) for generation in (1, 2)]
        self.register = Register(authorities + anchors)
        for issuer in (*devices, *(each.issuer for each in self.register.authorities)):
            self.register.add(der(issuer.certificate), for_good=True)
        cv = [ti_cv.root(pki, generation) for generation in ti_cv.GENERATIONS] + ti_cv.links(pki)
        self.faults: list[Fault] = []
        self._publisher = Publisher(self.register, signers, cv, addresses, start)
        self._publisher.signer((), start)  # A client may hold a list from before a restart.
        self._anchor = anchors[0]
        self._addresses = addresses
        self._card_files = card_files

    def answer(self, request: Request, now: datetime) -> Response:
        if request.method == "POST" and request.path.rstrip("/") in ("", OCSP):
            if request.content_type != _REQUEST_TYPE:
                return failure(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"send the request as {_REQUEST_TYPE}")
            return self._status(request.body, now)
        if request.method not in ("GET", "HEAD"):
            return failure(HTTPStatus.METHOD_NOT_ALLOWED, f"use GET, or POST to {OCSP}", Allow="GET, HEAD")
        # RFC 6960 A.1. A card may name the bare host as its responder, and a request in base64 begins with M.
        if request.path.startswith((f"{OCSP}/", "/M")):
            try:
                message = base64.b64decode(unquote(request.path.removeprefix(OCSP).lstrip("/")), validate=True)
            except ValueError:
                return responder.malformed("the path is not base64")
            return self._status(message, now)
        if request.path == ANCHOR:
            return Response(HTTPStatus.OK, "application/x-pem-file", self._anchor.issuer.pem, "the anchor")
        stem, _, suffix = request.path.partition(".")
        if stem in (TI_LIST, QUALIFIED_LIST) and suffix in _FILE_TYPES:
            return self._download(suffix, now, qualified=stem == QUALIFIED_LIST)
        if (stem, suffix) == (TI_LIST, "ocsp"):
            signer = self._publisher.edition(self.faults, now).signer.certificate
            cert_id = self.register.issuer_of(signer).cert_id(signer.serial_number)
            question = ocsp.Request({ocsp.encode_cert_id(cert_id): cert_id}, None)
            return responder.answer(question, self.register, self.faults, now)
        return failure(HTTPStatus.NOT_FOUND, f"the list is {self._addresses.tsl}, the responder {self._addresses.ocsp}")

    def _status(self, message: bytes, now: datetime) -> Response:
        try:
            request = ocsp.parse_request(message)
        except ocsp.MalformedError as error:
            return responder.malformed(str(error))
        if not all(self.register.find(cert_id)[1] for cert_id in request.questions.values()):
            for content in self._card_files():
                self.register.add(content)
        return responder.answer(request, self.register, self.faults, now)

    def _download(self, suffix: str, now: datetime, *, qualified: bool) -> Response:
        if not qualified and any(fault.kind is Kind.LIST_UNAVAILABLE for fault in self.faults):
            return failure(HTTPStatus.SERVICE_UNAVAILABLE, f"fault: {Kind.LIST_UNAVAILABLE}")
        edition = self._publisher.edition(self.faults, now, qualified=qualified)
        summary = f"list {edition.issue.number}" + "".join(f"; fault: {fault}" for fault in edition.faults)
        return Response(HTTPStatus.OK, _FILE_TYPES[suffix], getattr(edition, suffix), summary, edition.delay(now))
