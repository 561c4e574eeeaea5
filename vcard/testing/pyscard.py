"""Closes what a test has left open through pyscard, and keeps pyscard's finalisers from failing on it later.

Restarting pcscd would close it too, but also every context that module- and session-scoped fixtures hold. So this
module wraps the functions of pyscard's C module, and records what is opened and closed. All code that depends on
pyscard's internals is here, and is the reason why pyproject.toml caps pyscard's version.
"""

import contextlib
import functools
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

from vcard.system.threads import start_thread

_CANCELLED = 0x80100002
_TIMEOUT = 0x8010000A
_TIMEOUT_SECONDS = 1.0
_LOOK_INTERVAL = 0.001
_REMOVED_CARD = 0x80100069
_LEAVE_CARD = 0
_USES = ("SCardBeginTransaction", "SCardControl", "SCardGetAttrib", "SCardSetAttrib", "SCardStatus", "SCardTransmit")


@dataclass(frozen=True)
class _Context:
    context: int


@dataclass(frozen=True)
class _Handle:
    handle: int


class _Wait(NamedTuple):
    """A thread that waits, or has waited, in SCardGetStatusChange on this context."""

    context: int
    thread: threading.Thread

    @property
    def listener(self) -> tuple[int, object]:
        """A key for whoever is waiting.

        For pyscard's own threads that is only the context, since a CardRequest starts a new thread for each wait.
        """
        return self.context, None if is_own(self.thread) else self.thread


class _Observer(NamedTuple):
    monitor: str
    identity: int


class Handles:
    """Wraps the functions of pyscard's C module that make or take a card handle.

    A handle that was ended after its test answers as if its card had been pulled. An application that has cached it may
    reconnect it, as it would after a real removal. It then gets a new handle from pcscd, under the old number.
    """

    # These are class attributes, since finalisers can still call in at exit, when the module's globals have gone.
    _SUCCESS = 0
    _TIMEOUT_SECONDS = 1.0

    def __init__(self, scard: Any) -> None:
        self.open: set[int] = set()
        self._ended: set[int] = set()
        self._origins: dict[int, tuple[int, str]] = {}  # context and reader
        self._connected: set[int] = set()  # The handles that are still connected in pcscd.
        self._closing: dict[int | None, threading.RLock] = defaultdict(threading.RLock)  # by context
        self._successors: dict[int, int] = {}
        self._calls: dict[str, Callable[..., Any]] = {}
        stand_ins: dict[str, Callable[..., Any]] = {
            "SCardConnect": self._connect,
            "SCardReconnect": self._reconnect,
            "SCardDisconnect": self._disconnect,
            "SCardEndTransaction": self._end_transaction,
            **{name: functools.partial(self._use, name) for name in _USES},
        }
        for name, stand_in in stand_ins.items() if scard else ():
            self._calls[name] = getattr(scard, name)
            setattr(scard, name, stand_in)

    def let_go(self, handle: int) -> None:
        """Disconnect the handle in pcscd, if it is still connected."""
        context, _ = self._origins[handle]
        self._in_turn(context, lambda: handle in self._connected and self._close(handle, _LEAVE_CARD))

    def write_off(self, handles: set[int]) -> None:
        """Mark these handles as ended, without calling pcscd."""
        self._ended |= handles
        self.open -= handles

    def release(self, context: int, call: Callable[[int], Any]) -> Any:
        """Release the context by means of `call`, and forget its handles, which end with it."""

        def release() -> Any:
            gone = {each for each in self._connected.copy() if self._origins[each][0] == context}
            self._connected -= gone
            self.open -= gone
            return call(context)

        result = self._in_turn(context, release)
        self._closing.pop(context, None)
        return result

    def _in_turn(self, context: int | None, close: Callable[[], Any]) -> Any:
        """Call `close` while no other thread closes anything on this context.

        A finaliser may run during our tidying up, and pcscd stalls and drops a client that closes a handle twice. The
        wait for the lock is limited, since its holder may be stuck, or may have ended with the interpreter.
        """
        lock = self._closing[context]
        is_ours = lock.acquire(timeout=self._TIMEOUT_SECONDS)
        try:
            return close()
        finally:
            if is_ours:
                lock.release()

    def _close(self, handle: int, disposition: int) -> Any:
        result = self._call("SCardDisconnect", handle, disposition)
        if result == self._SUCCESS:
            self._connected.discard(handle)
            self.open.discard(handle)
        return result

    def _call(self, name: str, handle: int, *arguments: object) -> Any:
        return self._calls[name](self._successors.get(handle, handle), *arguments)

    def _connect(self, context: int, reader: str, *arguments: object) -> Any:
        result, handle, _ = answer = self._calls["SCardConnect"](context, reader, *arguments)
        if result == self._SUCCESS:
            self._origins[handle] = context, reader
            self._take_up(handle, handle)
        return answer

    def _reconnect(self, handle: int, mode: int, protocols: int, initialisation: int) -> Any:
        if handle in self._ended:
            result, successor, protocol = self._calls["SCardConnect"](*self._origins[handle], mode, protocols)
            if result != self._SUCCESS:
                return [result, protocol]
            self._take_up(handle, successor)
        return self._call("SCardReconnect", handle, mode, protocols, initialisation)

    def _take_up(self, handle: int, successor: int) -> None:
        self._successors[handle] = successor
        self._ended.discard(handle)
        self.open.add(handle)
        self._connected.add(handle)

    def _disconnect(self, handle: int, disposition: int) -> Any:
        if handle in self._ended:
            return self._SUCCESS
        context, _ = self._origins.get(handle, (None, ""))
        result = self._in_turn(context, lambda: handle in self._ended or self._close(handle, disposition))
        return self._SUCCESS if handle in self._ended else result  # It may have been ended meanwhile.

    def _end_transaction(self, handle: int, disposition: int) -> Any:
        return self._SUCCESS if handle in self._ended else self._call("SCardEndTransaction", handle, disposition)

    def _use(self, name: str, handle: int, *arguments: object) -> Any:
        answer = self._call(name, handle, *arguments)
        if handle not in self._ended:
            return answer
        return _REMOVED_CARD if isinstance(answer, int) else [_REMOVED_CARD, *answer[1:]]


class Ledger:
    """Records what is open through pyscard. Without pyscard, `scard` is None and nothing is ever open."""

    _SUCCESS = 0  # A class attribute, for the same reason as in `Handles`.

    def __init__(self, scard: Any) -> None:
        self._open: set[_Context | _Wait] = set()
        self._handles = Handles(scard)
        self._ended: set[int] = set()
        self._deaf: dict[tuple[int, object], threading.Event] = {}
        self._calls: dict[str, Callable[..., Any]] = {}
        stand_ins: dict[str, Callable[..., Any]] = {
            "SCardEstablishContext": self._establish,
            "SCardReleaseContext": self._release,
            "SCardGetStatusChange": self._wait,
            "SCardCancel": self._cancel,
        }
        for name, stand_in in stand_ins.items() if scard else ():
            self._calls[name] = getattr(scard, name)
            setattr(scard, name, stand_in)

    def opened(self) -> set[object]:
        """Return all open contexts, handles, waits and observers, and all live threads."""
        self._open -= {each for each in self._open.copy() if isinstance(each, _Wait) and not each.thread.is_alive()}
        observers = {_Observer(name, id(each)) for name, monitor in _monitors() for each in monitor.obs}
        return {*self._open.copy(), *map(_Handle, self._handles.open.copy()), *observers, *threading.enumerate()}

    def contexts_besides(self, opened: set[object]) -> int:
        return sum(isinstance(each, _Context) for each in self._open - opened)

    def end_monitors(self, opened: set[object]) -> None:
        """Remove the observers in `opened`, and cut its waiting threads off from pcscd.

        Those threads live on, but get no more events.
        """
        for name, monitor in _monitors():
            monitor.obs = [each for each in monitor.obs if _Observer(name, id(each)) not in opened]
        waits = {
            each
            for each in self._open.copy()
            if isinstance(each, _Wait) and each.thread in opened and each.context != _context_of_card_monitor()
            if not is_own(each.thread) or _Context(each.context) in opened
        }
        self._deaf |= {each.listener: threading.Event() for each in waits}
        self._open -= waits
        for context in {each.context for each in waits}:
            self._calls["SCardCancel"](context)

    def end_handles(self, opened: set[object]) -> None:
        # Each handle is closed on a thread of its own, since a call that never returns may be blocking its context.
        handles = {each for each in self._handles.open.copy() if _Handle(each) in opened}
        # Mark them first, since a thread that the card's ejection has unblocked may be finalising one of them.
        self._handles.write_off(handles)
        threads = [start_thread(functools.partial(self._handles.let_go, each)) for each in handles]
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        for thread in threads:
            thread.join(max(0, deadline - time.monotonic()))

    def await_monitor(self, occupancy: Callable[[], dict[str, bool]]) -> None:
        """Wait until pyscard's card monitor has seen which readers hold a card.

        The monitor tells each new observer of the cards that it saw last, so it must not lag behind.
        """
        if thread := _card_monitor_thread():
            expected, deadline = occupancy(), time.monotonic() + _TIMEOUT_SECONDS
            while time.monotonic() < deadline:
                seen = {str(card.reader) for card in thread.cards}
                if all((reader in seen) == has_card for reader, has_card in expected.items()):
                    return
                time.sleep(_LOOK_INTERVAL)

    @contextlib.contextmanager
    def losing_the_daemon(self) -> Iterator[None]:
        """Stop pyscard's card monitor while pcscd is replaced within the block, and start a new one afterwards.

        A monitor that loses its pcscd prints a traceback and never recovers.
        """
        monitoring = self._stop_card_monitor()
        self._write_off()
        try:
            yield
        finally:
            if monitoring:
                module = sys.modules["smartcard.CardMonitoring"]
                module.CardMonitoringThread.instance = None
                module.CardMonitor.instance.rmthread = module.CardMonitoringThread(module.CardMonitor.instance)

    def close(self) -> None:
        """End all monitors, and mark everything as closed, before pcscd stops for good."""
        self.end_monitors(self.opened())
        self._stop_card_monitor()
        self._write_off()

    def _write_off(self) -> None:
        self._ended.update(each.context for each in self._open.copy() if isinstance(each, _Context))
        self._handles.write_off(self._handles.open.copy())
        self._open.clear()

    def _stop_card_monitor(self) -> bool:
        if not (thread := _card_monitor_thread()):
            return False
        thread.stop()
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        while thread.is_alive() and time.monotonic() < deadline:
            if context := _context_of_card_monitor():
                self._cancel(context)
            thread.join(_LOOK_INTERVAL)
        return True

    def _establish(self, scope: int) -> Any:
        result, context = answer = self._calls["SCardEstablishContext"](scope)
        if result == self._SUCCESS:
            self._ended.discard(context)
            self._open.add(_Context(context))
        return answer

    def _release(self, context: int) -> Any:
        self._wake(context)
        result = self._handles.release(context, self._calls["SCardReleaseContext"])
        self._open -= {each for each in self._open.copy() if each.context == context}
        return self._SUCCESS if context in self._ended else result

    def _wait(self, context: int, timeout: int, states: list[tuple[Any, ...]]) -> Any:
        wait = _Wait(context, threading.current_thread())
        listener = wait.listener
        if listener not in self._deaf:
            self._open.add(wait)
            answer = self._calls["SCardGetStatusChange"](context, timeout, states)
            if listener not in self._deaf:
                return answer
        cancelled = self._deaf[listener].wait(timeout / 1000)
        self._deaf[listener].clear()
        return [_CANCELLED if cancelled else _TIMEOUT, [(reader, state, []) for reader, state, *_ in states]]

    def _cancel(self, context: int) -> Any:
        self._wake(context)
        return self._SUCCESS if context in self._ended else self._calls["SCardCancel"](context)

    def _wake(self, context: int) -> None:
        for (its_context, _), cancelled in self._deaf.copy().items():
            if its_context == context:
                cancelled.set()


@functools.cache
def ledger() -> Ledger:
    """Return the process's one `Ledger`. Its wrappers are never removed, since finalisers need them until exit."""
    try:
        return Ledger(import_module("smartcard.scard._scard"))
    except ImportError:
        return Ledger(None)


def is_own(thread: threading.Thread) -> bool:
    """Whether pyscard has started this thread."""
    return type(thread).__module__.startswith("smartcard.") or thread.name.endswith("(__getStatusChange)")


def _monitors() -> Iterator[tuple[str, Any]]:
    if (module := sys.modules.get("smartcard.CardMonitoring")) and module.CardMonitor.instance:
        yield "cards", module.CardMonitor.instance
    if module := sys.modules.get("smartcard.ReaderMonitoring"):
        # All ReaderMonitors share one state. The constructor would reset it, so it is bypassed.
        monitor = object.__new__(module.ReaderMonitor)
        monitor.__dict__ = module.ReaderMonitor._ReaderMonitor__shared_state
        if hasattr(monitor, "obs"):
            yield "readers", monitor


def _card_monitor_thread() -> Any:
    module = sys.modules.get("smartcard.CardMonitoring")
    thread = module and module.CardMonitoringThread.instance
    return thread if thread and thread.is_alive() else None


def _context_of_card_monitor() -> int | None:
    request = getattr(_card_monitor_thread(), "cardrequest", None)
    return request.pcsccardrequest.hcontext if request else None
