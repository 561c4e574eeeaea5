"""Start-up time, memory and idle load."""

import contextlib
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import peers
from benchmarks.frame import Figure, medians, ratio
from vcard.services.assembly import Assembly
from vcard.system.threads import start_thread

VCARD = [sys.executable, "-m", "vcard"]
IDLE_SECONDS = 10


def measure() -> Iterator[Figure]:
    _exec()  # Makes the PKI and the bytecode, which happens once.
    ours, bare = medians(_exec, _bare_start, rounds=9, batch=1)
    yield ratio("`vcard exec smcb egk -- true` / pcscd and a do-nothing card", ours, bare, at_most=2)

    with _running(["smcb", "egk"] * 8) as pid:
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
        assert peak
        yield Figure("peak memory with 16 cards", int(peak[1]) * 1024 / 1e6, " MB", at_most=100)

    with _running(["smcb", "egk"]) as pid:
        before = _processor_seconds(pid)
        time.sleep(IDLE_SECONDS)
        load = (_processor_seconds(pid) - before) / IDLE_SECONDS
        yield Figure("an idle `vcard run`, of one core", 100 * load, "%", at_most=1)


def _exec() -> None:
    # An installed package has its bytecode; a checkout that may not write any would be compiled at every start.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([*VCARD, "exec", "smcb", "egk", "--", "true"], check=True, env=environment)


def _bare_start() -> None:
    """Without even an interpreter's start-up."""

    def card() -> None:
        with contextlib.suppress(ConnectionError):
            peers.do_nothing(reader.port)

    with Assembly() as assembly:
        assembly.start_daemon(1, ())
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
