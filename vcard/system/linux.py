"""Linux: what is not the same as on macOS."""

import sys

assert sys.platform == "linux"

import contextlib
import os
import signal
import socket
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from vcard.system.posix import *  # noqa: F403
from vcard.system.posix.family import MARK_VARIABLE, Family, Process
from vcard.system.posix.signals import FORWARDED, SIGNAL_BASE
from vcard.system.posix.sockets import Poller as Poller

NAME = "Linux"

_SI_KERNEL = 0x80
_PR_SET_PDEATHSIG = 1
_LOOK_INTERVAL = 0.01  # Seconds, on a kernel that cannot tell of a process's end through a descriptor.


def wakeable(given: socket.socket) -> socket.socket:
    """The socket as one whose `shutdown` ends another thread's wait for it, which on Linux every socket is."""
    return given


def environment_as_given() -> dict[str, str]:
    """Where no locale is set, Python adds LC_CTYPE to its own (PEP 538), which would change how a command behaves."""
    try:
        entries = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
    except PermissionError:  # A process that was started with more rights than its user may not look.
        return dict(os.environ)
    given = next((entry.partition("=")[2] for entry in entries if entry.startswith("LC_CTYPE=")), None)
    others = {name: value for name, value in os.environ.items() if name != "LC_CTYPE"}
    return others if given is None else others | {"LC_CTYPE": given}


def run_in_foreground(command: Sequence[str], environment: Mapping[str, str]) -> int:
    """Run a command as a shell would, and return its exit status. Raises `OSError` if it cannot be started.

    The command gets our signals, and ends if we are killed. Afterwards no signal cuts our clean-up short.
    """
    import ctypes
    import subprocess

    awaited = FORWARDED | {signal.SIGCHLD}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    prctl = ctypes.CDLL(None).prctl

    def prepare() -> None:
        prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    # Our own descriptors close by themselves; those that we inherited (3>log, make's job server) go through.
    child = subprocess.Popen(command, env=environment, preexec_fn=prepare, close_fds=False)
    while (status := child.poll()) is None:
        received = signal.sigwaitinfo(awaited)
        # The terminal sends Ctrl-C to the command as well, and a second one tells many programs to skip their clean-up.
        from_keyboard = received.si_code == _SI_KERNEL and received.si_signo != signal.SIGHUP
        if received.si_signo in FORWARDED and not from_keyboard:
            child.send_signal(received.si_signo)
    return status if status >= 0 else SIGNAL_BASE - status


class ProcessFamily(Family):
    """Finds the members in /proc."""

    def wait(self, timeout: float) -> bool:
        try:
            end = os.pidfd_open(self.leader)
        except (OSError, AttributeError):
            time.sleep(min(timeout, _LOOK_INTERVAL))
        else:
            Poller(end).wait(timeout)
            os.close(end)
        return bool(os.waitid(os.P_PID, self.leader, os.WEXITED | os.WNOHANG | os.WNOWAIT))

    @staticmethod
    def process_ids() -> set[int]:
        return {int(name) for name in os.listdir("/proc") if name.isdigit()}  # noqa: PTH208

    @staticmethod
    def processes(ids: set[int], mark: str) -> Iterator[Process]:
        for pid in ids:
            with contextlib.suppress(OSError, ValueError):  # It has gone.
                state, parent, _, session = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[:4]
                if state != b"Z":
                    yield Process(pid, int(parent), int(session), f"{MARK_VARIABLE}={mark}".encode() in _entries(pid))


def _entries(pid: int) -> list[bytes]:
    try:
        return Path(f"/proc/{pid}/environ").read_bytes().split(b"\0")
    except OSError:  # It is another user's.
        return []


if __name__ == "__main__":
    ProcessFamily.end_members(int(sys.argv[1]), sys.argv[2], set())
