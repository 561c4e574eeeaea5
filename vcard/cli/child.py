"""Runs the user's command as a shell would, passing signals on."""

import ctypes
import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from vcard.cli.signals import SIGNAL_BASE

FORWARDED = {signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2}
NOT_EXECUTABLE = 126
NOT_FOUND = 127
_SI_KERNEL = 0x80
_PR_SET_PDEATHSIG = 1


class CannotRun(click.ClickException):
    def __init__(self, program: str, error: OSError) -> None:
        super().__init__(f"cannot run {program}: {error.strerror}; check the command after --")
        self.exit_code = NOT_FOUND if isinstance(error, FileNotFoundError) else NOT_EXECUTABLE  # type: ignore[misc]


def run_child(command: Sequence[str], variables: Mapping[str, str]) -> int:
    """The command's exit status. The signals stay blocked afterwards, so that none cuts the clean-up short."""
    awaited = FORWARDED | {signal.SIGCHLD}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    environment = {**environment_as_given(), **variables}
    prctl = ctypes.CDLL(None).prctl

    def prepare() -> None:
        prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    try:
        # Our own descriptors close by themselves; those that we inherited (3>log, make's job server) go through.
        child = subprocess.Popen(command, env=environment, preexec_fn=prepare, close_fds=False)
    except OSError as error:
        raise CannotRun(command[0], error) from None
    while (status := child.poll()) is None:
        received = signal.sigwaitinfo(awaited)
        # The terminal sends Ctrl-C to the command as well, and a second one tells many programs to skip their clean-up.
        from_keyboard = received.si_code == _SI_KERNEL and received.si_signo != signal.SIGHUP
        if received.si_signo in FORWARDED and not from_keyboard:
            child.send_signal(received.si_signo)
    return status if status >= 0 else SIGNAL_BASE - status


def environment_as_given() -> dict[str, str]:
    """Where no locale is set, Python adds LC_CTYPE to its own (PEP 538), which would change how the command behaves."""
    try:
        entries = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
    except PermissionError:  # A process that was started with more rights than its user may not look.
        return dict(os.environ)
    given = next((entry.partition("=")[2] for entry in entries if entry.startswith("LC_CTYPE=")), None)
    others = {name: value for name, value in os.environ.items() if name != "LC_CTYPE"}
    return others if given is None else others | {"LC_CTYPE": given}
