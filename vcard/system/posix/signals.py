"""Signals and forks on Linux and macOS."""

import sys

assert sys.platform != "win32"

import contextlib
import os
import signal
from collections.abc import Callable, Iterator

ALARM: int = signal.SIGVTALRM
"""Ends a wait in the main thread. It is not SIGALRM, which a test runner's own timeout uses."""
ENDING_SIGNALS: tuple[int, ...] = (signal.SIGTERM, signal.SIGHUP)
FORWARDED = {signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2}
"""What a command in the foreground gets in our place."""
SIGNAL_BASE = 128  # A shell reports death by signal n as 128 + n.

_FATAL = (signal.SIGILL, signal.SIGABRT, signal.SIGBUS, signal.SIGFPE, signal.SIGSEGV)


def ring_alarm(thread: int) -> None:
    """Send `ALARM` to the thread with this identifier."""
    signal.pthread_kill(thread, signal.SIGVTALRM)


@contextlib.contextmanager
def signals_blocked() -> Iterator[None]:
    """A thread that is started within the block never gets a signal."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def unblock_signals() -> None:
    """Let this thread get all signals again."""
    signal.pthread_sigmask(signal.SIG_SETMASK, ())


def after_fork(function: Callable[[], object]) -> None:
    """Have every forked child call the function."""
    os.register_at_fork(after_in_child=function)


def death_of(status: int) -> tuple[str, str] | None:
    """If a program with this status has crashed, a short name for the cause and its meaning."""
    if status >= 0 and status - SIGNAL_BASE not in _FATAL:
        return None
    number = -status if status < 0 else status - SIGNAL_BASE
    return f"signal {number}", str(signal.strsignal(number))


def is_broken_pipe(error: OSError) -> bool:
    """Whether a write has failed because its reader has gone."""
    return isinstance(error, BrokenPipeError)
