"""Sweeps a Python function in this process, for `Rig.sweep`."""

from __future__ import annotations

import contextlib
import inspect
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from vcard.errors import WrongStateError
from vcard.instance.kept_cards import KeptCards
from vcard.slots.backend import InsertedCard
from vcard.slots.faults import Fault
from vcard.slots.rig import Rig
from vcard.slots.slot import Slot
from vcard.sweep.course import Plan, conduct
from vcard.sweep.findings import Sweep
from vcard.sweep.judging import Mask
from vcard.sweep.planning import parse_fault
from vcard.sweep.stage import Stage, copy_of
from vcard.sweep.trials import Crash, Ending, Run, Trial
from vcard.system.arguments import wrong
from vcard.system.time_limit import TimeLimit

Errors = type[BaseException] | tuple[type[BaseException], ...]
_RUNS_LATER = (inspect.iscoroutinefunction, inspect.isgeneratorfunction, inspect.isasyncgenfunction)


def sweep_function(
    rig: Rig,
    function: Callable[[], object],
    *,
    faults: Iterable[str | Fault],
    samples: bool,
    errors: Errors,
    check: Callable[[Any], object] | None,
    ignore: Iterable[str],
    timeout: float | None,
    only: str | None,
) -> Sweep:
    """See `Rig.sweep`."""
    for each in (function, *([] if check is None else [check])):
        if not callable(each):
            raise wrong(each, "a function", "the function itself, without calling it")
        if any(test(each) for test in _RUNS_LATER):
            raise wrong(each, "run by calling it", "a plain function, which may pass it to asyncio.run or list")
    kinds, patterns = tuple(_several(errors)), list(_several(ignore))
    if not all(isinstance(each, type) and issubclass(each, BaseException) for each in kinds):
        raise wrong(errors, "a class of exceptions", "one class or several as errors")
    if not all(isinstance(each, str) for each in patterns):
        raise wrong(ignore, "a pattern's text", "one string or several as ignore")
    if not isinstance(only, str | None):
        raise wrong(only, "a trial's id", "one such as '0.3.pull-before' as only")
    plan = Plan(
        faults=[each if isinstance(each, Fault) else parse_fault(str(each)) for each in _several(faults)],
        samples=samples,
        only=only,
        mask=Mask(patterns),
        has_check=check is not None,
        timeout=timeout,
    )
    sweep = Sweep()
    with _staged(rig) as stage, contextlib.closing(TimeLimit(lambda: _free_callers(rig))) as limit:
        conduct(plan, _FunctionRunner(stage, limit, function, kinds, check), sweep)
    return sweep


class _FunctionRunner:
    subject = "the function"
    cure = "make it succeed on these cards first"
    prefix = "the argument "
    jobs = 1

    def __init__(
        self,
        stage: Stage,
        limit: TimeLimit,
        function: Callable[[], object],
        errors: Errors,
        check: Callable[[Any], object] | None,
    ) -> None:
        self._stage = stage
        self._limit = limit
        self._function = function
        self._errors = errors
        self._check = check

    @property
    def profiles(self) -> Mapping[int, str]:
        return self._stage.profiles

    def run(self, trials: Sequence[Trial | None], timeout: float) -> Iterator[tuple[int, Run]]:
        for index, trial in enumerate(trials):
            self._stage.begin(trial)
            ending = self._call(timeout)
            activity = self._stage.end()
            if self._check and ending.claims_success:
                self._stage.heal()
                ending = ending._replace(complaint=_complaint(self._check, ending.value))
            yield index, Run(ending, activity)

    def _call(self, timeout: float) -> Ending:
        start = time.monotonic()
        value, raised = None, None
        try:
            value = self._limit.call(self._function, timeout)
        except (Exception, SystemExit) as error:
            raised = error
        if self._limit.was_exceeded:
            return Ending(hung_after=timeout)
        if raised is None or (isinstance(raised, SystemExit) and not raised.code):
            return Ending(repr(value), value=value, seconds=time.monotonic() - start)
        words = f"{type(raised).__name__}: {raised}"
        if isinstance(raised, (SystemExit, self._errors)):
            return Ending(messages=words, failure="raises an error")
        *_, (frame, line) = traceback.walk_tb(raised.__traceback__)
        place = f"at {frame.f_code.co_filename}:{line} in {frame.f_code.co_name}"
        return Ending(crash=Crash("raises an unexpected exception", f"{type(raised).__name__} {place}", (words, place)))


def _complaint(check: Callable[[Any], object], value: object) -> str | None:
    """Return why the user's check fails, or None. It fails if it raises, or returns a false value other than None."""
    try:
        answer = check(value)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return None if answer is None or answer else f"it refuses {value!r}"


@contextlib.contextmanager
def _staged(rig: Rig) -> Iterator[Stage]:
    """Prepare the rig for a sweep, and put all cards back as they were afterwards.

    Meanwhile each card file is replaced by a copy in memory, so that no trial changes it.
    """
    originals = {slot.index: inserted for slot in rig.slots if (inserted := slot.backend.inserted)}
    if not originals:
        raise WrongStateError("all slots are empty; insert a card first")
    kept = KeptCards(rig)

    def renew() -> None:
        kept.clear()
        rig.forget()
        kept.put_back()

    with contextlib.ExitStack() as cleanup:
        for index, inserted in originals.items():
            if inserted.card.path:
                slot, copy = rig.slots[index], copy_of(inserted)
                slot.eject()
                cleanup.callback(_swap_back, slot, inserted)
                slot.backend.insert(copy)
        kept.keep(originals, renewed=True)
        cleanup.callback(renew)
        yield cleanup.enter_context(contextlib.closing(Stage(rig, originals, renew)))


def _swap_back(slot: Slot, original: InsertedCard) -> None:
    slot.backend.begin_eject()
    slot.backend.insert(original.reopened())


def _free_callers(rig: Rig) -> None:
    """Eject all cards, which frees a thread that waits for one inside libpcsclite, where no exception reaches it."""
    for slot in rig.slots:
        slot.backend.begin_eject()


def _several(values: object) -> Iterable[Any]:
    return values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
