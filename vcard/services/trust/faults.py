"""What a tester can make go wrong: revocations, and faults of the answers and of the list."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from typing import TYPE_CHECKING, TypeVar

from vcard.errors import ArgumentError

if TYPE_CHECKING:
    from cryptography import x509

E = TypeVar("E", bound=StrEnum)

MAX_DELAY = 60
MAX_FAULTS = 256
MAX_CERTIFICATES = 4096
"""How many of the cards' certificates are remembered, and how many more can be revoked."""
_MAX_SHIFT = 10 * 365 * 24 * 3600


class Reason(StrEnum):
    """CRLReason [RFC 5280 5.3.1], as far as it can apply to a card."""

    UNSPECIFIED = "unspecified"
    KEY_COMPROMISE = "keyCompromise"
    CA_COMPROMISE = "cACompromise"
    AFFILIATION_CHANGED = "affiliationChanged"
    SUPERSEDED = "superseded"
    CESSATION_OF_OPERATION = "cessationOfOperation"
    CERTIFICATE_HOLD = "certificateHold"
    PRIVILEGE_WITHDRAWN = "privilegeWithdrawn"


@dataclass(frozen=True)
class Revocation:
    time: datetime
    reason: Reason | None = None

    def __str__(self) -> str:
        return f"revoked from {self.time:%Y-%m-%dT%H:%M:%SZ}" + (f", {self.reason}" if self.reason else "")


class Kind(StrEnum):
    UNKNOWN = "unknown"
    NO_CERT_HASH = "no-cert-hash"
    MISPLACED_CERT_HASH = "misplaced-cert-hash"
    WRONG_CERT_HASH = "wrong-cert-hash"
    BAD_SIGNATURE = "bad-signature"
    UNLISTED_RESPONDER = "unlisted-responder"
    NO_RESPONDER_CERTIFICATE = "no-responder-certificate"
    RESPONDER_CHAIN = "responder-chain"
    OTHER_CERT_ID = "other-cert-id"
    HTTP_500 = "http-500"
    TRY_LATER = "try-later"
    PRODUCED_PAST = "produced-past"
    PRODUCED_FUTURE = "produced-future"
    THIS_UPDATE_FUTURE = "this-update-future"
    NEXT_UPDATE_PAST = "next-update-past"
    DELAY = "delay"

    CA_UNLISTED = "ca-unlisted"
    TYPE_UNLISTED = "type-unlisted"
    NO_SUPPLY_POINT = "no-supply-point"
    CA_REVOKED_BEFORE = "ca-revoked-before"
    CA_REVOKED_AFTER = "ca-revoked-after"

    LIST_MALFORMED = "list-malformed"
    LIST_INVALID = "list-invalid"
    LIST_UNSIGNED = "list-unsigned"
    LIST_ALTERED = "list-altered"
    LIST_EXPIRED = "list-expired"
    LIST_UNAVAILABLE = "list-unavailable"
    SAME_NUMBER = "same-number"
    LOWER_NUMBER = "lower-number"
    SAME_ID = "same-id"
    SIGNER_REVOKED = "signer-revoked"
    SIGNER_EXPIRED = "signer-expired"
    SIGNER_USAGE = "signer-usage"
    NEXT_ANCHOR = "next-anchor"
    NEW_ANCHOR = "new-anchor"


_KINDS = list(Kind)
OF_ANSWERS = frozenset(_KINDS[: _KINDS.index(Kind.CA_UNLISTED)])
OF_LIST = frozenset(_KINDS[_KINDS.index(Kind.LIST_MALFORMED) :])
OF_CAS = frozenset(_KINDS) - OF_ANSWERS - OF_LIST

# The defaults just exceed what clients tolerate: a clock that is 37.5 seconds off [GS-A_5215], an answer that takes 10
# seconds, and a list that expired up to 30 days ago.
_DEFAULT_SECONDS = {
    **dict.fromkeys((Kind.PRODUCED_PAST, Kind.PRODUCED_FUTURE, Kind.THIS_UPDATE_FUTURE, Kind.NEXT_UPDATE_PAST), 45),
    Kind.DELAY: 15,
    Kind.LIST_EXPIRED: 31 * 24 * 3600,
}


@dataclass(frozen=True)
class Fault:
    """A fault of the trust services, which lasts until it is cleared.

    With `certificates`, it affects only these certificates or their CAs. `since` is the time of a CA's revocation,
    which must be the same in every later list.
    """

    kind: Kind
    seconds: float = 0
    certificates: frozenset[x509.Certificate] | None = None
    since: datetime | None = None

    def __str__(self) -> str:
        return f"{self.kind} {self.seconds:.10g} s" if self.kind in _DEFAULT_SECONDS else str(self.kind)

    @property
    def span(self) -> timedelta:
        return timedelta(seconds=self.seconds)


def seconds_for(kind: Kind, given: float | None) -> float:
    if given is None:
        return _DEFAULT_SECONDS.get(kind, 0)
    if kind not in _DEFAULT_SECONDS:
        raise ArgumentError(f"{kind} takes no seconds; leave them out")
    most = MAX_DELAY if kind is Kind.DELAY else _MAX_SHIFT
    if not 0 <= given <= most:
        raise ArgumentError(f"{kind} cannot be {given} seconds; give 0 to {most}")
    return given


def member(choices: type[E], name: str) -> E:
    """Look up an enum's member by name, ignoring case and separators: `key-compromise` is `keyCompromise`."""
    for choice in choices:
        if re.sub(r"[\s_-]", "", str(name)).lower() == choice.replace("-", "").lower():
            return choice
    raise ArgumentError(f"there is no {choices.__name__.lower()} {name!r}; give one of {', '.join(choices)}")
