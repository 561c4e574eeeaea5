"""A PC/SC client on libpcsclite, which needs neither pyscard nor a compiler.

Only the parts of vcard that need Linux use it. The library reads its socket's name once per process, and runs one call
at a time in each context.
"""

import ctypes
import functools
import os
import sys
from ctypes import byref, c_long, c_ulong
from typing import Self

from vcard.errors import Error

LIBRARY = "libpcsclite.so.1"

# From pcsclite.h.
NO_SMARTCARD = 0x8010000C
READER_UNAVAILABLE = 0x80100017
RESET_CARD = 0x80100068
REMOVED_CARD = 0x80100069
UNKNOWN_READER = 0x80100009

_SCOPE_SYSTEM = c_ulong(2)
_SHARE_SHARED = c_ulong(2)
_T0_OR_T1 = c_ulong(3)
_LEAVE_CARD = c_ulong(0)
_NAMES_SIZE = 4096
_RESPONSE_SIZE = 0x10000 + 2


class PcscError(Error, OSError):
    """libpcsclite has answered a call with the error `code`."""

    def __init__(self, function: str, code: int) -> None:
        super().__init__(f"{function} failed with {code:08X}")
        self.code = code


def is_loaded() -> bool:
    """Whether this process has loaded libpcsclite, which only Linux has."""
    if sys.platform != "linux":
        return False
    try:
        ctypes.CDLL(LIBRARY, mode=os.RTLD_NOLOAD)
    except OSError:
        return False
    return True


class Context:
    """A connection to pcscd. Closing it disconnects from its cards."""

    def __init__(self) -> None:
        self.handle = c_long()
        _call("SCardEstablishContext", _SCOPE_SYSTEM, None, None, byref(self.handle))

    def readers(self) -> list[str]:
        names = ctypes.create_string_buffer(_NAMES_SIZE)
        _call("SCardListReaders", self.handle, None, names, byref(c_ulong(_NAMES_SIZE)))
        return [os.fsdecode(name) for name in names.raw.split(b"\0") if name]

    def close(self) -> None:
        _library().SCardReleaseContext(self.handle)  # It fails only if pcscd has gone, and the context with it.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class CardHandle:
    """A shared connection to the card in a reader, for one thread at a time. No call resets the card."""

    def __init__(self, context: Context, reader: str) -> None:
        self._card = c_long()
        self._request = (c_ulong * 2)(0, 2 * ctypes.sizeof(c_ulong))  # SCARD_IO_REQUEST, which starts with the protocol
        self._response = ctypes.create_string_buffer(_RESPONSE_SIZE)
        self._view = memoryview(self._response)
        name = os.fsencode(reader)
        _call("SCardConnect", context.handle, name, _SHARE_SHARED, _T0_OR_T1, byref(self._card), self._request)

    def reconnect(self) -> None:
        """Go on after RESET_CARD."""
        _call("SCardReconnect", self._card, _SHARE_SHARED, _T0_OR_T1, _LEAVE_CARD, self._request)

    def disconnect(self) -> None:
        _call("SCardDisconnect", self._card, _LEAVE_CARD)

    def check(self) -> None:
        """Fail if the card has been pulled or reset."""
        _call("SCardStatus", self._card, None, None, None, None, None, None)

    def begin_transaction(self) -> None:
        _call("SCardBeginTransaction", self._card)

    def end_transaction(self) -> None:
        _library().SCardEndTransaction(self._card, _LEAVE_CARD)  # If it fails, the next call tells why.

    def transmit(self, command: bytes) -> bytes:
        size, length = c_ulong(_RESPONSE_SIZE), c_ulong(len(command))
        _call("SCardTransmit", self._card, self._request, command, length, None, self._response, byref(size))
        return bytes(self._view[: size.value])

    def control(self, code: int, data: bytes = b"") -> bytes:
        """Send a request to the reader itself."""
        size, length, room = c_ulong(), c_ulong(len(data)), c_ulong(_RESPONSE_SIZE)
        _call("SCardControl", self._card, c_ulong(code), data, length, self._response, room, byref(size))
        return bytes(self._view[: size.value])


@functools.cache
def _library() -> ctypes.CDLL:
    return ctypes.CDLL(LIBRARY)


def _call(function: str, *arguments: object) -> None:
    if failure := getattr(_library(), function)(*arguments):
        raise PcscError(function, failure & 0xFFFFFFFF)
