"""What a sweep adds to the runs that it makes."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.frame import Figure, medians, ratio
from benchmarks.processes import VCARD
from vcard import Card, Instance, Options, Rig, Slot
from vcard.terminal import Connection, read_insured_data

TRIALS = 200
COMMANDS = TRIALS // 4  # None of them writes, so each meets four faults.
# It sends all commands whatever the answers, so that a trial is no shorter than a bare run.
CLIENT = f"""
import sys
from smartcard.Exceptions import SmartcardException
from smartcard.System import readers

connection, failed = readers()[0].createConnection(), False
connection.connect()
for _ in range({COMMANDS}):
    try:
        failed |= connection.transmit([0x00, 0xB0, 0x82, 0x00, 0x00])[1] != 0x90
    except SmartcardException:
        failed = True
sys.exit(failed)
"""
PROGRAM = [sys.executable, "-c", CLIENT]


def measure() -> Iterator[Figure]:
    card = Card.new("egk")
    with tempfile.TemporaryDirectory() as folder:
        card.save(path := Path(folder, "egk.json"))
        with _on_one_core():
            before, swept, after = _bare_runs(card, TRIALS // 2), _sweep(path, 1), _bare_runs(card, TRIALS // 2)
        yield ratio(f"a sweep of {TRIALS} trials / as many bare runs, on one core", swept, before + after, at_most=1.25)
        yield ratio("that sweep with one job / with two", _sweep(path, 1), _sweep(path, 2), at_least=1.6)
    yield _in_process(card)


@contextlib.contextmanager
def _on_one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def _bare_runs(card: Card, count: int) -> float:
    """Against a vcard that runs already."""
    with Instance(Options(readers=True, cards=[card])) as instance:
        environment, start = os.environ | instance.environment, time.perf_counter()
        for _ in range(count):
            subprocess.run(PROGRAM, env=environment, check=True)
        return time.perf_counter() - start


def _sweep(card: Path, jobs: int) -> float:
    """The whole command, with its start and its clean runs."""
    start = time.perf_counter()
    report = subprocess.check_output([*VCARD, "sweep", card, "--json", f"--jobs={jobs}", "--", *PROGRAM])
    seconds = time.perf_counter() - start
    assert len(json.loads(report)["trials"]) == TRIALS
    return seconds


def _in_process(card: Card) -> Figure:
    rig, spare = Rig([Slot(0, "swept")]), Rig([Slot(0, "spare")])
    slot, other = rig.insert(card), Card.new("egk")

    def read() -> str | None:
        return read_insured_data(Connection(slot)).find("Nachname")

    def cycle() -> None:
        spare.insert(other).eject()

    trials = rig.sweep(read).planned
    swept, alone, insertions = medians(
        lambda: rig.sweep(read),
        lambda: _repeat(read, trials),
        lambda: _repeat(cycle, trials),
        batch=2,
    )
    name = f"in process: {trials} trials / as many of (2 calls + 1 insertion)"
    return ratio(name, swept, 2 * alone + insertions, at_most=1)


def _repeat(action: Callable[[], object], count: int) -> None:
    for _ in range(count):
        action()
