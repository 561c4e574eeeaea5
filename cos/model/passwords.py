"""Passwords [gemSpec_COS 8.4, 8.5]."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from cos.model.errors import ModelError
from cos.model.objects import Address, CardObject, Identifier


class Transport(StrEnum):
    """What the holder must do before the first VERIFY [8.2.5]."""

    REGULAR = "regularPassword"
    TRANSPORT_PIN = "Transport-PIN"
    EMPTY_PIN = "Leer-PIN"
    # Generation 1 has these further kinds, and calls the two above Transport-PIN_Zufallszahl and Leer-PIN_1.
    DERIVED = "Transport-PIN_abgeleitet"
    EMPTY_2 = "Leer-PIN_2"
    MISNAMED_EMPTY_2 = "Leer-PIN_1"  # Release 0.1 stored this value for a PIN that behaves like Leer-PIN_2.
    EMPTY_1 = MISNAMED_EMPTY_2  # The member's name in release 0.1.
    ZEROS = "Transport-PIN_0000"
    FIXED = "Transport-PIN_festerWert"

    @property
    def code(self) -> int:
        """The x in the status 62Cx of GET PIN STATUS. The values for DERIVED and FIXED are assumed: see the manual."""
        return _TRANSPORT_CODES[self]

    @property
    def is_open(self) -> bool:
        """Whether anyone may choose the first PIN, since there is no secret to know."""
        return self in (Transport.EMPTY_PIN, Transport.EMPTY_2, Transport.MISNAMED_EMPTY_2, Transport.ZEROS)


_TRANSPORT_CODES = {
    Transport.TRANSPORT_PIN: 0x1,
    Transport.DERIVED: 0x2,
    Transport.MISNAMED_EMPTY_2: 0x4,
    Transport.EMPTY_2: 0x4,
    Transport.FIXED: 0x6,
    Transport.EMPTY_PIN: 0x7,
    Transport.ZEROS: 0xF,
}


@dataclass(eq=False, kw_only=True, repr=False)
class PasswordObject(CardObject):
    """A regular or multi-reference password: any object that a PIN reference addresses."""

    identifier: Identifier
    enabled: bool = True
    # By SE, how many uses one VERIFY allows. There is no limit in an SE that is not listed.
    start_ssec: Mapping[int, int] = field(default_factory=dict)

    def validate(self) -> None:
        self.expect(0 <= self.identifier <= 31, "the identifier is from 0 to 31")
        self.expect(
            all(1 <= se <= 4 and 1 <= uses <= 250 for se, uses in self.start_ssec.items()),
            "start_ssec gives SE 1 to 4 from 1 to 250 uses",
        )

    def addresses(self) -> list[Address]:
        return [("password", self.identifier)]

    @property
    def regular(self) -> "Password":
        """The password that holds the secret and its counters."""
        raise NotImplementedError


@dataclass(eq=False, kw_only=True, repr=False)
class Password(PasswordObject):
    kind = "password"

    secret: str
    min_length: int = 6
    max_length: int = 8
    start_retries: int = 3
    retries: int = 3
    transport: Transport = Transport.REGULAR
    settable: bool = True  # false once an empty PIN has been set: from then on a change needs the old one [N015.610]
    puk: str = ""
    puk_uses: int = 0

    def validate(self) -> None:
        super().validate()
        self.expect(
            all(re.fullmatch("[0-9]{0,12}", pin) for pin in (self.secret, self.puk)), "a PIN is up to 12 digits"
        )
        self.expect(4 <= self.min_length <= self.max_length <= 12, "the length limits are from 4 to 12")
        self.expect(1 <= self.start_retries <= 15, "start_retries is from 1 to 15")
        self.expect(0 <= self.retries <= 15 and 0 <= self.puk_uses <= 15, "a counter is from 0 to 15")

    def secrets(self) -> dict[str, str]:
        return {self.name: self.secret, f"{self.name} PUK": self.puk if self.puk_uses else ""}

    @property
    def regular(self) -> "Password":
        return self


@dataclass(eq=False, kw_only=True, repr=False)
class MultiReferencePassword(PasswordObject):
    """Shares the secret and counters of the password named `target`; rules and status are its own [N016.320]."""

    kind = "multi-reference password"

    target: str

    @property
    def regular(self) -> Password:
        found = self.folder.nearest("name", self.target, Password)
        if found is None:
            raise ModelError(f"{self.name}: there is no password {self.target[:64]!r} in its folder or above")
        return found
