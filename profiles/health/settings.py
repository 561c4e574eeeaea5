"""The settings that health cards share. The default holders are fictitious."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import Enum
from typing import Self

from cos.model.access.conditions import FLAG_COUNT, FlagList, Flags
from cos.model.system import EGK_TOOL_QUIRK
from cos.wire.hex import hex_digits
from profiles import parsers
from profiles.errors import ProfileError
from profiles.health.roles import INSTITUTION_PROFESSIONS, INSTITUTION_ROLE, PHYSICIAN, HolderRole, Profession
from profiles.pki import NO_RESPONDER, OCSP_URL_PATTERN
from profiles.pki.authorities.ti_cv import GENERATIONS
from profiles.pki.cv import new_iccsn
from profiles.pki.validity import Period, Validity, from_today
from profiles.settings import Parser, Settings, as_text, generated, normalised, quoted, setting

_FIRST_RIGHT = 8  # The flags below this say whether the holder is a root, a CA or an end entity.


class PinState(Enum):
    READY = "ready"
    TRANSPORT = "transport"
    LAST_TRY = "last-try"
    BLOCKED = "blocked"
    BLOCKED_FOR_GOOD = "blocked-for-good"
    DISABLED = "disabled"


class Trust(Enum):
    TRUSTED = "trusted"
    UNTRUSTED = "untrusted"


class Keys(Enum):
    """The families of X.509 identities on a card."""

    BOTH = "both"
    ECC = "ecc"
    RSA = "rsa"


class UnusedKeys(Enum):
    """What remains of the key family that a card does not use.

    No specification at hand says, so software should cope with each form.
    """

    EMPTY = "empty"
    ZEROS = "zeros"
    USABLE = "usable"
    DEACTIVATED = "deactivated"
    ABSENT = "absent"


def _last_day(typed: str) -> date:
    if distance := re.fullmatch(r"([+-]?) ?([0-9]{1,5}) ?(?:d|days?)", typed.lower()):
        return from_today(int(distance[1] + distance[2]))
    return parsers.DATE.convert(typed)


def _version(typed: str) -> tuple[int, int, int]:
    parts = typed.split(".")
    if len(parts) != 3:
        raise ValueError
    major, minor, revision = map(parsers.number(0, 255).convert, parts)
    return major, minor, revision


def _flags(typed: str) -> Flags:
    if typed.lower() == "none":
        return Flags.of(FlagList.TI)
    with contextlib.suppress(ValueError):
        digits = hex_digits(typed)
        # A list of seven flag numbers can have 14 digits too, but never begins with 00.
        if re.fullmatch("00[0-9a-f]{12}", digits):
            return Flags(FlagList.TI, int(digits, 16))
    flag = parsers.number(_FIRST_RIGHT, FLAG_COUNT - 1)
    words = re.split(r"[\s,+]+", typed.lower())
    return Flags.of(FlagList.TI, *(flag.convert(word.removeprefix("flagti.")) for word in words))


def _verbatim(pattern: str, expects: str) -> Parser[str]:
    def convert(typed: str) -> str:
        if not re.fullmatch(pattern, typed):
            raise ValueError
        return typed

    return Parser(expects, convert)


def _printable(longest: int) -> Parser[str | None]:
    """A parser for an ASN.1 PrintableString, which may be left empty."""
    pattern = rf"[A-Za-z0-9 '()+,./:=?-]{{1,{longest}}}"
    return parsers.optional(_verbatim(pattern, f"up to {longest} of A-Z, a-z, 0-9 and '()+,-./:=?"))


PIN = parsers.digits(6, 8)
PIN_STATE = parsers.member(PinState)
_FLAGS: Parser[Flags | None] = Parser("flag numbers from 8 to 55, 14 hex digits, or none", _flags)
_LAST_DAY = parsers.optional(Parser("a date such as 2030-12-31, or days from today such as +30d", _last_day))
_VERSION = parsers.optional(Parser("three numbers up to 255, such as 4.7.0", _version))
_URL = _verbatim(OCSP_URL_PATTERN, "an http or https address in ASCII")
_EMAIL = _verbatim(
    r"(?a)(?=.{,128}$)[\w!#$%&'*+/=?^`{|}~-]+(\.[\w!#$%&'*+/=?^`{|}~-]+)*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*",
    "an e-mail address in ASCII",
)


@dataclass(frozen=True, kw_only=True)
class CardSettings(Settings):
    """What every health card with a processor takes."""

    iccsn: str = generated(
        new_iccsn, parsers.matching(r"80276\d{15}", "20 digits that start with 80276"), "The card's serial number"
    )
    pin: str = setting("123456", PIN, "The holder's PIN")
    puk: str = setting("12345678", parsers.digits(8), "The PUK of every PIN that has one")
    pin_state: PinState = setting(PinState.READY, PIN_STATE, "The state of the holder's PIN")
    transport_pin: str = setting("12345", parsers.digits(4, 8), "What a PIN is while its state is transport")
    validity: Validity = setting(Validity.VALID, parsers.member(Validity), "The period of the card's certificates")
    valid_until: date | None = setting(None, _LAST_DAY, "The certificates' last day; by default they last five years")
    issuer: Trust = setting(
        Trust.TRUSTED, parsers.member(Trust), "Whether your PKI or an unknown one issues the card's certificates"
    )
    ocsp_url: str = setting(NO_RESPONDER, _URL, "The OCSP address in the X.509 certificates")
    crl_url: str | None = setting(None, parsers.optional(_URL), "A CRL address in the X.509 certificates")

    @classmethod
    def parse(cls, values: Mapping[str, object], profile: str) -> Self:
        """Parse the settings, and refuse those that contradict each other or the profile."""
        for key, value in values.items():
            if normalised(key) == "spec" and not hasattr(cls, "spec"):
                raise ProfileError(
                    f"spec {quoted(as_text(value))} does not go with {profile}, which follows one specification; "
                    "leave it out, or make an smcb"
                )
        settings = super().parse(values, profile)
        settings.check_pairs()
        return settings

    def check_pairs(self) -> None:
        """Raise `ProfileError` if two settings contradict each other. A subclass adds its pairs to these."""
        if self.valid_until is None or "validity" not in self.given:
            return
        if self.validity is not Validity.VALID or self.valid_until < from_today(0):
            raise ProfileError(
                f"valid_until={self.valid_until} and validity={self.validity.value} each set the certificates' period; "
                "leave out one of the two"
            )

    def period(self, authority: Period) -> Period:
        """Return the period of the card's certificates under an authority of that period."""
        return authority.for_card(self.validity, until=self.valid_until)

    @property
    def iccsn_bytes(self) -> bytes:
        return bytes.fromhex(self.iccsn)


@dataclass(frozen=True, kw_only=True)
class Generation2Settings(CardSettings):
    """What the cards of generation 2 add."""

    cv_root: int = setting(
        GENERATIONS[0],
        parsers.number(GENERATIONS[0], GENERATIONS[-1]),
        "The generation of the CV root; cards of different ones need a link certificate",
    )
    keys: Keys = setting(Keys.BOTH, parsers.member(Keys), "Which X.509 identities the card has")
    unused_keys: UnusedKeys | None = setting(
        None,
        parsers.optional(parsers.member(UnusedKeys)),
        "What is left of the others; by default empty with keys=ecc, and absent with keys=rsa",
    )
    version: tuple[int, int, int] | None = setting(
        None, _VERSION, "The version that EF.Version2 reports, in place of the card's; nothing else changes"
    )

    def check_pairs(self) -> None:
        """Also refuse `unused_keys` on a card that uses both families of keys."""
        super().check_pairs()
        if self.unused_keys and self.keys is Keys.BOTH:
            raise ProfileError(
                f"unused_keys={self.unused_keys.value} does not go with keys=both, which leaves no key unused; "
                "add keys=ecc or keys=rsa"
            )

    def unused(self, family: str) -> UnusedKeys | None:
        """Return what is left of the family `rsa` or `ecc`, or None if the card uses it."""
        if self.keys in (Keys.BOTH, Keys(family)):
            return None
        return self.unused_keys or (UnusedKeys.EMPTY if self.keys is Keys.ECC else UnusedKeys.ABSENT)


@dataclass(frozen=True, kw_only=True)
class ContactlessSettings(Generation2Settings):
    """A card that may have the contactless interface."""

    can: str = setting("123123", parsers.digits(6), "The card access number, for PACE")


@dataclass(frozen=True, kw_only=True)
class QuirkSettings(Settings):
    """An eGK's opt-in departures from the specification."""

    egk_tool_quirk: bool = setting(
        False, parsers.YES_NO, "Let egk-tool of OpenSC 0.23 find the files of DF.HCA, which a real card does not"
    )

    @property
    def quirks(self) -> tuple[str, ...]:
        return (EGK_TOOL_QUIRK,) if self.egk_tool_quirk else ()


@dataclass(frozen=True, kw_only=True)
class ProfessionalSettings(CardSettings):
    """Who holds an SMC-B or HBA."""

    role: HolderRole = setting(PHYSICIAN, INSTITUTION_ROLE, "Gives the rights towards an eGK and the profession")
    telematik_id: str | None = setting(
        None, _printable(128), "The Telematik-ID; by default made from the role and the ICCSN"
    )
    first_name: str = setting("Max", parsers.text(64), "The holder's given names")
    last_name: str = setting("Mustermann", parsers.text(64), "The holder's family name")
    title: str | None = setting("Dr.", parsers.optional(parsers.text(20)), "The holder's academic title")
    email: str | None = setting(None, parsers.optional(_EMAIL), "An e-mail address in the X.509 certificates")
    subject_serial_number: str | None = setting(
        None, _printable(64), "The serialNumber in the certificates' subject; by default only an HBA has one, 00.ICCSN"
    )
    professions: tuple[Profession, ...] = setting(
        (), INSTITUTION_PROFESSIONS, "The professions in the certificates, if not those of the role"
    )

    def registration(self, card: str, profession: Profession | None = None) -> str:
        """Return the Telematik-ID. The default has the form of those on gematik's test cards."""
        sector = (profession and profession.sector) or self.role.sector
        return self.telematik_id or f"{sector}-{card}-Testkarte-{self.iccsn[5:]}"


@dataclass(frozen=True, kw_only=True)
class RoleCertificateSettings(ProfessionalSettings, Generation2Settings):
    """A generation 2 card whose CV certificate unlocks an eGK."""

    flags: Flags | None = setting(None, _FLAGS, "The TI flags of the role certificate, in place of the role's")

    @property
    def rights(self) -> Flags | None:
        """What the card may do with an eGK; None if it has no role certificate."""
        if self.flags is not None or self.role.flags is None:
            return self.flags
        return Flags(FlagList.TI, self.role.flags)


@dataclass(frozen=True, kw_only=True)
class InstitutionSettings(ProfessionalSettings):
    """The institution that holds an SMC."""

    institution: str = setting("Praxis Mustermann", parsers.text(128), "The institution's name")
    street: str = setting("Musterstraße 1", parsers.text(64), "The institution's street and house number")
    postal_code: str = setting("10117", parsers.text(10), "The institution's postal code")
    city: str = setting("Berlin", parsers.text(64), "The institution's town")
