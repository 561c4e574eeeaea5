"""What a sweep plans, observes and concludes."""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from vcard.slots.faults import Fault

if TYPE_CHECKING:
    from cos.engine import Exchange


class Verdict(enum.StrEnum):
    """What a trial says of the program."""

    RECOVERED = "recovered"
    REPORTED = "reported"
    WRONG = "wrong"
    CRASHED = "crashed"
    HUNG = "hung"
    DAMAGED = "damaged"
    UNSTRUCK = "unstruck"

    @property
    def is_finding(self) -> bool:
        """Whether it shows a bug."""
        return self in _FINDINGS


_FINDINGS = (Verdict.WRONG, Verdict.CRASHED, Verdict.HUNG, Verdict.DAMAGED)


class Step(NamedTuple):
    """A command of a clean run, and whether it made the card write to its memory."""

    slot: int
    exchange: Exchange
    writes: bool


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One run with a `fault` at one command, or with a `sample` in a slot. `position` counts that slot's commands."""

    id: str
    slot: int
    position: int | None = None
    command: str | None = None
    object: str | None = None
    fault: str | None = None
    sample: str | None = None
    injected: Fault | None = None

    @property
    def place(self) -> str:
        """The command and its object, or the sample."""
        if self.sample:
            return f"{self.sample} (slot {self.slot})"
        return f"{' '.join(filter(None, (self.command, self.object)))} (slot {self.slot}, command {self.position})"

    def __str__(self) -> str:
        return f"{self.fault} at {self.place}" if self.fault else self.place


class Counter(NamedTuple):
    """What became of the tries of a PIN or PUK during a run."""

    left: int
    lowest: int
    spent: int


class Crash(NamedTuple):
    """A crash of the program. `origin` is the same for all crashes with one cause; `lines` show it in reports."""

    description: str
    origin: str
    lines: tuple[str, ...] = ()


class Ending(NamedTuple):
    """How the program or function ended. `failure` describes an orderly failure, such as an exit status of 1."""

    output: str = ""
    messages: str = ""  # standard error
    value: object = None  # what a function returned
    failure: str | None = None
    crash: Crash | None = None
    hung_after: float | None = None
    complaint: str | None = None  # why the user's check failed
    is_cut: bool = False
    seconds: float = 0.0

    @property
    def claims_success(self) -> bool:
        """Whether it ended by itself, and with no sign of a failure."""
        return self.failure is None and self.crash is None and self.hung_after is None


class Activity(NamedTuple):
    """What the cards saw of a run. `counters` has only those that changed, and only a clean run has `steps`."""

    steps: Sequence[Step]
    struck: bool
    counters: Mapping[str, Counter]


class Run(NamedTuple):
    """A run: how the program ended, and what the cards saw."""

    ending: Ending
    activity: Activity


class Result(NamedTuple):
    """A judged trial. `behaviour` completes "the program …", and `evidence` is a few lines of its output.

    Results with the same `cause` show the same bug. `cause` is None if the run does not reveal one.
    """

    trial: Trial
    verdict: Verdict
    behaviour: str
    evidence: tuple[str, ...] = ()
    cause: str | None = None
