"""A program with all that it starts, on Linux and macOS."""

import sys

assert sys.platform != "win32"

import contextlib
import os
import signal
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from vcard.system.posix.watchdog import Watchdog

MARK_VARIABLE = "VCARD_RUN"
_KILL_ROUNDS = 100
_KILL_PAUSE = 0.001
_PYTHON_IGNORES = (signal.SIGPIPE, signal.SIGXFSZ)
# A line names the program that runs, and an empty one says that it has gone.
_END_THE_RUNNING = """
trap '' HUP INT TERM
while read -r line; do running=$line; done
[ -z "$running" ] || { cd "$1" && shift && exec "$@" $running; }
"""


class Process(NamedTuple):
    """A living process. It `is_marked` if the mark that was asked for is in its environment."""

    pid: int
    parent: int
    session: int
    is_marked: bool


class Family(ABC):
    """Runs one program at a time, and ends it with all that it has started, even if this process is killed.

    The family is the program's session, whatever has inherited a mark in its environment, and their descendants.
    The subclass's module must call `end_members` with its two arguments when it is run as a program.
    """

    def __init__(self) -> None:
        self.leader = 0
        self._mark = ""
        self._strangers: set[int] = set()
        if signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN:  # That would cost us the exit statuses.
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        packages = Path(__file__).parents[3]
        self._watchdog = Watchdog(_END_THE_RUNNING, packages, sys.executable, "-m", type(self).__module__)

    def start(self, command: Sequence[str] | str, environment: Mapping[str, str], streams: Sequence[int]) -> None:
        """A string is a line for the shell. `streams` are the descriptors of its input, output and errors."""
        words = ["/bin/sh", "-c", command] if isinstance(command, str) else list(command)
        self._mark, self._strangers = os.urandom(8).hex(), self.process_ids()
        # We may be killed before we can tell the program's number, and then the mark alone must find it.
        self._watchdog.tell(f"0 {self._mark}".encode())
        self.leader = os.posix_spawnp(
            words[0],
            words,
            {**environment, MARK_VARIABLE: self._mark},
            file_actions=[(os.POSIX_SPAWN_DUP2, each, number) for number, each in enumerate(streams)],
            setsid=True,  # Ctrl-C is for us, and its `kill 0` is for its own.
            setsigmask=(),
            setsigdef=_PYTHON_IGNORES,
        )
        self._watchdog.tell(f"{self.leader} {self._mark}".encode())

    def end(self) -> int:
        """Kill what is left of the family, and return the program's status, which is negative for a signal."""
        self.end_members(self.leader, self._mark, self._strangers)
        self._watchdog.tell(b"")  # While the zombie still holds the number.
        return os.waitstatus_to_exitcode(os.waitpid(self.leader, 0)[1])

    def close(self) -> None:
        """End the watchdog."""
        self._watchdog.close()

    @classmethod
    def end_members(cls, leader: int, mark: str, strangers: set[int]) -> None:
        """Kill a family, whose `leader` is 0 if unknown. `strangers` ran before it did, and need not be looked at."""
        for _ in range(_KILL_ROUNDS):  # One may fork while the others are killed.
            living = list(cls.processes(cls.process_ids() - strangers, mark))
            family = {each.pid for each in living if (leader and each.session == leader) or each.is_marked}
            while children := {each.pid for each in living if each.parent in family} - family:
                family |= children
            for target in (-leader, *family) if leader else family:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.kill(target, signal.SIGKILL)
            if not family:
                return
            time.sleep(_KILL_PAUSE)

    @abstractmethod
    def wait(self, timeout: float) -> bool:
        """Whether the program has ended within so many seconds. It stays a zombie, so its number stays ours."""

    @staticmethod
    @abstractmethod
    def process_ids() -> set[int]:
        """Those of all processes."""

    @staticmethod
    @abstractmethod
    def processes(ids: set[int], mark: str) -> Iterator[Process]:
        """Those of these processes that live, and that we may look at."""
