"""How every command takes the signals that ask it to end."""

import contextlib
import signal
import threading
from collections.abc import Iterator

import click

SIGNAL_BASE = 128  # A shell reports death by signal n as 128 + n.


@contextlib.contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Within the block, SIGINT, SIGTERM and SIGHUP raise an exception, so that all that is open gets closed.

    If our parent had SIGTERM or SIGHUP ignored, as nohup does, that stands. An ignored SIGINT shows no such wish:
    a script's shell does that to all that it starts in the background.
    """
    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():  # No other may set a handler.
            if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
                restore.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
            for number in signal.Signals:  # Windows has no SIGHUP.
                if number.name in ("SIGTERM", "SIGHUP") and signal.getsignal(number) == signal.SIG_DFL:
                    restore.callback(signal.signal, number, signal.signal(number, _leave))
        yield


def _leave(number: int, _frame: object) -> None:
    raise click.exceptions.Exit(SIGNAL_BASE + number)
