"""The trust services as a program or a test uses them."""

from __future__ import annotations

import contextlib
import functools
import os
import threading
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import Path
from typing import TYPE_CHECKING, Self

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from profiles.errors import ProfileError
from profiles.pki.trust_services import Signers
from vcard.card import Card
from vcard.errors import ArgumentError, LimitError, NotFoundError, VcardError, WrongStateError
from vcard.events import Notice, NoticeKind
from vcard.services.service import Json, Service
from vcard.services.trust import faults
from vcard.services.trust.addresses import listen
from vcard.services.trust.cards import Cards
from vcard.services.trust.faults import Fault, Kind, Reason, Revocation
from vcard.services.trust.reporting import event, holder_name, status
from vcard.services.trust.times import When, moment
from vcard.slots.rig import Rig
from vcard.slots.slot import Slot
from vcard.storage.cardfile import read_card_file
from vcard.storage.pki import OCSP_VARIABLE, PkiSource, as_pki
from vcard.system.http import Request, Response, failure
from vcard.system.http_server import HttpServer
from vcard.system.listener import LOOPBACK
from vcard.system.workspace import Workspace

if TYPE_CHECKING:
    from vcard.services.trust.site import Site

MAX_BODY = 16 * 1024

Holder = Card | Slot | x509.Certificate


class Trust(Service):
    """Serves the trust lists and answers OCSP requests, until `close`.

    `port` 0 picks a free port, and None picks the default port if that is free. `name` is the HOST[:PORT] by which
    clients reach the services. The trust anchor's file is written into `workspace`, or else into a temporary folder.
    """

    def __init__(
        self,
        pki: PkiSource = None,
        *,
        host: str = LOOPBACK,
        port: int | None = 0,
        name: str | None = None,
        workspace: Workspace | None = None,
    ) -> None:
        super().__init__()
        self._start = datetime.now(UTC)
        self._cards = Cards()
        self._lock = threading.RLock()
        with contextlib.ExitStack() as cleanup:
            listening, self._addresses = listen(host, port, name)
            cleanup.enter_context(listening)
            self.port: int = listening.getsockname()[1]
            self.tsl_url = self._addresses.tsl
            self.qes_url = self._addresses.qualified_list
            self.ocsp_url = self._addresses.ocsp
            self.pki = as_pki(pki).with_responder(self.ocsp_url)
            """The same PKI, whose new cards and exported CAs name this responder."""
            workspace = workspace or cleanup.enter_context(contextlib.closing(Workspace()))
            self.anchor = workspace.folder / "tsl-anchor.pem"
            self.anchor.write_bytes(Signers(self.pki).anchor().pem)
            self._server = HttpServer(listening, self._answer, self._observe, max_body=MAX_BODY)
            cleanup.callback(self._server.close)
            self._cleanup = cleanup.pop_all()
        self.environment = {
            "VCARD_TSL_URL": self.tsl_url,
            OCSP_VARIABLE: self.ocsp_url,
            "VCARD_TSL_ANCHOR": str(self.anchor),
        }

    def watch(self, rig: Rig) -> None:
        """Answer for each card that is or will be in the rig's slots. The rig then makes new cards from `self.pki`."""
        self._cleanup.callback(setattr, rig, "pki", rig.pki)
        rig.pki = self.pki
        for slot in rig.slots:
            slot.events.subscribe(listener := functools.partial(self._cards.changed, slot))
            self._cleanup.callback(slot.events.unsubscribe, listener)
            self._cards.changed(slot)

    def add(self, holder: Card | x509.Certificate) -> None:
        """Answer for a card in no slot, or for a single certificate of this PKI."""
        if isinstance(holder, Card):
            self._cards.add(holder)
        else:
            self._cards.add_content(holder.public_bytes(Encoding.DER))

    def follow(self, path: str | os.PathLike[str]) -> Card:
        """Answer for a card file, but leave it free for other processes. Return a copy of the card."""
        card = Card(read_card_file(Path(path)))
        self._cards.add(card, Path(path).absolute())
        return card

    def revoke(self, holder: Holder, *, time: When = None, reason: str | None = None, only: str = "") -> list[str]:
        """Revoke the certificates that the card has now, and return their names.

        With `only`, revoke just those whose file has that text in its name.
        """
        when = moment(time, datetime.now(UTC))
        revocation = Revocation(when, None if reason is None else faults.member(Reason, reason))
        with self._lock:
            certificates = self._certificates(holder, only)
            self._site.register.revoke(certificates, revocation)
        names = ", ".join(certificates.values())
        self._notice("revoke", f"revoked {names} of {holder_name(next(iter(certificates)))}", holder)
        return list(certificates.values())

    def restore(self, holder: Holder | None = None, *, only: str = "") -> None:
        """Take back the revocation of a card's certificates, or all revocations."""
        with self._lock:
            register = self._site.register
            before = len(register.revocations)
            for certificate in list(register.revocations) if holder is None else self._certificates(holder, only):
                register.restore(certificate)
            if count := before - len(register.revocations):
                self._notice("restore", f"restored {count} certificate{'s' * (count > 1)}", holder)

    def fault(self, kind: str, seconds: float | None = None, *, card: Holder | None = None) -> None:
        """Set a fault until `clear_faults`, for all cards or for one. See docs/guides/trust.md for the kinds."""
        chosen = faults.member(Kind, kind)
        if card is not None and chosen in faults.OF_LIST:
            raise ArgumentError(f"{chosen} strikes the list, which all cards share; name no card")
        with self._lock:
            scope = None if card is None else frozenset(self._certificates(card, ""))
            since = datetime.now(UTC) if chosen is Kind.CA_REVOKED_AFTER else None
            fault = Fault(chosen, faults.seconds_for(chosen, seconds), scope, since)
            kept = [each for each in self._site.faults if (each.kind, each.certificates) != (chosen, scope)]
            if len(kept) >= faults.MAX_FAULTS:
                raise LimitError(f"the trust services have {faults.MAX_FAULTS} faults already; clear them first")
            self._site.faults = [*kept, fault]

    def clear_faults(self) -> None:
        """Remove all faults, and send at once any answers that a delay is holding back."""
        with self._lock:
            delayed = any(fault.kind is Kind.DELAY for fault in self._site.faults)
            self._site.faults = []
        if delayed:
            self._server.end_delays()

    def reset(self) -> None:
        """Drop the faults and revocations, and forget the certificates of the cards that have left their slots."""
        with self._lock:
            self._cards.forget()
            if "_site" in vars(self):
                self.clear_faults()
                self._site.register.forget()

    def report(self) -> Json:
        """The addresses, revocations and faults, as `vcard status --json` has them."""
        with self._lock:
            if "_site" not in vars(self):
                return status(self._addresses, {}, [], self._cards.forgotten)
            register = self._site.register
            return status(
                self._addresses, register.revocations, self._site.faults, self._cards.forgotten + register.forgotten
            )

    def close(self) -> None:
        """Stop listening."""
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @functools.cached_property
    def _site(self) -> Site:
        """The lists and the responder. They are made on first use, since their imports and keys take time."""
        from vcard.services.trust.site import Site

        return Site(self.pki, self._addresses, self._start, self._cards.contents)

    def _answer(self, request: Request) -> Response:
        try:
            with self._lock:
                return self._site.answer(request, datetime.now(UTC))
        except (VcardError, ProfileError) as error:  # The PKI's folder is damaged.
            return failure(HTTPStatus.INTERNAL_SERVER_ERROR, str(error))

    def _notice(self, kind: NoticeKind, text: str, holder: Holder | None) -> None:
        self.events.publish(Notice("trust", kind, text, holder.index if isinstance(holder, Slot) else None))

    def _observe(self, request: Request | None, response: Response) -> None:
        self.tell(event(request, response))

    def _certificates(self, holder: Holder, only: str) -> dict[x509.Certificate, str]:
        """Return the holder's own certificates, with their files' names. CA certificates on a card are left out."""
        register = self._site.register
        if isinstance(holder, x509.Certificate):
            if not register.add(holder.public_bytes(Encoding.DER)):
                raise ArgumentError("this PKI has not issued the certificate; give one of its own")
            return {holder: f"serial {holder.serial_number:X}"}
        card = holder.card if isinstance(holder, Slot) else holder
        if card is None:
            raise WrongStateError(f"{holder} is empty; insert a card first")
        if not isinstance(card, Card):
            raise ArgumentError(f"{card!r} is no card")
        cas = {authority.issuer.certificate.subject for authority in register.authorities}
        found = ((register.add(file.body), file.name) for file in self._cards.files(card))
        own = {certificate: name for certificate, name in found if certificate and certificate.subject not in cas}
        if not own:
            raise WrongStateError(f"the {card.profile} has no certificate from the TI's CAs in this PKI; check --pki")
        chosen = {certificate: name for certificate, name in own.items() if only.strip().lower() in name.lower()}
        if not chosen:
            names = ", ".join(own.values())
            raise NotFoundError(f"the {card.profile} has no certificate {only!r}; choose from {names}")
        return chosen
