"""Start-up time, memory and idle load."""

import contextlib
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import peers
from benchmarks.frame import Figure, medians, ratio
from benchmarks.processes import VCARD, idle_load, running
from vcard import Card
from vcard.services.assembly import Assembly
from vcard.system.threads import start_thread

PROFILES = ["smcb", "egk"]
STARTS = 21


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

    with running("run", "--private", *PROFILES * 8) as (pid, _):
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
        assert peak
        yield Figure("peak memory with 16 cards", int(peak[1]) * 1024 / 1e6, " MB", at_most=100)

    with running("run", "--private", *PROFILES) as (pid, _):
        yield Figure("an idle `vcard run`, of one core", idle_load(pid), "%", at_most=1)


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
