"""Start-up time, memory and idle load."""

import contextlib
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import peers
from benchmarks.frame import Figure, medians, ratio
from vcard import Card
from vcard.services.assembly import Assembly
from vcard.system.threads import start_thread

VCARD = [sys.executable, "-m", "vcard"]
PROFILES = ["smcb", "egk"]
STARTS = 21
IDLE_SECONDS = 10


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{profile}.json" for profile in PROFILES]
        for profile, file in zip(PROFILES, files, strict=True):
            Card.new(profile).save(file)
        _exec(PROFILES)  # Makes the bytecode, which happens once.
        stored, bare = medians(lambda: _exec(files), _bare_start, rounds=15, batch=1)
    yield ratio("`vcard exec` with two card files / pcscd and a do-nothing card", stored, bare, at_most=0.7)
    new = [medians(lambda: _exec(PROFILES), rounds=1, batch=1)[0] for _ in range(STARTS)]
    yield ratio("`vcard exec` with two new cards / the same", statistics.median(new), bare, at_most=2)
    yield ratio(f"the slowest of those {STARTS} starts / the same", max(new), bare, at_most=2)

    with _running(PROFILES * 8) as pid:
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
        assert peak
        yield Figure("peak memory with 16 cards", int(peak[1]) * 1024 / 1e6, " MB", at_most=100)

    with _running(PROFILES) as pid:
        before = _processor_seconds(pid)
        time.sleep(IDLE_SECONDS)
        load = (_processor_seconds(pid) - before) / IDLE_SECONDS
        yield Figure("an idle `vcard run`, of one core", 100 * load, "%", at_most=1)


def _exec(cards: list[str]) -> None:
    # An installed package has its bytecode; a checkout that may not write any would be compiled at every start.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([*VCARD, "exec", *cards, "--", "true"], check=True, env=environment)


def _bare_start() -> None:
    """Behind vpcd, and without even an interpreter's start-up."""

    def card() -> None:
        with contextlib.suppress(ConnectionError):
            peers.do_nothing(reader.port)

    with Assembly() as assembly:
        assembly.start_daemon(1, (), driver="vpcd")
        reader = assembly.service.readers[0]
        start_thread(card)
        while not assembly.service.cards_seen()[reader.name]:
            time.sleep(0.002)


@contextlib.contextmanager
def _running(cards: list[str]) -> Iterator[int]:
    with subprocess.Popen([*VCARD, "run", "--private", *cards], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout and any(line.startswith(b"Ready") for line in process.stdout)
            yield process.pid
        finally:
            process.terminate()


def _processor_seconds(pid: int) -> float:
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9
