"""`vcard sweep`."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vcard.cli import options
from vcard.cli.serving import SplitAtDashes, after_dashes
from vcard.errors import ArgumentError, Error, VcardError, WrongStateError
from vcard.options import OptionError, Options, spellings
from vcard.system.platform import environment_as_given, require_linux
from vcard.system.printable import printable

if TYPE_CHECKING:
    from vcard.sweep import Sweep, Trial
    from vcard.sweep.course import Plan
    from vcard.sweep.program import Program
    from vcard.sweep.trials import Ending

FOUND = 4
MAX_JOBS = 64
_INTERRUPTED = "it was interrupted"
_ARGUMENTS = "vcard.arguments"
_NOT_REPEATED = {"--only": 1, "--report": 1, "--jobs": 1, "--fault": 1, "--json": 0}  # With their number of values.


class _Command(SplitAtDashes):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_ARGUMENTS] = args[: args.index("--")] if "--" in args else args[:]
        return super().parse_args(ctx, args)


@click.command(cls=_Command)
@click.argument("cards", nargs=-1, metavar="CARD... -- COMMAND [ARG]...")
@click.option(
    "--fault",
    "faults",
    multiple=True,
    metavar="KIND[=VALUE]",
    help="A fault to try; `vcard fault --help` lists the kinds. Repeatable. Default: pull-before, pull-after, reset, "
    "status=6F00 and fail-write.",
)
@click.option("--samples", is_flag=True, help="Run it once on each sample of the cards' profiles, without faults.")
@click.option(
    "--ignore", multiple=True, metavar="PATTERN", help="A regular expression for output that may vary. Repeatable."
)
@click.option(
    "--check",
    metavar="COMMAND",
    help="A shell command that judges a successful run in place of the comparison. It reads the run's output.",
)
@click.option(
    "--timeout",
    type=float,
    metavar="SECONDS",
    help="Count a run as hung after so many seconds. Default: five times a clean run, plus 10.",
)
@click.option("--reinsert", type=float, metavar="SECONDS", help="Put a pulled card back after so long. Default: never.")
@click.option("--jobs", type=click.IntRange(1, MAX_JOBS), default=1, metavar="N", help="Run N trials side by side.")
@click.option("--only", metavar="ID", help="Repeat one trial, with a trace and the program's output.")
@options.as_json
@click.option("--report", type=click.Path(dir_okay=False, path_type=Path), metavar="FILE", help="Write JUnit XML too.")
@click.option("--sicct", is_flag=True, help="Put the cards in a card terminal, in place of PC/SC readers.")
@options.of_instance("cards", "readers", "terminal", "services", "trust")
def command(
    *,
    faults: tuple[str, ...],
    samples: bool,
    ignore: tuple[str, ...],
    check: str | None,
    timeout: float | None,
    reinsert: float | None,
    jobs: int,
    only: str | None,
    as_json: bool,
    report: Path | None,
    sicct: bool,
    **values: Any,
) -> None:
    """Find out whether a program survives a card that fails at any moment.

    Runs COMMAND twice without faults, and then once for each of its card commands and each fault, always on the same
    cards. Exits with status 4 if it crashes, hangs, spends PIN tries, or claims success with other output.
    """
    from vcard.sweep.course import MAX_TIMEOUT, Plan
    from vcard.sweep.judging import Mask
    from vcard.sweep.planning import parse_fault
    from vcard.sweep.program import Program
    from vcard.trace import Tracer

    if not any(after_dashes()[:1]):
        raise click.UsageError("Put the command after two dashes (`--`): vcard sweep egk -- kvkcard read.")
    if not values["cards"]:
        raise click.UsageError("Name a card before the dashes.")
    if reinsert is not None and not 0 <= reinsert <= MAX_TIMEOUT:
        raise click.UsageError(f"--reinsert takes 0 to {MAX_TIMEOUT:g} seconds, not {reinsert:g}.")
    if check is not None and not check.strip():
        raise click.UsageError("--check is empty, and would pass every run; give it a command.")
    try:
        chosen = _instance_options(values, sicct=sicct)
        plan = Plan(
            faults=[parse_fault(each) for each in faults],
            samples=samples,
            only=only,
            mask=Mask(ignore),
            has_check=check is not None,
            timeout=timeout,
            grace=reinsert or 0,
        )
    except ArgumentError as error:
        raise click.UsageError(str(error)) from None
    if not sicct:
        require_linux("a sweep without --sicct")
    if report:
        _require_replaceable(report)
    pki = {"VCARD_PKI": str(chosen.pki.absolute())} if isinstance(chosen.pki, Path) else {}
    program = Program(
        command=after_dashes(),
        environment=environment_as_given() | pki,
        mask=plan.mask,
        check=check,
        reinsert=reinsert,
        tracer=Tracer(sys.stderr).observe if only else None,
    )
    _sweep(plan, program, chosen, 1 if only else jobs, _Output(as_json, report, reinserts=reinsert is not None))


def _sweep(plan: Plan, program: Program, chosen: Options, jobs: int, output: _Output) -> None:
    from vcard.cli.child import CannotRun
    from vcard.sweep import Sweep, SweepError
    from vcard.sweep.course import conduct
    from vcard.sweep.jobs import started_jobs
    from vcard.sweep.program import ProgramRunner, StartError

    sweep = Sweep()
    try:
        with (
            started_jobs(chosen, jobs) as started,
            contextlib.closing(ProgramRunner(program, started)) as runner,
            _progress_bar(sweep, wanted=not plan.only) as advance,
        ):
            conduct(plan, runner, sweep, advance)
    except StartError as error:
        raise CannotRun(program.command[0], error.cause) from None
    except OptionError as error:
        raise click.UsageError(str(error)) from None
    except (KeyboardInterrupt, click.exceptions.Exit):
        output.show(sweep, _INTERRUPTED)
        raise
    except Error as error:
        output.show(sweep, str(error))
        for line in error.evidence if isinstance(error, SweepError) else ():
            click.echo(f"  {printable(line)}", err=True)
        raise
    if plan.only and runner.last_trial:
        _show_streams(runner.last_trial)
    output.show(sweep, None)
    if sweep.findings:
        raise click.exceptions.Exit(FOUND)


class _Output:
    def __init__(self, as_json: bool, report: Path | None, *, reinserts: bool) -> None:
        self._as_json = as_json
        self._report = report
        self._reinserts = reinserts

    def show(self, sweep: Sweep, stopped: str | None) -> None:
        from vcard.storage.user_file import write_file
        from vcard.sweep import reports

        try:
            if self._as_json:
                click.echo(json.dumps(reports.as_json(sweep, _repeat, stopped), indent=2))
            elif sweep.findings or (sweep.planned and stopped in (None, _INTERRUPTED)):
                summary = "\n".join([sweep.summary, *self._notes(sweep)])
                click.echo("\n\n".join([*reports.as_text(sweep, _repeat), summary]))
        finally:
            if self._report:
                write_file(self._report, reports.as_junit(sweep, _repeat, stopped), force=True, private=False)

    def _notes(self, sweep: Sweep) -> Iterator[str]:
        from vcard.sweep import Verdict
        from vcard.system.process_tree import MAX_OUTPUT

        if sweep.has_cut_output:
            yield f"Output over {MAX_OUTPUT >> 20} MiB was cut; only its beginning and its end were looked at."
        hung = [result.trial.fault or "" for result in sweep.results if result.verdict is Verdict.HUNG]
        if hung and not self._reinserts and all(fault.startswith("pull") for fault in hung):
            yield "If the program is meant to wait for a pulled card, give it back with --reinsert SECONDS."
        wrong = [result.evidence for result in sweep.results if result.verdict is Verdict.WRONG]
        if any(evidence and all(line.startswith("+ ") for line in evidence) for evidence in wrong):
            yield "If the added lines are harmless, print them on standard error, or match them with --ignore."


def _instance_options(values: dict[str, Any], *, sicct: bool) -> Options:
    context = click.get_current_context()
    for name, spelling in spellings():
        is_given = context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
        if is_given and spelling.group == ("readers" if sicct else "terminal"):
            raise OptionError(f"{spelling.flag} {'cannot go with' if sicct else 'needs'} --sicct")
    return Options(
        readers=not sicct, terminal=sicct, **{name: each for name, each in values.items() if each is not None}
    )


def _require_replaceable(report: Path) -> None:
    """Before the sweep, so that it is not run in vain."""
    if not os.access(report.absolute().parent, os.W_OK):
        raise VcardError(f"cannot write {report}; check that its folder exists and is yours, or choose another place")
    if report.is_file():
        with report.open("rb") as file:
            head = file.read(4096)
        if head.strip() and b"<testsuite" not in head.replace(b"\0", b""):
            raise WrongStateError(f"{report} exists and is no JUnit report; give --report another name")


def _repeat(trial: Trial) -> list[str]:
    kept, words = [], iter(click.get_current_context().meta[_ARGUMENTS])
    for word in words:
        flag, has_value, _ = word.partition("=")
        if flag not in _NOT_REPEATED:
            kept.append(word)
        elif _NOT_REPEATED[flag] and not has_value:
            next(words, None)
    return ["vcard", "sweep", *kept, "--only", trial.id, "--", *after_dashes()]


def _show_streams(ending: Ending) -> None:
    for name, text in (("standard output", ending.output), ("standard error", ending.messages)):
        if text:
            lines = (f"  {printable(line.expandtabs(4))}" for line in text.rstrip("\n").split("\n"))
            click.echo("\n".join([f"The program's {name}:", *lines]), err=True)


@contextlib.contextmanager
def _progress_bar(sweep: Sweep, *, wanted: bool) -> Iterator[Callable[[], None]]:
    if not (wanted and sys.stderr and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as progress:
        task = progress.add_task("Clean runs", total=None)
        yield lambda: progress.update(task, description="Trials", total=sweep.planned, completed=len(sweep.results))
