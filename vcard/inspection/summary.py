"""What one wants to know of a card at a glance: whose it is, its PINs' tries, and its certificates."""

import functools
import warnings
from typing import Any, NamedTuple

from cryptography import x509
from cryptography.x509.oid import NameOID

from cos.model.files import MemoryChip
from cos.model.passwords import Password, Transport
from vcard.card import Card
from vcard.storage.certificates import certificate_files, certificate_in

_PERSONS_CARDS = ("egk", "hba")


class _Certificate(NamedTuple):
    facts: dict[str, str]
    common_name: str
    person: str  # Title, given name and surname. Unlike the common name, they are not cut at 64 characters.
    is_authority: bool


def summary(card: Card) -> dict[str, Any]:
    """The card's `holder`, its `pins` with their state and tries, and its X.509 `certificates`."""
    parsed = ((file.name, _parse(file.body)) for file in certificate_files(card.system))
    certificates = [(name, certificate) for name, certificate in parsed if certificate]
    return {
        "holder": _holder(card, [certificate for _, certificate in certificates]),
        "pins": _pins(card),
        "certificates": [{"name": name, **certificate.facts} for name, certificate in certificates],
    }


def _holder(card: Card, certificates: list[_Certificate]) -> str | None:
    """The person or institution that the card's first own certificate names, or a memory card's data."""
    for each in card.system.root.children:
        if isinstance(each, MemoryChip):
            from vcard.inspection.contents import decode_content  # Slow to import.

            fields = content.fields if (content := decode_content(each)) else {}
            return " ".join(filter(None, map(fields.get, ("title", "first_name", "last_name")))) or None
    for certificate in certificates:
        if not certificate.is_authority:
            if card.profile.startswith(_PERSONS_CARDS) and certificate.person:
                return certificate.person
            name = certificate.common_name.removesuffix("TEST-ONLY").strip()
            return None if card.iccsn and name.startswith(card.iccsn) else name  # A device's card is nobody's.
    return None


def _pins(card: Card) -> list[dict[str, Any]]:
    """Each PIN that has a secret of its own, with its state and tries."""
    found: list[dict[str, Any]] = []
    for each in card.system.root.walk():
        if isinstance(each, Password):
            found.append(_pin(each.name, _state(each), each.retries, each.start_retries))
        elif each.kind == "PIN":  # The gateway module's PIN, which counts no tries.
            found.append(_pin(each.name, "ready" if any(each.secrets().values()) else "unset", None, None))
    return found


def _pin(name: str, state: str, tries: int | None, max_tries: int | None) -> dict[str, Any]:
    return {"name": name, "state": state, "tries": tries, "max_tries": max_tries}


def _state(password: Password) -> str:
    if not password.retries:
        return "blocked" if password.puk_uses else "blocked-for-good"
    if not password.enabled:
        return "disabled"
    return "ready" if password.transport is Transport.REGULAR else "transport"


@functools.lru_cache(maxsize=256)
def _parse(body: bytes) -> _Certificate | None:
    """None if the file holds no valid certificate, since a client may have written anything there."""
    try:
        with warnings.catch_warnings(action="ignore"):  # `cryptography` warns of breaches of RFC 5280.
            certificate = certificate_in(body)
            names = {attribute.oid: str(attribute.value) for attribute in certificate.subject}
            facts = {
                "serial": f"{certificate.serial_number:X}",
                "valid_from": certificate.not_valid_before_utc.isoformat(),
                "valid_until": certificate.not_valid_after_utc.isoformat(),
            }
            values = [extension.value for extension in certificate.extensions]
    except (ValueError, TypeError, x509.InvalidVersion, x509.DuplicateExtension, x509.UnsupportedGeneralNameType):
        return None
    person = " ".join(filter(None, map(names.get, (NameOID.TITLE, NameOID.GIVEN_NAME, NameOID.SURNAME))))
    is_authority = any(isinstance(value, x509.BasicConstraints) and value.ca for value in values)
    return _Certificate(facts, names.get(NameOID.COMMON_NAME, ""), person, is_authority)
