"""The results of a sweep, grouped so that one bug is one finding."""

from __future__ import annotations

import collections
from collections.abc import Hashable
from dataclasses import dataclass, field

from vcard.sweep.trials import Result, Verdict
from vcard.system.printable import printable

_MAX_PLACES = 4


@dataclass(frozen=True)
class Finding:
    """The results that seem to show one bug. Reports describe the first in full."""

    results: tuple[Result, ...]

    @property
    def verdict(self) -> Verdict:
        """The verdict that all its results share."""
        return self.results[0].verdict

    def __str__(self) -> str:
        first, *others = self.results
        lines = describe(first)
        places: dict[str, list[str]] = {}
        for each in others:
            places.setdefault(each.trial.place, []).append(each.trial.fault or "")
        if others:
            lines.append(f"  Likewise in {counted(len(others), 'more trial')}:")
        for place, faults in list(places.items())[:_MAX_PLACES]:
            lines.append(printable(f"    {', '.join(faults)} at {place}" if faults[0] else f"    {place}"))
        if len(places) > _MAX_PLACES:
            lines.append(f"    … and {len(places) - _MAX_PLACES} more")
        return "\n".join(lines)

    def __repr__(self) -> str:
        """What pytest shows when `assert not sweep.findings` fails."""
        first = self.results[0]
        return f"<{self.verdict} {first.trial.id}: {first.trial}: {'; '.join((first.behaviour, *first.evidence))}>"


@dataclass
class Sweep:
    """A sweep's `results`, in the order of the trials. There are fewer than `planned` if it was cut short."""

    results: list[Result] = field(default_factory=list, repr=False)
    planned: int = 0
    has_cut_output: bool = field(default=False, repr=False)

    @property
    def counts(self) -> dict[Verdict, int]:
        """How many trials have each verdict."""
        found = collections.Counter(result.verdict for result in self.results)
        return {verdict: found[verdict] for verdict in Verdict}

    @property
    def findings(self) -> list[Finding]:
        """The results that show a bug, grouped by their likely cause.

        Crashes are grouped by where they happen, and damage by the PIN. Other trials with the same verdict are grouped
        if they share the command or the fault, directly or through further trials.
        """
        found = [result for result in self.results if result.verdict.is_finding]
        leaders = list(range(len(found)))

        def leader(index: int) -> int:
            while leaders[index] != index:
                index = leaders[index]
            return index

        first_with: dict[Hashable, int] = {}
        for index, result in enumerate(found):
            for trait in _traits(result):
                one, other = sorted((leader(first_with.setdefault((result.verdict, trait), index)), leader(index)))
                leaders[other] = one
        groups: dict[int, list[Result]] = {}
        for index, result in enumerate(found):
            groups.setdefault(leader(index), []).append(result)
        return [Finding(tuple(group)) for group in groups.values()]

    @property
    def summary(self) -> str:
        """The counts in words, with a note if some faults never struck."""
        done, findings = len(self.results), len(self.findings)
        trials = counted(done, "trial") if done == self.planned else f"{done} of {self.planned} trials"
        counts = ", ".join(f"{count} {verdict}" for verdict, count in self.counts.items() if count)
        lines = [f"{counted(findings, 'finding') if findings else 'No finding'} in {trials}{counts and ': '}{counts}."]
        if unstruck := self.counts[Verdict.UNSTRUCK]:
            lines.append(f"In {counted(unstruck, 'trial')} the fault never struck, since its command did not come.")
        return "\n".join(lines)

    def __str__(self) -> str:
        return "\n\n".join([*map(str, self.findings), self.summary])


def describe(result: Result) -> list[str]:
    """Return the lines that describe one result, made free of control characters."""
    lines = [f"{result.verdict}: {result.trial}", f"  It {result.behaviour}{':' if result.evidence else '.'}"]
    return [printable(line.expandtabs(4)) for line in (*lines, *(f"    {line}" for line in result.evidence))]


def counted(count: int, noun: str) -> str:
    """The number, and the noun in the singular or plural."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _traits(result: Result) -> list[Hashable]:
    trial = result.trial
    if result.cause is not None:
        return [result.cause]
    return [trial.id] if trial.sample else [(trial.slot, trial.position), trial.fault]
