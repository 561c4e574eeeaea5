"""macOS, and any other Unix but Linux. It uses nothing that Linux lacks, so that it can be tested there."""

import sys

assert sys.platform != "win32"

import contextlib
import os
import signal
import socket
import time
from collections.abc import Iterator, Mapping, Sequence

from vcard.system.posix import *  # noqa: F403
from vcard.system.posix.family import MARK_VARIABLE, Family, Process
from vcard.system.posix.signals import FORWARDED, SIGNAL_BASE
from vcard.system.posix.watchdog import Watchdog
from vcard.system.wakeable import WakeableSocket

NAME = os.uname().sysname.replace("Darwin", "macOS")

_LOOK_INTERVAL = 0.005
_FROM_KEYBOARD = (signal.SIGINT, signal.SIGQUIT)
# The line is a process's number, or empty once that has gone.
_END_THE_COMMAND = """
trap '' HUP INT TERM
while read -r line; do running=$line; done
[ -z "$running" ] || kill -s TERM "$running"
"""


def wakeable(given: socket.socket) -> socket.socket:
    """The socket as one whose `shutdown` ends another thread's wait for it, which here only a connection's does."""
    try:
        given.getpeername()
    except OSError:
        return WakeableSocket.taking_over(given)
    return given


def environment_as_given() -> dict[str, str]:
    """The environment for a command."""
    return dict(os.environ)


def run_in_foreground(command: Sequence[str], environment: Mapping[str, str]) -> int:
    """Run a command as a shell would, and return its exit status. Raises `OSError` if it cannot be started.

    The command gets our signals, and ends if we are killed. Afterwards no signal cuts our clean-up short.
    """
    import subprocess

    child: subprocess.Popen[bytes] | None = None
    early: list[int] = []

    def forward(number: int, _frame: object) -> None:
        if child is None:
            early.append(number)
        # The terminal sends Ctrl-C to the command as well, and a second one tells many programs to skip their clean-up.
        elif not (number in _FROM_KEYBOARD and _has_the_keyboard()):
            child.send_signal(number)

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for number in FORWARDED:
        if signal.getsignal(number) != signal.SIG_IGN:  # What nohup has ignored stays so, for the command too.
            signal.signal(number, forward)
    with contextlib.closing(Watchdog(_END_THE_COMMAND)) as watchdog:
        child = subprocess.Popen(command, env=environment, close_fds=False)
        watchdog.tell(b"%d" % child.pid)
        for each in early:
            child.send_signal(each)
        status = child.wait()
        watchdog.tell(b"")
    return status if status >= 0 else SIGNAL_BASE - status


def _has_the_keyboard() -> bool:
    """macOS does not tell Python who has sent a signal, so this is the best sign that the terminal has."""
    try:
        with open("/dev/tty", "rb", buffering=0) as terminal:  # noqa: PTH123
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return False


class ProcessFamily(Family):
    """Finds the members with psutil."""

    def wait(self, timeout: float) -> bool:
        import psutil

        time.sleep(min(timeout, _LOOK_INTERVAL))
        try:
            return psutil.Process(self.leader).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:  # psutil has a subclass of it for a zombie that cannot be asked.
            return True

    @staticmethod
    def process_ids() -> set[int]:
        import psutil

        return set(psutil.pids())

    @staticmethod
    def processes(ids: set[int], mark: str) -> Iterator[Process]:
        import psutil

        for pid in ids:
            with contextlib.suppress(psutil.Error, OSError):  # It has gone.
                known = psutil.Process(pid).as_dict(["status", "ppid", "environ"])  # None for what is kept from us.
                if known["status"] != psutil.STATUS_ZOMBIE:
                    is_marked = (known["environ"] or {}).get(MARK_VARIABLE) == mark
                    yield Process(pid, known["ppid"], os.getsid(pid), is_marked)


if __name__ == "__main__":
    ProcessFamily.end_members(int(sys.argv[1]), sys.argv[2], set())
