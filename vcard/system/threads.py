"""Background threads that leave all signals to the main thread."""

import threading
from collections.abc import Callable

from vcard.errors import LimitError
from vcard.system.platform import signals_blocked

NO_ROOM = "there is no room for another thread; raise the cap on memory (ulimit -v) or on processes (ulimit -u)"


class NoThreadError(LimitError, RuntimeError):
    """The system has refused a thread."""


def start_thread(work: Callable[[], object]) -> threading.Thread:
    """Run `work` on a thread that does not keep the process alive."""
    thread = threading.Thread(target=work, daemon=True)
    try:
        with signals_blocked():
            thread.start()
    except (RuntimeError, MemoryError):
        raise NoThreadError(NO_ROOM) from None
    return thread
