"""The kinds of fault, and a fault with the commands that it strikes."""

from __future__ import annotations

import enum
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from cos.wire.hex import hex_digits
from vcard.errors import ArgumentError
from vcard.slots.matching import Pattern
from vcard.system.arguments import Octets, as_bytes, wrong

if TYPE_CHECKING:
    from vcard.card import Card

MAX_DELAY = 3600.0
ALWAYS, UNTIL_RESET = "always", "until-reset"
Times = int | str
"""How often a fault strikes: a number, "always" or "until-reset"."""


class Value(NamedTuple):
    """The value that follows a kind's name, as the seconds do in `delay 1.5`.

    `attribute` is the member of `Fault` that keeps it, and `spelling` is the format in which it is shown.
    """

    attribute: str
    metavar: str
    example: str
    parse: Callable[[str], float]
    spelling: str
    is_optional: bool = False


class Trait(enum.Enum):
    """What must be known of a kind of fault before it strikes, to check its options or to refuse it in a transport."""

    PULLS_CARD = enum.auto()
    KILLS_CARD = enum.auto()
    ANSWERS_NO_BYTES = enum.auto()


class Outcome(NamedTuple):
    """What the client gets once a fault has struck: `response`, after `delay` seconds if there are any.

    With `is_mute` it gets no response. The silence then lasts for `delay` seconds, or else until it is interrupted.
    """

    response: bytes = b""
    delay: float | None = None
    is_mute: bool = False


Effect = Callable[["Fault", "Card", bytes], Outcome]

_STATUS_WORD = Value(
    "status_word", "SW", "a status word, such as 6A82", lambda text: int(hex_digits(text), 16), "{:04X}"
)


def parse_seconds(text: str) -> float:
    """Read a number of seconds such as `2`, `1.5s` or `1,5 S`, or raise `ValueError`."""
    return float(text.strip().lower().removesuffix("s").replace(",", "."))


def _parse_silence(text: str) -> float:
    if not (seconds := parse_seconds(text)):  # In a `Fault`, 0 stands for a silence without end.
        raise ValueError
    return seconds


_SECONDS = Value("seconds", "SECONDS", "seconds, such as 1.5", parse_seconds, "{:g} s")
_SILENCE = _SECONDS._replace(
    metavar="[SECONDS]", example="seconds above 0, such as 1.5", parse=_parse_silence, is_optional=True
)


def _fail_write(fault: Fault, card: Card, command: bytes) -> Outcome:
    with card.failing_writes():
        return Outcome(card.transmit(command))


def _reset_first(fault: Fault, card: Card, command: bytes) -> Outcome:
    card.reset()
    return Outcome(card.transmit(command))


def _lose_answer(fault: Fault, card: Card, command: bytes) -> Outcome:
    card.transmit(command)
    return Outcome()


def _truncate(fault: Fault, card: Card, command: bytes) -> Outcome:
    whole = card.transmit(command)
    data, status_word = whole[:-2], whole[-2:]
    return Outcome(data[: len(data) // 2] + status_word)


class Kind(enum.StrEnum):
    """Each kind of fault has a name, the `Value` that it takes or None, a line of help, its effect, and any traits."""

    PULL_BEFORE = (
        "pull-before",
        None,
        "pull the card before the command takes effect",
        lambda fault, card, command: Outcome(),
        Trait.PULLS_CARD,
    )
    PULL_AFTER = (
        "pull-after",
        None,
        "pull the card after the command takes effect, before it answers",
        _lose_answer,
        Trait.PULLS_CARD,
    )
    STATUS = (
        "status",
        _STATUS_WORD,
        "answer this status word in place of the card",
        lambda fault, card, command: Outcome(fault.status_word.to_bytes(2)),
    )
    FAIL_WRITE = ("fail-write", None, "fail the command's write, so that it answers 6581", _fail_write)
    DELAY = (
        "delay",
        _SECONDS,
        "answer late",
        lambda fault, card, command: Outcome(card.transmit(command), delay=fault.seconds),
    )
    MUTE = (
        "mute",
        _SILENCE,
        "do not answer, for SECONDS or else until eject or clear",
        lambda fault, card, command: Outcome(is_mute=True, delay=fault.seconds or None),
    )
    RESET = ("reset", None, "reset the card just before the command, unknown to the reader", _reset_first)
    EMPTY = ("empty", None, "report success with no bytes at all", _lose_answer, Trait.ANSWERS_NO_BYTES)
    TRUNCATE = ("truncate", None, "answer with half the data, and the true status word", _truncate)
    DEAD = ("dead", None, "give no ATR until eject or clear", lambda fault, card, command: Outcome(), Trait.KILLS_CARD)

    takes: Value | None
    help: str
    effect: Effect
    traits: list[Trait]

    def __new__(cls, name: str, *parts: Any) -> Self:
        kind = str.__new__(cls, name)
        kind._value_ = name
        kind.takes, kind.help, kind.effect, *kind.traits = parts  # A kind that lacks a part fails here, at import.
        return kind

    def parse(self, text: str | None) -> dict[str, Any]:
        """Read this kind's value, and return it as a keyword argument for `Fault`."""
        if self.takes is None:
            if text is not None:
                raise ArgumentError(f"{self} takes no value; choose the command with --on and the card with --slot")
            return {}
        if text is None and self.takes.is_optional:
            return {}
        try:
            return {self.takes.attribute: self.takes.parse(text or "")}
        except ValueError:
            raise ArgumentError(f"{self} takes {self.takes.example}; give that as its value") from None


@dataclass(frozen=True)
class Fault:
    """Strikes the `nth` command that matches `on`, and the following matches until it has struck so many `times`.

    `on` is a command's name or its first bytes in hex with x for any digit, an object's name, or a command and then an
    object. Empty, it matches every command. With `no_smartcard`, PC/SC reports a pulled card as SCARD_E_NO_SMARTCARD.
    """

    kind: Kind
    on: str = ""
    nth: int = 1
    status_word: int = 0
    seconds: float = 0.0
    times: Times = 1
    no_smartcard: bool = False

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
        Pattern.parse(self.on)
        self._check_times()
        if self.no_smartcard and Trait.PULLS_CARD not in self.kind.traits:
            raise ArgumentError(f"{self.kind} pulls no card; leave out no-smartcard")
        if self.nth < 1:
            raise ArgumentError(f"commands are counted from 1, so nth cannot be {self.nth}")
        if self.kind is Kind.STATUS and not re.fullmatch("[69][0-9A-F]{3}", f"{self.status_word:X}"):
            raise ArgumentError(f"{self.status_word:04X} is no status word; give two bytes that begin with 6 or 9")
        if not 0 <= self.seconds <= MAX_DELAY:
            raise ArgumentError(f"a delay or a silence is 0 to {MAX_DELAY:g} seconds, not {self.seconds}")

    @property
    def strikes_at_once(self) -> bool:
        """Whether it waits for no command."""
        return Trait.KILLS_CARD in self.kind.traits and not self.on.strip() and self.nth == 1

    @classmethod
    def pull_before(cls, *, on: str = "", nth: int = 1, no_smartcard: bool = False) -> Self:
        """The card leaves the slot, and the command has no effect."""
        return cls(Kind.PULL_BEFORE, on, nth, no_smartcard=no_smartcard)

    @classmethod
    def pull_after(cls, *, on: str = "", nth: int = 1, no_smartcard: bool = False) -> Self:
        """The command takes effect, and the card leaves the slot before it answers."""
        return cls(Kind.PULL_AFTER, on, nth, no_smartcard=no_smartcard)

    @classmethod
    def status(cls, status_word: int | Octets, *, on: str = "", nth: int = 1, times: Times = 1) -> Self:
        """The command has no effect and gets this answer: 0x6A82 or "6A82"."""
        return cls(Kind.STATUS, on, nth, status_word=status_word, times=times)  # type: ignore[arg-type]

    @classmethod
    def fail_write(cls, *, on: str = "", nth: int = 1, times: Times = 1) -> Self:
        """If the command writes to the card's memory, the write fails."""
        return cls(Kind.FAIL_WRITE, on, nth, times=times)

    @classmethod
    def delay(cls, seconds: float, *, on: str = "", nth: int = 1, times: Times = 1) -> Self:
        """The command takes effect at once, and its answer comes late."""
        return cls(Kind.DELAY, on, nth, seconds=seconds, times=times)

    @classmethod
    def mute(cls, seconds: float = 0.0, *, on: str = "", nth: int = 1, times: Times = 1) -> Self:
        """The command has no effect and no answer. With `seconds`, the reader then gives up and resets the card."""
        return cls(Kind.MUTE, on, nth, seconds=seconds, times=times)

    @classmethod
    def reset(cls, *, on: str = "", nth: int = 1, times: Times = 1) -> Self:
        """The card loses its volatile state, unknown to the reader, and then takes the command."""
        return cls(Kind.RESET, on, nth, times=times)

    @classmethod
    def empty(cls, *, on: str = "", nth: int = 1, times: Times = 1) -> Self:
        """The command takes effect, and the reader reports success with no bytes at all."""
        return cls(Kind.EMPTY, on, nth, times=times)

    @classmethod
    def truncate(cls, *, on: str = "", nth: int = 1, times: Times = 1) -> Self:
        """The command takes effect. The first half of its data arrives, with the true status word."""
        return cls(Kind.TRUNCATE, on, nth, times=times)

    @classmethod
    def dead(cls, *, on: str = "", nth: int = 1) -> Self:
        """The card gives no ATR until the fault is cleared. It dies at once, unless `on` or `nth` names a command."""
        return cls(Kind.DEAD, on, nth)

    def __str__(self) -> str:
        if self.strikes_at_once:
            return str(self.kind)
        takes = self.kind.takes
        value = getattr(self, takes.attribute) if takes else None
        detail = f" {takes.spelling.format(value)}" if takes and (value or not takes.is_optional) else ""
        parts = [f"{self.kind}{detail} on {self.on or 'any command'}"]
        if self.nth > 1:
            parts.append(f"match {self.nth}")
        if self.times != 1:
            parts.append(f"{self.times} times" if isinstance(self.times, int) else self.times.replace("-", " "))
        if self.no_smartcard:
            parts.append("as no smart card")
        return ", ".join(parts)

    def _check_times(self) -> None:
        object.__setattr__(self, "times", _parse_times(self.times))
        traits = self.kind.traits
        if Trait.PULLS_CARD in traits and self.times != 1:
            raise ArgumentError(f"{self.kind} strikes once, since faults go with their card; leave out times")
        if Trait.KILLS_CARD in traits and self.times not in (1, ALWAYS):
            raise ArgumentError(f"{self.kind} lasts until it is cleared; leave out times")


def _parse_times(times: object) -> Times:
    if isinstance(times, str):
        word = re.sub(r"[\s_]+", "-", times.strip().lower())
        if word in (ALWAYS, UNTIL_RESET):
            return word
        times = int(word) if re.fullmatch("[0-9]{1,18}", word) else times
    if type(times) is not int or times < 1:
        raise ArgumentError(f"times cannot be {times!r:.40}; give a number from 1, {ALWAYS} or {UNTIL_RESET}")
    return times
