"""Faults that strike once, on the nth command that matches."""

from __future__ import annotations

import enum
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from cos.wire.hex import hex_digits
from vcard.errors import ArgumentError
from vcard.slots.matching import matcher
from vcard.system.arguments import Octets, as_bytes, wrong

if TYPE_CHECKING:
    from cos.engine import Exchange
    from vcard.card import Card

MAX_DELAY = 3600.0


class Value(NamedTuple):
    """What a kind of fault takes after its name, and the attribute of `Fault` that keeps it."""

    attribute: str
    metavar: str
    example: str
    parse: Callable[[str], float]
    spelling: str


class Outcome(NamedTuple):
    """What the slot does once a fault has struck."""

    response: bytes = b""
    pulls_card: bool = False
    delay: float | None = None
    is_mute: bool = False


Effect = Callable[["Fault", "Card", bytes], Outcome]

_STATUS_WORD = Value(
    "status_word", "SW", "a status word, such as 6A82", lambda text: int(hex_digits(text), 16), "{:04X}"
)
_SECONDS = Value(
    "seconds", "SECONDS", "seconds, such as 1.5", lambda text: float(text.removesuffix("s").replace(",", ".")), "{:g} s"
)


def _answer_status(fault: Fault, card: Card, command: bytes) -> Outcome:
    exchange = staged_exchange(command, fault)
    for observer in card.observers:
        observer(exchange)
    return Outcome(exchange.answer)


def _fail_write(fault: Fault, card: Card, command: bytes) -> Outcome:
    with card.failing_writes():
        return Outcome(card.transmit(command))


def _reset_first(fault: Fault, card: Card, command: bytes) -> Outcome:
    card.reset()
    return Outcome(card.transmit(command))


def _truncate(fault: Fault, card: Card, command: bytes) -> Outcome:
    response = card.transmit(command)
    data, status_word = response[:-2], response[-2:]
    return Outcome(data[: len(data) // 2] + status_word)


class Kind(enum.StrEnum):
    """Each kind of fault has a name, the `Value` that it takes or None, a line of help, and its effect."""

    PULL_BEFORE = (
        "pull-before",
        None,
        "pull the card before the command takes effect",
        lambda fault, card, command: Outcome(pulls_card=True),
    )
    PULL_AFTER = (
        "pull-after",
        None,
        "pull the card after that, before it answers",
        lambda fault, card, command: Outcome(card.transmit(command), pulls_card=True),
    )
    STATUS = ("status", _STATUS_WORD, "answer this status word in place of the card", _answer_status)
    FAIL_WRITE = ("fail-write", None, "fail the command's write, so that it answers 6581", _fail_write)
    DELAY = (
        "delay",
        _SECONDS,
        "answer late",
        lambda fault, card, command: Outcome(card.transmit(command), delay=fault.seconds),
    )
    MUTE = (
        "mute",
        None,
        "do not answer until the card is ejected or the fault is cleared",
        lambda fault, card, command: Outcome(is_mute=True),
    )
    RESET = ("reset", None, "have the card lose its volatile state just before the command", _reset_first)
    TRUNCATE = ("truncate", None, "answer with half the data, and the true status word", _truncate)

    takes: Value | None
    help: str
    effect: Effect

    def __new__(cls, name: str, *parts: Any) -> Self:
        kind = str.__new__(cls, name)
        kind._value_ = name
        kind.takes, kind.help, kind.effect = parts  # A kind that lacks a part fails here, at import.
        return kind

    def parse(self, text: str | None) -> dict[str, Any]:
        """The keyword of `Fault` that the text after this kind's name stands for."""
        if self.takes is None:
            if text is not None:
                raise ArgumentError(f"{self} takes no value; choose the command with --on and the card with --slot")
            return {}
        try:
            return {self.takes.attribute: self.takes.parse(text or "")}
        except ValueError:
            raise ArgumentError(f"{self} takes {self.takes.example}; give that as its value") from None


@dataclass(frozen=True)
class Fault:
    """`on` is a command's name, or its first bytes in hex with x for any digit. Empty, it matches every command."""

    kind: Kind
    on: str = ""
    nth: int = 1
    status_word: int = 0
    seconds: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.on, str):
            object.__setattr__(self, "on", as_bytes(self.on, "a command").hex().upper())
        if not isinstance(self.status_word, int):
            object.__setattr__(self, "status_word", int.from_bytes(as_bytes(self.status_word, "a status word")))
        if self.kind not in tuple(Kind):
            raise wrong(self.kind, "a kind of fault", f"one of {', '.join(Kind)}")
        object.__setattr__(self, "kind", Kind(self.kind))
        if not isinstance(self.nth, int):
            raise wrong(self.nth, "a count of commands", "nth as an int")
        if not isinstance(self.seconds, int | float):
            raise wrong(self.seconds, "a delay", "its seconds as a number")
        matcher(self.on)
        if self.nth < 1:
            raise ArgumentError(f"commands are counted from 1, so nth cannot be {self.nth}")
        if self.kind is Kind.STATUS and not re.fullmatch("[69][0-9A-F]{3}", f"{self.status_word:X}"):
            raise ArgumentError(f"{self.status_word:04X} is no status word; give two bytes that begin with 6 or 9")
        if not 0 <= self.seconds <= MAX_DELAY:
            raise ArgumentError(f"a delay is 0 to {MAX_DELAY:g} seconds, not {self.seconds}")

    @classmethod
    def pull_before(cls, *, on: str = "", nth: int = 1) -> Self:
        """The card leaves the slot, and the command has no effect."""
        return cls(Kind.PULL_BEFORE, on, nth)

    @classmethod
    def pull_after(cls, *, on: str = "", nth: int = 1) -> Self:
        """The command takes effect, and the card leaves the slot before it answers."""
        return cls(Kind.PULL_AFTER, on, nth)

    @classmethod
    def status(cls, status_word: int | Octets, *, on: str = "", nth: int = 1) -> Self:
        """The command has no effect and gets this answer: 0x6A82 or "6A82"."""
        return cls(Kind.STATUS, on, nth, status_word=status_word)  # type: ignore[arg-type]

    @classmethod
    def fail_write(cls, *, on: str = "", nth: int = 1) -> Self:
        """If the command writes to the card's memory, the write fails."""
        return cls(Kind.FAIL_WRITE, on, nth)

    @classmethod
    def delay(cls, seconds: float, *, on: str = "", nth: int = 1) -> Self:
        """The command takes effect at once, and its answer comes late."""
        return cls(Kind.DELAY, on, nth, seconds=seconds)

    @classmethod
    def mute(cls, *, on: str = "", nth: int = 1) -> Self:
        """The command has no effect and no answer."""
        return cls(Kind.MUTE, on, nth)

    @classmethod
    def reset(cls, *, on: str = "", nth: int = 1) -> Self:
        """The card loses its volatile state, unknown to the reader, and then takes the command."""
        return cls(Kind.RESET, on, nth)

    @classmethod
    def truncate(cls, *, on: str = "", nth: int = 1) -> Self:
        """The command takes effect. The first half of its data arrives, with the true status word."""
        return cls(Kind.TRUNCATE, on, nth)

    def __str__(self) -> str:
        takes = self.kind.takes
        detail = f" {takes.spelling.format(getattr(self, takes.attribute))}" if takes else ""
        return f"{self.kind}{detail} on {self.on or 'any command'}" + (f", match {self.nth}" if self.nth > 1 else "")


class Countdown:
    """A fault that waits for its command."""

    def __init__(self, fault: Fault) -> None:
        self.fault = fault
        self._matches = matcher(fault.on)
        self._left = fault.nth

    def is_due(self, command: bytes) -> bool:
        """Count the command. A fault that another one beat to its command stays due for the next match."""
        if not self._matches(command):
            return False
        self._left -= 1
        return self._left <= 0


def take_due(countdowns: list[Countdown], command: bytes) -> Fault | None:
    """Count the command for all, and remove the first whose fault is due."""
    due = [countdown for countdown in countdowns if countdown.is_due(command)]
    if not due:
        return None
    countdowns.remove(due[0])
    return due[0].fault


def staged_exchange(apdu: bytes, fault: Fault) -> Exchange:
    """What observers learn of a command that a fault answered in place of the card."""
    from cos.engine import Exchange
    from cos.model.access.modes import Mode
    from cos.wire.apdu import Command, Response
    from cos.wire.status import Refusal

    try:
        command = Command.parse(apdu)
    except Refusal:
        command = None
    response = Response(b"", fault.status_word)
    return Exchange(
        apdu=apdu,
        answer=bytes(response),
        command=command,
        response=response,
        secure=False,
        name=str(Mode(command.cla, command.ins)) if command else None,
        target=None,
        reason=f"injected fault: {fault}",
    )
