"""Whole pytest tests that insert a card and read it through pyscard, set-up and tear-down included."""

import itertools
import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.frame import Figure, ratio
from vcard import Card

TESTS = """
import pytest
from smartcard.System import readers

@pytest.mark.parametrize("round", range({rounds}))
def test_read(vcard_pcsc, round):
    slot = vcard_pcsc.insert({card!r})
    connection = readers()[slot.index].createConnection()
    connection.connect()
    data, sw1, sw2 = connection.transmit([0x00, 0xB0, 0x82, 0x00, 0x00])
    assert bytes(data[2:]).hex().upper() == slot.card.iccsn
"""

# From one test's start to the next one's, so that nothing between two tests goes uncounted.
CLOCK = """
import pathlib, time
starts = []

def pytest_runtest_logstart():
    starts.append(time.perf_counter())

def pytest_sessionfinish():
    pathlib.Path("starts.json").write_text(str(starts))
"""


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        Card.new("egk").save(folder / "egk.json")
        (folder / "conftest.py").write_text(CLOCK)
        vpcd = seconds_a_test(folder, "egk.json", 8, "driver=vpcd")
        for title, card, setting, at_least in (
            ("a card file", "egk.json", "driver=native", 20),
            ("a new eGK", "egk", "driver=native", 20),
            ("a card file, isolated", "egk.json", "isolated=true", None),
        ):
            seconds = seconds_a_test(folder, card, 100, setting)
            yield ratio(f"test with a card file through vpcd / {title}", vpcd, seconds, at_least=at_least)


def seconds_a_test(folder: Path, card: str, rounds: int, setting: str) -> float:
    """The median of a run in a folder that has `CLOCK` as its conftest.py."""
    (folder / "test_read.py").write_text(TESTS.format(card=card, rounds=rounds))
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "no:schemathesis", "-o", f"vcard_{setting}"],
        cwd=folder,
        capture_output=True,
    )
    if run.returncode:
        sys.exit(run.stdout.decode())
    starts: list[float] = json.loads((folder / "starts.json").read_text())
    return statistics.median(later - earlier for earlier, later in itertools.pairwise(starts))
