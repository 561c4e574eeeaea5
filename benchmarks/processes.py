"""A vcard that runs beside a measurement."""

import contextlib
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

VCARD = [sys.executable, "-m", "vcard"]
IDLE_SECONDS = 10


@contextlib.contextmanager
def running(*arguments: str) -> Iterator[tuple[int, str]]:
    """Its process id, and what it has printed before it was ready."""
    with subprocess.Popen([*VCARD, *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            banner = ""
            while not (line := process.stdout.readline()).startswith("Ready"):
                assert line, "vcard has ended"
                banner += line
            yield process.pid, banner
        finally:
            process.terminate()


def idle_load(pid: int) -> float:
    """In percent of one core."""
    before = _processor_seconds(pid)
    time.sleep(IDLE_SECONDS)
    return 100 * (_processor_seconds(pid) - before) / IDLE_SECONDS


def _processor_seconds(pid: int) -> float:
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9
