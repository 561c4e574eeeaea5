"""How every command takes the signals that ask it to end."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

from vcard.system.platform import ENDING_SIGNALS

_SIGNAL_BASE = 128  # A shell reports death by signal n as 128 + n.
INTERRUPTED = _SIGNAL_BASE + signal.SIGINT
BROKEN_PIPE = _SIGNAL_BASE + 13  # SIGPIPE, which Windows lacks.


@contextlib.contextmanager
def unwinding_on_signals(leaving: Callable[[int], BaseException]) -> Iterator[None]:
    """Within the block, a signal that asks us to end raises an exception, so that all that is open gets closed.

    Ctrl-C raises `KeyboardInterrupt`, and any other what `leaving` makes of the exit status. If our parent had such
    another ignored, as nohup does, that stands. An ignored SIGINT shows no such wish: a script's shell does that to
    all that it starts in the background.
    """

    def leave(number: int, _frame: object) -> None:
        raise leaving(_SIGNAL_BASE + number)

    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():  # No other may set a handler.
            if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
                restore.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
            for number in ENDING_SIGNALS:
                if signal.getsignal(number) == signal.SIG_DFL:
                    restore.callback(signal.signal, number, signal.signal(number, leave))
        yield
