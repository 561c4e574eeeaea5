"""A shell that outlives this process, in order to clean up after it."""

import sys

assert sys.platform != "win32"

import contextlib
import os
from pathlib import Path
from weakref import WeakSet


class Watchdog:
    """Runs a script that reads our lines. Its input ends when we close it or die."""

    def __init__(self, script: str, *arguments: str | Path) -> None:
        import subprocess  # Here, since making a card should not wait for it.

        self._shell = subprocess.Popen(
            ["/bin/sh", "-c", script, "vcard-watchdog", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            cwd="/",
            process_group=0,  # A signal to our whole group, such as Ctrl-C, must not reach it or those who join it.
        )
        self.process_group = self._shell.pid
        _running.add(self)

    def tell(self, line: bytes) -> None:
        """Send it a line, unless it has ended."""
        assert self._shell.stdin
        with contextlib.suppress(BrokenPipeError, ValueError):
            self._shell.stdin.write(line + b"\n")

    def close(self) -> None:
        """End its input, and wait for it."""
        self._shell.communicate()


_running: WeakSet[Watchdog] = WeakSet()


def _leave_to_parent() -> None:
    """A forked child's copy of the pipe would hide our death from the watchdog."""
    for each in _running:
        if each._shell.stdin:
            each._shell.stdin.close()


os.register_at_fork(after_in_child=_leave_to_parent)
