"""Compares a run with the clean one."""

import re
from collections.abc import Iterable, Mapping

from vcard.errors import ArgumentError
from vcard.sweep.trials import Counter, Ending, Result, Run, Trial, Verdict

MAX_LINES = 3
MAX_WIDTH = 160
_CONTEXT = 40  # Characters before the first difference in a long line.


class Mask:
    """Removes from an output whatever the patterns match, and then all blank lines."""

    def __init__(self, patterns: Iterable[str] = ()) -> None:
        self._patterns = []
        for pattern in patterns:
            try:
                self._patterns.append(re.compile(pattern, re.MULTILINE))
            except re.error as error:
                raise ArgumentError(
                    f"{pattern!r} is no regular expression ({error}); put a backslash before a literal sign"
                ) from None

    def __call__(self, text: str) -> str:
        if not self._patterns:
            return text
        for pattern in self._patterns:
            text = pattern.sub("", text)
        return "\n".join(line for line in text.split("\n") if line.strip())


class Judge:
    """Judges trials by comparing them with a clean run. Without `compares_output`, only a check can give `wrong`."""

    def __init__(self, clean: Run, mask: Mask, *, compares_output: bool) -> None:
        self._clean = clean
        self._mask = mask
        self._expected = mask(clean.ending.output) if compares_output else None

    def judge(self, trial: Trial, run: Run) -> Result:
        """Return the trial's result. If several verdicts fit, the gravest is chosen."""
        ending, activity = run
        if trial.injected and not activity.struck:
            return Result(trial, Verdict.UNSTRUCK, "does not send that command this time")
        if trial.injected and activity.counters and (loss := _loss(self._clean.activity.counters, activity.counters)):
            return Result(trial, Verdict.DAMAGED, loss[1], last_lines(ending), loss[0])
        if trouble := trouble_in(ending):
            return Result(trial, *trouble, ending.crash.origin if ending.crash else None)
        if difference := self.difference(ending):
            return Result(trial, Verdict.WRONG, "claims success, but with other output", difference)
        return Result(trial, Verdict.RECOVERED, "succeeds")

    def difference(self, ending: Ending) -> tuple[str, ...]:
        """The first lines in which the output departs from the clean run's, marked with - and +."""
        if self._expected is None or (output := self._mask(ending.output)) == self._expected:
            return ()
        if _are_equal(ending.value, self._clean.ending.value):
            return ()
        old, new = (text.split("\n") if text else [] for text in (self._expected, output))
        same = _common_start(old, new)
        old, new = old[same:], new[same:]
        if same := _common_start(old[::-1], new[::-1]):
            old, new = old[:-same], new[:-same]
        skipped = max(0, _common_start(old[0], new[0]) - _CONTEXT) if old and new else 0
        return (*_marked("-", old, skipped), *_marked("+", new, skipped))


def trouble_in(ending: Ending) -> tuple[Verdict, str, tuple[str, ...]] | None:
    """The verdict, the behaviour and the evidence of a run that has not plainly succeeded."""
    if ending.hung_after is not None:
        return Verdict.HUNG, f"is still running after {ending.hung_after:.3g} s", last_lines(ending)
    if ending.crash:
        return (
            Verdict.CRASHED,
            ending.crash.description,
            tuple(map(_shortened, ending.crash.lines)) or last_lines(ending),
        )
    if ending.failure is not None:
        return Verdict.REPORTED, ending.failure, last_lines(ending)
    if ending.complaint is not None:
        return Verdict.WRONG, "claims success, but the check fails", _tail(ending.complaint)
    return None


def last_lines(ending: Ending) -> tuple[str, ...]:
    """Return the last lines of the run's standard error, or else of its output."""
    return _tail(ending.messages) or _tail(ending.output)


def _loss(clean: Mapping[str, Counter], counters: Mapping[str, Counter]) -> tuple[str, str] | None:
    """Return the name of a retry counter that has fared worse than in the clean run, with a description, or None.

    Spending more tries is not enough for that. A program that starts over may repeat the clean run's wrong entry, and
    then enter the right one, which does no harm. Nor is it at fault if the card is pulled between the two entries.
    """
    for name, now in counters.items():
        usual = clean.get(name)
        if usual is None or now.lowest < usual.lowest or (now.spent > usual.spent and now.left < usual.left):
            tries = f"{now.spent} {'try' if now.spent == 1 else 'tries'}"
            return name, f"spends {tries} of {name}, where the clean run spends {usual.spent if usual else 'none'}"
    return None


def _are_equal(value: object, expected: object) -> bool:
    """Whether two return values are equal, as sets and dictionaries can be although they print differently.

    The very same object does not count, since it may have changed since the clean run.
    """
    return value is not expected and type(value) is type(expected) and (value == expected) is True


def _common_start(first: Iterable[object], second: Iterable[object]) -> int:
    count = 0
    for one, other in zip(first, second, strict=False):
        if one != other:
            break
        count += 1
    return count


def _marked(sign: str, lines: list[str], skipped: int) -> list[str]:
    shown = lines[:MAX_LINES]
    if shown and skipped and len(shown[0]) > MAX_WIDTH:
        shown[0] = f"…{shown[0][skipped:]}"
    more = [f"… and {len(lines) - MAX_LINES} more"] if len(lines) > MAX_LINES else []
    return [f"{sign} {_shortened(line)}" for line in (*shown, *more)]


def _tail(text: str) -> tuple[str, ...]:
    lines = text.rstrip().rsplit("\n", MAX_LINES)[-MAX_LINES:]
    return tuple(_shortened(line.rstrip()) for line in lines if line.strip())


def _shortened(line: str) -> str:
    return line if len(line) <= MAX_WIDTH else f"{line[:MAX_WIDTH]}…"
