"""Runs a program within limits on time and output, and ends all that it has started."""

import contextlib
import os
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from vcard.system.platform import ProcessFamily
from vcard.system.threads import start_thread

MAX_OUTPUT = 1024 * 1024
"""Of each stream. Beyond that, its first and its last half are kept."""
_CHUNK = 0x10000
_LOOK_INTERVAL = 0.05
_DRAIN_SECONDS = 1.0


class Finished(NamedTuple):
    """`status` is negative for death by a signal, and None if the program had to be ended."""

    status: int | None
    output: bytes
    errors: bytes
    is_cut: bool
    seconds: float


def run_contained(
    command: Sequence[str] | str,
    environment: Mapping[str, str],
    *,
    timeout: float,
    stop: threading.Event,
    family: ProcessFamily,
    given: bytes = b"",
) -> Finished:
    """Run a program with `given` as its input, until it ends, the time is up or `stop` is set.

    A string is a line for the shell. Raises OSError if it cannot be started.
    """
    start = time.monotonic()
    with contextlib.ExitStack() as until_started:
        source = until_started.enter_context(tempfile.TemporaryFile() if given else open(os.devnull, "r+b"))  # noqa: PTH123, SIM115
        source.write(given)
        source.seek(0)
        output, errors = _Stream(until_started), _Stream(until_started)
        family.start(command, environment, [source.fileno(), output.inlet, errors.inlet])
    try:
        has_ended = False
        while not (has_ended or stop.is_set()) and (left := start + timeout - time.monotonic()) > 0:
            has_ended = family.wait(min(left, _LOOK_INTERVAL))
        seconds = time.monotonic() - start
    finally:
        status = family.end()
    deadline = time.monotonic() + _DRAIN_SECONDS
    printed, complained = output.content(deadline), errors.content(deadline)
    return Finished(status if has_ended else None, printed, complained, output.is_cut or errors.is_cut, seconds)


class _Stream:
    """A pipe that a thread reads to its end. `closing` closes our copy of its inlet."""

    def __init__(self, closing: contextlib.ExitStack) -> None:
        self._outlet, self.inlet = os.pipe()
        closing.callback(os.close, self.inlet)
        self.is_cut = False
        self._kept = bytearray()
        self._lock = threading.Lock()
        self._reader = start_thread(self._read)

    def content(self, deadline: float) -> bytes:
        """A process that has escaped from the family may keep the pipe open, so this waits only until the deadline."""
        self._reader.join(max(deadline - time.monotonic(), 0))
        with self._lock:
            self._cut()
            return bytes(self._kept)

    def _read(self) -> None:
        while data := os.read(self._outlet, _CHUNK):
            with self._lock:
                self._kept += data
                if len(self._kept) > 2 * MAX_OUTPUT:
                    self._cut()
        os.close(self._outlet)

    def _cut(self) -> None:
        if len(self._kept) > MAX_OUTPUT:
            self.is_cut = True
            del self._kept[MAX_OUTPUT // 2 : -MAX_OUTPUT // 2]
