"""pyscard's card handles outlive their end in one respect: an application that has cached one can reconnect it."""

import functools
import threading
from collections import defaultdict
from collections.abc import Callable
from typing import Any

_REMOVED_CARD = 0x80100069
_LEAVE_CARD = 0
_USES = ("SCardBeginTransaction", "SCardControl", "SCardGetAttrib", "SCardSetAttrib", "SCardStatus", "SCardTransmit")


class Handles:
    """Stands in for the calls of pyscard's C module that make or take a handle. An ended one has lost its card."""

    # The last finalisers run when this module's globals have gone.
    _SUCCESS = 0
    _PATIENCE = 1.0

    def __init__(self, scard: Any) -> None:
        self.open: set[int] = set()
        self._ended: set[int] = set()
        self._origins: dict[int, tuple[int, str]] = {}  # context and reader
        self._connected: set[int] = set()  # Those that pcscd knows.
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
        """Have pcscd forget it."""
        context, _ = self._origins[handle]
        self._in_turn(context, lambda: handle in self._connected and self._close(handle, _LEAVE_CARD))

    def write_off(self, handles: set[int]) -> None:
        self._ended |= handles
        self.open -= handles

    def release(self, context: int, call: Callable[[int], Any]) -> Any:
        """Release the context with this call, and so its handles."""

        def release() -> Any:
            gone = {each for each in self._connected.copy() if self._origins[each][0] == context}
            self._connected -= gone
            self.open -= gone
            return call(context)

        result = self._in_turn(context, release)
        self._closing.pop(context, None)
        return result

    def _in_turn(self, context: int | None, close: Callable[[], Any]) -> Any:
        """A finaliser may run while we tidy up, and pcscd stalls and drops a client that closes a handle twice."""
        lock = self._closing[context]
        is_ours = lock.acquire(timeout=self._PATIENCE)  # Its holder may be stuck, or have ended with the interpreter.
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
