"""vcard is killed at random moments of an API call, an edit and a sweep. KILL_ROUNDS sets how often."""

import contextlib
import ctypes
import http.client
import itertools
import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from random import Random
from xml.etree import ElementTree

import pytest

from tests.robustness.harness.writers import in_child, progress
from tests.support.api import Client
from tests.support.cards import ok
from tests.support.pcsc import VCARD, environment, require
from tests.support.processes import descendants
from vcard import Card

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning"),
    pytest.mark.skipif(sys.platform != "linux", reason="it adopts orphans as only Linux can"),
]

ROUNDS = int(os.environ.get("KILL_ROUNDS", "2"))
PR_SET_CHILD_SUBREAPER = 36
TIMEOUT = 30  # seconds
# It leaves a process behind in each run, and notes that it has begun.
PROGRAM = 'sleep 600 >/dev/null 2>&1 & echo >>"$0"; opensc-tool -c default -r 0 -s 00D6810001AA'


@pytest.fixture
def runtime(tmp_path_factory, monkeypatch):
    """Where vcard keeps its sockets and temporary files."""
    folder = tmp_path_factory.mktemp("run")
    for name in ("XDG_RUNTIME_DIR", "TMPDIR"):
        monkeypatch.setenv(name, str(folder))
    return folder


@contextlib.contextmanager
def killed(runtime, *arguments):
    """Start vcard, kill it when the block ends, and demand that all its processes and temporary files go.

    This process adopts the orphans, so that none escapes its notice. That lasts, so call it only in a child.
    """
    assert ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0
    command = [*VCARD, *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, env=environment(VCARD_WEB_TOKEN="test"), text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()
            process.wait()
            left = outliving()
    assert not left, f"processes are left: {left}"
    assert list(runtime.iterdir()) == []


def outliving():
    """Wait for the orphans to end. Name those that do not, and end them."""
    deadline = time.monotonic() + TIMEOUT
    with contextlib.suppress(ChildProcessError):  # There is none.
        while time.monotonic() < deadline:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                time.sleep(0.005)
    left = {pid: Path(f"/proc/{pid}/cmdline").read_text() for pid in descendants(os.getpid())}
    for pid in left:
        os.kill(pid, signal.SIGKILL)
    return left


def wait_until(condition, process):
    while not condition() and process.poll() is None:
        time.sleep(0.0002)


def number_in(path):
    """The card file opens at once. A killed write may leave its one draft, which the next holder removes."""
    assert {each.name for each in path.parent.iterdir()} <= {path.name, f".{path.name}.new"}
    with Card.open(path) as card:
        number = progress(card)[0]
        ok(card, "00D6820001" + os.urandom(1).hex())
    assert list(path.parent.iterdir()) == [path]
    return number


def test_during_api_calls_that_write(path, runtime):
    def write_on(url, acknowledged):
        with contextlib.closing(Client(url, "test")) as api, contextlib.suppress(OSError, http.client.HTTPException):
            for number in itertools.count(acknowledged[0] + 1):
                assert api.transmit(0, f"00D6810004{number:08X}") == "9000"
                acknowledged.append(number)

    def work():
        chance = Random(1)
        for _ in range(ROUNDS):
            acknowledged = [number_in(path)]
            with killed(runtime, "serve", path, "--web-listen", "127.0.0.1:0") as process:
                url = next(filter(None, (re.search(r"http://127[\d.:]+", line) for line in process.stdout)))[0]
                writer = threading.Thread(target=write_on, args=(url, acknowledged))
                writer.start()
                wait_until(lambda acknowledged=acknowledged: len(acknowledged) > 1, process)
                time.sleep(chance.uniform(0, 0.03))
            writer.join()
            assert len(acknowledged) > 1 and number_in(path) - acknowledged[-1] in (0, 1)

    in_child(work)


def test_during_an_edit(path, runtime, tmp_path_factory):
    """Most of its time goes into starting, so the kill follows the first change in the card's folder."""
    data = tmp_path_factory.mktemp("input") / "data"

    def work():
        chance = Random(2)
        for _ in range(ROUNDS):
            old = number_in(path)
            data.write_bytes((old + 1).to_bytes(4))
            os.utime(path.parent, (0, 0))
            with killed(runtime, "edit", path, "EF.1", "--input", data) as process:
                wait_until(lambda: path.parent.stat().st_mtime, process)
                time.sleep(chance.uniform(0, 0.002))
            assert path.parent.stat().st_mtime and number_in(path) in (old, old + 1)

    in_child(work)


@pytest.mark.pcsc
@pytest.mark.parametrize("jobs", [1, 2])
def test_during_a_sweep(path, runtime, tmp_path_factory, jobs):
    require("opensc-tool")
    notes = tmp_path_factory.mktemp("notes")
    runs, report, before = notes / "runs", notes / "report.xml", path.read_bytes()

    def work():
        chance = Random(jobs)
        for round_ in range(ROUNDS):
            runs.write_bytes(b"")
            begun = 3 if round_ % 2 == 0 else chance.randrange(8)  # The third run is the first trial.
            options = ("--jobs", jobs, "--report", report)
            with killed(runtime, "sweep", path, *options, "--", "sh", "-c", PROGRAM, runs) as process:
                wait_until(lambda begun=begun: runs.stat().st_size >= begun, process)
                assert process.poll() is None, process.stdout.read()
                time.sleep(chance.uniform(0, 0.5 if begun == 0 else 0.1))
            assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]
            assert set(notes.iterdir()) <= {runs, report} and (not report.exists() or ElementTree.parse(report))

    in_child(work)
