"""Runs a program for each trial, on as many threads as there are jobs."""

from __future__ import annotations

import contextlib
import functools
import queue
import re
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from vcard.events import Listener
from vcard.sweep.crashes import uncaught_exception
from vcard.sweep.jobs import Job
from vcard.sweep.judging import Mask
from vcard.sweep.trials import Crash, Ending, Run, Trial
from vcard.system.platform import death_of
from vcard.system.process_tree import Finished, run_contained
from vcard.system.threads import start_thread

JOB_VARIABLE = "VCARD_SWEEP_JOB"
_LOOK_INTERVAL = 0.1
_LEAST_ADDRESS = 8  # A shorter value could stand in an output by chance.


class StartError(Exception):
    """The program cannot be started, for the reason in `cause`."""

    def __init__(self, cause: OSError) -> None:
        self.cause = cause


@dataclass(frozen=True, kw_only=True)
class Program:
    """What is run, and how. `check` is a line for the shell, and `tracer` gets the events of the trials."""

    command: Sequence[str]
    environment: Mapping[str, str]
    mask: Mask
    check: str | None = None
    reinsert: float | None = None
    tracer: Listener | None = None


class ProgramRunner:
    """`close` ends the programs that still run, and must come before the jobs' instances close."""

    subject = "the program"
    cure = "make it succeed on these cards first, with an empty standard input"
    prefix = "--"

    def __init__(self, program: Program, jobs: Sequence[Job]) -> None:
        self.jobs = len(jobs)
        self.last_trial: Ending | None = None
        """How the latest trial has ended."""
        self._program = program
        self._jobs = jobs
        self._threads: list[threading.Thread] = []
        self._stopping = threading.Event()

    @property
    def profiles(self) -> Mapping[int, str]:
        """The profile of the card in each slot that is swept."""
        return self._jobs[0].stage.profiles

    def run(self, trials: Sequence[Trial | None], timeout: float) -> Iterator[tuple[int, Run]]:
        """Give each run with its trial's index, as they end."""
        waiting = iter(list(enumerate(trials)))
        done: queue.SimpleQueue[tuple[int, Run] | Exception] = queue.SimpleQueue()

        def work(number: int) -> None:
            job = self._jobs[number]
            environment = {**self._program.environment, **job.environment, JOB_VARIABLE: str(number)}
            try:
                for index, trial in waiting:
                    if self._stopping.is_set():
                        return
                    done.put((index, self._run_one(job, trial, environment, timeout)))
            except Exception as error:
                done.put(error)

        self._join()
        for number in range(self.jobs):
            self._threads.append(start_thread(functools.partial(work, number)))
        for _ in trials:
            if isinstance(outcome := _next(done), Exception):
                raise outcome
            yield outcome

    def close(self) -> None:
        """End the programs, and wait for the threads."""
        self._stopping.set()
        self._join()

    def _join(self) -> None:
        while self._threads:
            self._threads.pop().join()

    def _run_one(self, job: Job, trial: Trial | None, environment: Mapping[str, str], timeout: float) -> Run:
        program = self._program
        run = functools.partial(
            run_contained, environment=environment, timeout=timeout, stop=self._stopping, family=job.family
        )
        job.stage.begin(trial)
        with contextlib.ExitStack() as watching:
            if trial and program.tracer:
                job.instance.events.subscribe(program.tracer)
                watching.callback(job.instance.events.unsubscribe, program.tracer)
            if trial and program.reinsert is not None:
                watching.enter_context(job.reinserting(program.reinsert))
            try:
                finished = run(list(program.command))
            except OSError as error:
                raise StartError(error) from None
        activity = job.stage.end()
        ending = _ending(finished, timeout, job.environment, program.mask)
        if program.check is not None and ending.claims_success:
            job.stage.heal()
            check = run(program.check, given=finished.output)
            if check.status != 0:
                how = "it does not end" if check.status is None else f"it ends with status {check.status}"
                ending = ending._replace(complaint=f"{_text(check.output + check.errors).rstrip()}\n({how})")
        if trial:
            self.last_trial = ending
        return Run(ending, activity)


def _next(done: queue.SimpleQueue[tuple[int, Run] | Exception]) -> tuple[int, Run] | Exception:
    """On Windows, Ctrl-C does not end a wait for a queue, so this one waits in steps."""
    while True:
        with contextlib.suppress(queue.Empty):
            return done.get(timeout=_LOOK_INTERVAL)


def _ending(finished: Finished, timeout: float, addresses: Mapping[str, str], mask: Mask) -> Ending:
    output, messages, status = _text(finished.output), _text(finished.errors), finished.status
    for name, value in addresses.items():  # Each job has its own sockets and ports.
        if len(value) >= _LEAST_ADDRESS and value in output:
            output = re.sub(rf"{re.escape(value)}(?!\d)", f"${name}", output)
    ending = Ending(output, messages, is_cut=finished.is_cut, seconds=finished.seconds)
    if status is None:
        return ending._replace(hung_after=timeout)
    both = f"{messages}\n{output}"  # A script may have sent both streams to one.
    if crash := uncaught_exception(both, has_failed=status != 0):
        # Only whole lines are waived, or a pattern for hex digits would garble the words that show a crash.
        kept = (line for line in both.split("\n") if not line or mask(line))
        crash = uncaught_exception("\n".join(kept), has_failed=status != 0)
    if not crash and (death := death_of(status)):
        cause, meaning = death
        crash = Crash(f"dies of {cause} ({meaning})", cause)
    return ending._replace(crash=crash, failure=f"ends with status {status}" if status else None)


def _text(output: bytes) -> str:
    return output.decode(errors="backslashreplace").replace("\r\n", "\n")
