"""Ends a call in this thread that takes too long."""

import ctypes
import signal
import threading
import time
from collections.abc import Callable
from types import FrameType

from vcard.system.platform import ALARM, ring_alarm

_LOOK_INTERVAL = 0.05


class _Overdue(BaseException):
    """No `Exception`, so that a loop that retries on any error does not catch it."""


class TimeLimit:
    """For the thread that makes it, until `close`. `unblock` is called from another thread once a call is overdue.

    In the main thread a signal also ends a sleep, and except on Windows a wait. Any other thread is reached only
    when it runs Python again.
    """

    def __init__(self, unblock: Callable[[], None]) -> None:
        self.was_exceeded = False
        """Whether the last call took too long."""
        self._unblock = unblock
        self._thread = threading.get_ident()
        self._deadline: float | None = None
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._signal = ALARM if self._thread == threading.main_thread().ident else None
        if self._signal:
            self._former_handler = signal.signal(self._signal, self._on_signal)
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def call(self, function: Callable[[], object], seconds: float) -> object:
        """Return what the function returns, or None if it had to be ended."""
        self.was_exceeded = False
        try:
            try:
                self._deadline = time.monotonic() + seconds
                return function()
            finally:
                self._disarm()
        except _Overdue:
            self._disarm()  # It may have come in the midst of that.
            return None

    def close(self) -> None:
        """Stop watching."""
        self._closed.set()
        self._watcher.join()
        if self._signal:
            signal.signal(self._signal, self._former_handler or signal.SIG_DFL)

    def _disarm(self) -> None:
        self._deadline = None
        with self._lock:  # The watcher may be about to strike.
            if self.was_exceeded and not self._signal:
                _raise_in(self._thread, None)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if not self.was_exceeded:  # It is not ours: on Windows the alarm is the signal of Ctrl-C.
            if callable(self._former_handler):
                self._former_handler(number, frame)
        elif self._deadline is not None:
            raise _Overdue

    def _watch(self) -> None:
        """It strikes again and again, since the function may catch everything."""
        while not self._closed.wait(_LOOK_INTERVAL):
            with self._lock:
                if (deadline := self._deadline) is None or time.monotonic() < deadline:
                    continue
                self.was_exceeded = True
                if self._signal:
                    ring_alarm(self._thread)
                else:
                    _raise_in(self._thread, _Overdue)
                self._unblock()


def _raise_in(thread: int, error: type[BaseException] | None) -> None:
    """None takes back one that has not arrived yet."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), error and ctypes.py_object(error))
