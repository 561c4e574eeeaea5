"""The course of a sweep: clean runs, trials, and clean runs again. A `Runner` does the running."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from vcard.errors import ArgumentError, VcardError
from vcard.slots.faults import Fault
from vcard.sweep.findings import Sweep
from vcard.sweep.judging import Judge, Mask, trouble_in
from vcard.sweep.planning import DEFAULT_FAULTS, by_name, fault_of, fault_trials, parse_fault, sample_trials
from vcard.sweep.trials import Result, Run, Trial, Verdict

CLEAN_TIMEOUT = 120.0
LEAST_TIMEOUT = 10.0
TIMEOUT_FACTOR = 5
MAX_TIMEOUT = 86400.0
CONTROL_RUNS = 4


class SweepError(VcardError):
    """The runs without a fault fail or vary, so no trial can be judged. `evidence` is output that shows why."""

    def __init__(self, message: str, evidence: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.evidence = tuple(evidence)
        for line in evidence:
            self.add_note(line)


class Runner(Protocol):
    """Runs the program or function under test.

    The three texts go into error messages. `subject` names what is run, `prefix` is put before an option's name (such
    as "--"), and `cure` says what to do if it fails without any fault.
    """

    subject: str
    cure: str
    prefix: str
    jobs: int

    @property
    def profiles(self) -> Mapping[int, str]:
        """The profile of the card in each slot that is swept."""

    def run(self, trials: Sequence[Trial | None], timeout: float) -> Iterable[tuple[int, Run]]:
        """Run the trials, and yield each run with its trial's index, in any order. None stands for a clean run."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What the user has asked for. No `faults` means the default ones."""

    faults: Sequence[Fault] = ()
    samples: bool = False
    only: str | None = None
    mask: Mask = field(default_factory=Mask)
    has_check: bool = False
    timeout: float | None = None
    grace: float = 0
    """Seconds that a correct run may spend waiting. They are added to the default timeout."""

    def __post_init__(self) -> None:
        if self.samples and self.faults:
            raise ArgumentError("a sweep of samples injects no faults; ask for one of the two")
        if self.timeout is not None and not (isinstance(self.timeout, int | float) and 0 < self.timeout <= MAX_TIMEOUT):
            raise ArgumentError(f"the timeout cannot be {self.timeout!r}; give seconds above 0, up to {MAX_TIMEOUT:g}")
        given = by_name(self.faults)
        if self.only is not None and not self.samples:
            [(name, fault)] = by_name([fault_of(self.only)]).items()
            # Prefer the user's own fault of that name, since a trial's id does not say how long the fault lasts.
            object.__setattr__(self, "faults", [given.get(name, fault)])


def conduct(plan: Plan, runner: Runner, sweep: Sweep, on_progress: Callable[[], None] = lambda: None) -> None:
    """Run the sweep, and fill in `sweep`. If this is interrupted, `sweep` holds what was found so far."""
    samples = sample_trials(runner.profiles) if plan.samples else None
    # With several jobs the clean runs are parallel too, which shows early if the program cannot run in parallel.
    clean = _clean_runs(plan, runner, 1 if samples else max(2, runner.jobs))
    # Judge by the last clean run, since the first may differ from all later ones, as by filling a cache.
    judge = Judge(clean[-1], plan.mask, compares_output=not (plan.has_check or plan.samples))
    _require_steady(judge, clean, runner)
    trials = _chosen(plan, samples or _fault_trials(plan, clean[-1], runner))
    sweep.planned = len(trials)
    on_progress()

    slowest = max(run.ending.seconds for run in clean)
    timeout = plan.timeout or round(LEAST_TIMEOUT + TIMEOUT_FACTOR * slowest + _longest_wait(plan))
    results: dict[int, Result] = {}
    try:
        for index, run in runner.run(trials, timeout):
            sweep.results.append(results.setdefault(index, judge.judge(trials[index], run)))
            sweep.has_cut_output |= run.ending.is_cut
            on_progress()
    finally:
        sweep.results = [results[index] for index in sorted(results)]
    if not samples and sweep.counts[Verdict.WRONG]:
        _confirm_wrong(plan, runner, sweep, judge)


def _confirm_wrong(plan: Plan, runner: Runner, sweep: Sweep, judge: Judge) -> None:
    """Make further clean runs, and withdraw the `wrong` verdicts if those runs fail or vary.

    The first clean runs may have agreed by chance, for example by printing the same minute.
    """
    try:
        _require_steady(judge, _clean_runs(plan, runner, CONTROL_RUNS), runner)
    except SweepError:
        sweep.results = [result for result in sweep.results if result.verdict is not Verdict.WRONG]
        raise


def _clean_runs(plan: Plan, runner: Runner, count: int) -> list[Run]:
    runs = []
    for _, run in runner.run([None] * count, plan.timeout or CLEAN_TIMEOUT):
        if trouble := trouble_in(run.ending):
            verdict, behaviour, evidence = trouble
            cures = {
                Verdict.HUNG: f"raise {runner.prefix}timeout, or make it end by itself",
                Verdict.WRONG: f"make {runner.prefix}check pass on a healthy card",
            }
            cure = cures.get(verdict, runner.cure)
            raise SweepError(f"without any fault {runner.subject} {behaviour}; {cure}{_on_jobs(runner)}", evidence)
        runs.append(run)
    return runs


def _require_steady(judge: Judge, clean: Iterable[Run], runner: Runner) -> None:
    for run in clean:
        if difference := judge.difference(run.ending):
            raise SweepError(
                f"without any fault the output of {runner.subject} differs from run to run; "
                f"give {runner.prefix}ignore a pattern for what varies, "
                f"or have {runner.prefix}check judge the result instead{_on_jobs(runner)}",
                difference,
            )


def _on_jobs(runner: Runner) -> str:
    return ", or leave out --jobs if its runs share a file or a port" if runner.jobs > 1 else ""


def _fault_trials(plan: Plan, clean: Run, runner: Runner) -> list[Trial]:
    if not clean.activity.steps:
        raise SweepError(f"{runner.subject} sends no command to these cards; check that it uses their readers or slots")
    trials = fault_trials(clean.activity.steps, plan.faults or map(parse_fault, DEFAULT_FAULTS))
    if not trials and plan.only is None:
        raise SweepError(f"no command of {runner.subject} writes to a card, so no write can fail; name another fault")
    return trials


def _chosen(plan: Plan, trials: list[Trial]) -> list[Trial]:
    if plan.only is None:
        return trials
    if chosen := [trial for trial in trials if trial.id.casefold() == plan.only.casefold().replace("=", "-")]:
        return chosen
    raise ArgumentError(f"this sweep has no trial {plan.only}; take the id from a sweep of the same cards and commands")


def _longest_wait(plan: Plan) -> float:
    return plan.grace + max((fault.seconds or 0 for fault in plan.faults), default=0)
