"""Access conditions: boolean expressions, combined with & and | [gemSpec_COS 10.2].

Passwords and keys are given by name, and looked for from the guarded object's folder up to the root.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Self

FLAG_COUNT = 56


class Condition:
    __slots__ = ()

    def __and__(self, other: "Condition") -> "Condition":
        return And(tuple(t for side in (self, other) for t in (side.terms if isinstance(side, And) else (side,))))

    def __or__(self, other: "Condition") -> "Condition":
        return Or(tuple(t for side in (self, other) for t in (side.terms if isinstance(side, Or) else (side,))))


@dataclass(frozen=True, slots=True)
class And(Condition):
    terms: tuple[Condition, ...]

    def __str__(self) -> str:
        return " AND ".join(f"({term})" if isinstance(term, Or) else str(term) for term in self.terms)


@dataclass(frozen=True, slots=True)
class Or(Condition):
    terms: tuple[Condition, ...]

    def __str__(self) -> str:
        return " OR ".join(map(str, self.terms))


@dataclass(frozen=True, slots=True)
class Keyword(Condition):
    """A condition without a parameter: one of the constants below."""

    word: str

    def __str__(self) -> str:
        return self.word


ALWAYS = Keyword("ALWAYS")
NEVER = Keyword("NEVER")
SM_MAC = Keyword("SmMac")  # Generation 1: the command came under secure messaging, with any peer.
SM_CMD_ENC = Keyword("SmCmdEnc")
SM_RSP_ENC = Keyword("SmRspEnc")


@dataclass(frozen=True, slots=True)
class Pwd(Condition):
    """The password is verified, or its verification is switched off."""

    name: str

    def __str__(self) -> str:
        return f"PWD({self.name})"


@dataclass(frozen=True, slots=True)
class Aut(Condition):
    """The terminal has authenticated with the named key (or, by PACE, password)."""

    name: str

    def __str__(self) -> str:
        return f"AUT({self.name})"


class FlagList(StrEnum):
    TI = "TI"
    CMS = "CMS"

    @property
    def oid(self) -> bytes:
        return bytes.fromhex("2A8214004C048118" if self is FlagList.TI else "2A8214004C048119")


@dataclass(frozen=True, slots=True)
class Flags(Condition):
    """The rights in an ELC CV certificate. As a condition: a holder of at least these has authenticated."""

    flag_list: FlagList
    bits: int  # the seven flag bytes as a number; flag 0 is the top bit

    @classmethod
    def of(cls, flag_list: FlagList, *numbers: int) -> Self:
        return cls(flag_list, sum(1 << FLAG_COUNT - 1 - number for number in set(numbers)))

    @property
    def numbers(self) -> list[int]:
        return [number for number in range(FLAG_COUNT) if self.bits >> FLAG_COUNT - 1 - number & 1]

    def includes(self, other: "Flags") -> bool:
        return self.flag_list is other.flag_list and self.bits & other.bits == other.bits

    def __str__(self) -> str:
        return f"flag{self.flag_list}." + ("+".join(map(str, self.numbers)) or "none")


@dataclass(frozen=True, slots=True)
class Role(Condition):
    """The CHA in an RSA CV certificate. As a condition: a holder of it has authenticated."""

    cha: bytes

    def __str__(self) -> str:
        return f"CHA.{self.cha.hex().upper()}"


@dataclass(frozen=True, slots=True)
class SmMac(Condition):
    """The command came under secure messaging that was negotiated with `peer`."""

    peer: Aut | Flags | Role

    def __str__(self) -> str:
        return f"SmMac({self.peer.name if isinstance(self.peer, Aut) else self.peer})"
