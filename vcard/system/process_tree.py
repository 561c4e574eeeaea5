"""Runs a program within limits on time and output, and ends all that it has started. It needs Linux."""

import contextlib
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

MAX_OUTPUT = 1024 * 1024
"""Of each stream. Beyond that, its first and its last half are kept."""
MARK_VARIABLE = "VCARD_RUN"
_CHUNK = 0x10000
_LOOK_INTERVAL = 0.01  # Seconds, on a kernel that cannot tell of a process's end through a descriptor.
_DRAIN_SECONDS = 1.0
_KILL_ROUNDS = 100
_PYTHON_IGNORES = ("SIGPIPE", "SIGXFSZ")
# A line names the program that runs, and an empty one says that it has gone. The input ends when we close it or die.
_WATCHDOG = """
trap '' HUP INT TERM
while read -r line; do running=$line; done
[ -z "$running" ] || exec "$@" $running
"""


class Finished(NamedTuple):
    """`status` is negative for death by a signal, and None if the program had to be ended."""

    status: int | None
    output: bytes
    errors: bytes
    is_cut: bool
    seconds: float


class Watchdog:
    """Ends a program with all that it has started, should this process be killed. It watches one at a time."""

    def __init__(self) -> None:
        self._shell = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, "vcard-watchdog", sys.executable, "-I", "-S", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            cwd="/",
            process_group=0,  # It must outlive a signal to our whole group.
        )

    def watch(self, leader: int, mark: str) -> None:
        """`leader` leads the program's session, and `mark` is an entry of its environment."""
        self._tell(f"{leader} {mark}")

    def release(self) -> None:
        """The program has been ended."""
        self._tell("")

    def close(self) -> None:
        """End the watchdog itself."""
        self._shell.communicate()

    def _tell(self, line: str) -> None:
        assert self._shell.stdin
        with contextlib.suppress(BrokenPipeError):
            self._shell.stdin.write(f"{line}\n".encode())


def run_contained(
    command: Sequence[str],
    environment: Mapping[str, str],
    *,
    timeout: float,
    stop: int,
    watchdog: Watchdog,
    given: bytes = b"",
) -> Finished:
    """Run it with `given` as its input, until it ends, the time is up or the descriptor `stop` can be read.

    Raises OSError if it cannot be started.
    """
    mark, strangers, start = os.urandom(8).hex(), set(os.listdir("/proc")), time.monotonic()  # noqa: PTH208
    with contextlib.ExitStack() as cleanup:
        streams = [cleanup.enter_context(contextlib.closing(_Stream())) for _ in range(2)]
        source = os.memfd_create("input")
        cleanup.callback(os.close, source)
        os.pwrite(source, given, 0)
        descriptors = [source, *(stream.inlet for stream in streams)]
        pid = os.posix_spawnp(
            command[0],
            list(command),
            {**environment, MARK_VARIABLE: mark},
            file_actions=[(os.POSIX_SPAWN_DUP2, each, number) for number, each in enumerate(descriptors)],
            setsid=True,  # Ctrl-C is for us, and its `kill 0` is for its own.
            setsigmask=(),
            setsigdef=[signal.Signals[name] for name in _PYTHON_IGNORES],
        )
        entry = f"{MARK_VARIABLE}={mark}"
        try:
            watchdog.watch(pid, entry)
            for stream in streams:
                stream.close_inlet()
            has_ended = _follow(pid, streams, stop, start + timeout)
            seconds = time.monotonic() - start
        finally:
            _end_family(pid, entry.encode(), strangers)
            watchdog.release()  # While the zombie still holds the number.
            status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        deadline = time.monotonic() + _DRAIN_SECONDS
        for stream in streams:
            while stream.read() and time.monotonic() < deadline:
                pass
    output, errors = streams
    return Finished(
        status if has_ended else None, bytes(output), bytes(errors), output.is_cut or errors.is_cut, seconds
    )


class _Stream:
    def __init__(self) -> None:
        self.outlet, self.inlet = os.pipe()
        os.set_blocking(self.outlet, False)
        self.is_cut = False
        self._kept = bytearray()

    def read(self) -> bool:
        try:
            data = os.read(self.outlet, _CHUNK)
        except BlockingIOError:
            return False
        self._kept += data
        if len(self._kept) > 2 * MAX_OUTPUT:
            self._cut()
        return bool(data)

    def close_inlet(self) -> None:
        if self.inlet >= 0:
            os.close(self.inlet)
            self.inlet = -1

    def close(self) -> None:
        self.close_inlet()
        os.close(self.outlet)
        self._cut()

    def __bytes__(self) -> bytes:
        return bytes(self._kept)

    def _cut(self) -> None:
        if len(self._kept) > MAX_OUTPUT:
            self.is_cut = True
            del self._kept[MAX_OUTPUT // 2 : -MAX_OUTPUT // 2]


def _follow(pid: int, streams: Sequence[_Stream], stop: int, deadline: float) -> bool:
    """Collect its output, and return whether it has ended by itself. It stays a zombie, so its number stays ours."""
    by_descriptor = {stream.outlet: stream for stream in streams}
    watch = select.poll()
    with contextlib.ExitStack() as cleanup:
        ends = []
        with contextlib.suppress(OSError, AttributeError):
            ends.append(os.pidfd_open(pid))
            cleanup.callback(os.close, ends[0])
        for descriptor in (*by_descriptor, *ends, stop):
            watch.register(descriptor, select.POLLIN)
        while not os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            if (left := deadline - time.monotonic()) <= 0:
                return False
            for descriptor, _ in watch.poll(1000 * (left if ends else _LOOK_INTERVAL)):
                if descriptor == stop:
                    return False
                if descriptor in by_descriptor and not by_descriptor[descriptor].read():
                    watch.unregister(descriptor)
    return True


def _end_family(leader: int, mark: bytes, strangers: set[str]) -> None:
    """Kill its session, whatever has inherited its mark, and their descendants. `strangers` ran before it did."""
    for _ in range(_KILL_ROUNDS):  # One may fork while the others are killed.
        family = _family(leader, mark, set(os.listdir("/proc")) - strangers)  # noqa: PTH208
        for target in (-leader, *family):
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.kill(target, signal.SIGKILL)
        if not family:
            return
        time.sleep(_LOOK_INTERVAL / 10)


def _family(leader: int, mark: bytes, names: set[str]) -> set[int]:
    parents, family = {}, set()
    for name in filter(str.isdigit, names):
        with contextlib.suppress(OSError, ValueError):  # It has gone, or is another user's.
            state, parent, _, session = Path(f"/proc/{name}/stat").read_bytes().rpartition(b")")[2].split()[:4]
            if state != b"Z":
                parents[int(name)] = int(parent)
                if int(session) == leader or mark in Path(f"/proc/{name}/environ").read_bytes().split(b"\0"):
                    family.add(int(name))
    while children := {pid for pid, parent in parents.items() if parent in family} - family:
        family |= children
    return family


if __name__ == "__main__":  # The watchdog runs this file by itself, so it may import only the standard library.
    _end_family(int(sys.argv[1]), sys.argv[2].encode(), set())
