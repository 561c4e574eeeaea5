"""Issues the lists when they are asked for, and keeps each as it is until its content must change."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from xml.etree.ElementTree import Element

from cryptography.x509.oid import ExtendedKeyUsageOID

from cos.certificates.elc import ElcCertificate
from profiles.pki.trust_services import PLACEHOLDER, Signers
from profiles.pki.x509 import Issuer
from vcard.services.trust import lists, ocsp, signing, xades
from vcard.services.trust.addresses import Addresses
from vcard.services.trust.faults import OF_CAS, OF_LIST, Fault, Kind
from vcard.services.trust.lists import Issue
from vcard.services.trust.register import Authority, Register, der

_FIRST_NUMBER = 10000  # A_17685
_TICK = timedelta(seconds=0.25)
_EPOCH = datetime(2024, 1, 1, tzinfo=UTC)
_LONGEST_DELAY = 2
_RENEWAL = timedelta(days=1)
_ANCHOR_CHANGE = {Kind.NEXT_ANCHOR, Kind.NEW_ANCHOR}
_SHAPING = (OF_CAS | OF_LIST) - {Kind.LIST_UNAVAILABLE}
# A client refuses a list with one of these faults, and keeps the list that it accepted before.
_REFUSED = _SHAPING - OF_CAS - _ANCHOR_CHANGE


@dataclass(frozen=True)
class Edition:
    issue: Issue
    xml: bytes
    signer: Issuer
    faults: tuple[Fault, ...]
    made: datetime
    due: datetime
    """The earliest time at which this edition may be handed out; see `Publisher._next_issue`."""

    def delay(self, now: datetime) -> float:
        """Return the seconds until `due`. If that is far ahead, the clock was put back, and there is no delay."""
        ahead = (self.due - now).total_seconds()
        return ahead if 0 < ahead <= _LONGEST_DELAY else 0

    @property
    def sha2(self) -> bytes:
        return hashlib.sha256(self.xml).hexdigest().encode()

    @cached_property
    def sig(self) -> bytes:
        kinds = {fault.kind for fault in self.faults}
        signed = b"" if kinds & {Kind.LIST_ALTERED, Kind.LIST_UNSIGNED} else self.xml
        return ocsp.detached_signature(signing.signature(self.signer, signed), der(self.signer.certificate))


class Publisher:
    def __init__(
        self, register: Register, signers: Signers, cv: Sequence[ElcCertificate], addresses: Addresses, start: datetime
    ) -> None:
        self._register = register
        self._signers = signers
        self._cv = cv
        self._addresses = addresses
        self._number = _number_at(start)
        self._editions: dict[bool, Edition] = {}
        self._accepted: Issue | None = None
        self._anchor, self._next_anchor = (each for each in register.authorities if not each.source)

    def edition(self, faults: Sequence[Fault], now: datetime, *, qualified: bool = False) -> Edition:
        shaping = tuple(fault for fault in faults if fault.kind in (OF_CAS if qualified else _SHAPING))
        edition = self._editions.get(qualified)
        if not edition or edition.faults != shaping or abs(now - edition.made) > _RENEWAL:
            edition = self._editions[qualified] = (self._qualified if qualified else self._ti)(shaping, now)
        return edition

    def signer(self, faults: Sequence[Fault], now: datetime) -> Issuer:
        """Return the signer of the TI's list, and register its certificate with the OCSP responder."""
        kinds = {fault.kind for fault in faults}
        year = now.year - 5 if Kind.SIGNER_EXPIRED in kinds else now.year
        purpose = [ExtendedKeyUsageOID.CLIENT_AUTH] if Kind.SIGNER_USAGE in kinds else []
        anchor = self._next_anchor if Kind.NEW_ANCHOR in kinds else self._anchor
        signer = self._signers.list_signer(anchor.issuer, year, self._addresses.ocsp, *purpose)
        self._register.add(der(signer.certificate), for_good=True)
        return signer

    def _next_issue(self, now: datetime) -> tuple[Issue, datetime]:
        """Return the next issue, and the earliest time at which it may be handed out.

        The sequence number counts ticks of the clock, so that it rises across restarts although nothing is stored. That
        works only if no list is handed out before the tick that its number stands for.
        """
        self._number = max(self._number + 1, _number_at(now))
        issue = Issue(self._number, f"ID3{self._number}{now:%Y%m%d%H%M%SZ}", now.replace(microsecond=0))
        return issue, _EPOCH + (self._number - _FIRST_NUMBER) * _TICK

    def _qualified(self, faults: tuple[Fault, ...], now: datetime) -> Edition:
        issue, due = self._next_issue(now)
        signer = self._signers.qualified_list_signer()
        root = lists.qualified_list(issue, list(self._cas(faults, now, qualified=True)))
        root.append(xades.signature(root, signer, issue.time))
        return Edition(issue, xades.document(root), signer, faults, now, due)

    def _ti(self, faults: tuple[Fault, ...], now: datetime) -> Edition:
        struck = {fault.kind: fault for fault in faults}
        issue, due = self._next_issue(now)
        if not self._accepted or not struck.keys() & _REFUSED:
            self._accepted = issue
        if Kind.SAME_NUMBER in struck:
            issue = replace(issue, number=self._accepted.number)
        if Kind.LOWER_NUMBER in struck:
            issue = replace(issue, number=_FIRST_NUMBER)
        if Kind.SAME_ID in struck:
            issue = replace(issue, identifier=self._accepted.identifier)
        if expired := struck.get(Kind.LIST_EXPIRED):
            issue = replace(issue, time=issue.time - lists.LIFE - expired.span)

        services = [*self._cas(faults, now, qualified=False), *self._others(struck.keys() & _ANCHOR_CHANGE, issue.time)]
        root = lists.ti_list(issue, self._addresses.tsl, services)
        if Kind.LIST_INVALID in struck:
            root[0].insert(0, xades.element("NotInTheSchema"))
        signer = self.signer(faults, now)
        if Kind.LIST_UNSIGNED not in struck:
            root.append(xades.signature(root, signer, issue.time))
        xml = xades.document(root)
        if Kind.LIST_ALTERED in struck:
            xml = xml.replace(b"TSL Scheme", b"TSL Scheme, altered", 1)
        if Kind.LIST_MALFORMED in struck:
            xml = xml[: xml.rindex(b"</")]
        return Edition(issue, xml, signer, faults, now, due)

    def _cas(self, faults: Sequence[Fault], now: datetime, *, qualified: bool) -> Iterator[Element]:
        for authority in self._register.authorities:
            source, certificate = authority.source, authority.issuer.certificate
            if not source or source.qualified != qualified:
                continue
            yield (lists.qualified_responder if qualified else lists.responder)(authority.responder.certificate)
            striking = [fault for fault in faults if self._strikes(fault, authority)]
            kinds = {fault.kind for fault in striking}
            if Kind.CA_UNLISTED in kinds or not (qualified or source.types):
                continue
            points = [] if Kind.NO_SUPPLY_POINT in kinds else [self._addresses.ocsp]
            revoked = min((each.since or now for each in striking if each.kind is Kind.CA_REVOKED_AFTER), default=None)
            if Kind.CA_REVOKED_BEFORE in kinds:
                revoked = certificate.not_valid_before_utc
            typed = Kind.TYPE_UNLISTED not in kinds
            if qualified:
                yield lists.qualified_ca(certificate, points, revoked, typed)
            else:
                yield lists.ca(certificate, source.types if typed else PLACEHOLDER, points, revoked)

    def _strikes(self, fault: Fault, authority: Authority) -> bool:
        return fault.certificates is None or authority in map(self._register.issuer_of, fault.certificates)

    def _others(self, change: set[Kind], now: datetime) -> Iterator[Element]:
        url = self._addresses.ocsp
        for anchor in (self._anchor, self._next_anchor) if change else (self._anchor,):
            yield lists.ca(anchor.issuer.certificate, PLACEHOLDER, [url], None)
            yield lists.responder(anchor.responder.certificate)
        if change == {Kind.NEXT_ANCHOR}:
            yield lists.next_anchor(self._next_anchor.issuer.certificate, url, now)
        signer = self._signers.qualified_list_signer().certificate
        yield lists.qualified_list_signer(signer, self._addresses.qualified_list, url)
        yield from map(lists.cv_certificate, self._cv)


def _number_at(time: datetime) -> int:
    """Return the sequence number for this time. It fits into 31 bits until 2041."""
    return _FIRST_NUMBER + max(0, (time - _EPOCH) // _TICK)
