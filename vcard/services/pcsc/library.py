"""The few calls of libpcsclite with which we check what a real client gets. Run as a program: READER HEX."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator
from ctypes import byref, c_long, c_ulong

NAME = "libpcsclite.so.1"
_SCOPE_SYSTEM = c_ulong(2)
_SHARE_SHARED = c_ulong(2)
_T0_OR_T1 = c_ulong(3)
_BUFFER_SIZE = 4096


def is_loaded() -> bool:
    try:
        ctypes.CDLL(NAME, mode=os.RTLD_NOLOAD)
    except OSError:
        return False
    return True


def list_readers() -> list[str]:
    names = ctypes.create_string_buffer(_BUFFER_SIZE)
    with _context() as context:
        _call("SCardListReaders", context, None, names, byref(c_ulong(_BUFFER_SIZE)))
    return [name.decode(errors="replace") for name in names.raw.split(b"\0") if name]


def transmit(reader: str, command: bytes) -> bytes:
    card, protocol, size = c_long(), c_ulong(), c_ulong(_BUFFER_SIZE)
    response = ctypes.create_string_buffer(_BUFFER_SIZE)
    with _context() as context:
        _call("SCardConnect", context, reader.encode(), _SHARE_SHARED, _T0_OR_T1, byref(card), byref(protocol))
        header = (c_ulong * 2)(protocol.value, 2 * ctypes.sizeof(c_ulong))  # SCARD_IO_REQUEST
        _call("SCardTransmit", card, header, command, c_ulong(len(command)), None, response, byref(size))
    return response.raw[: size.value]


@contextlib.contextmanager
def _context() -> Iterator[c_long]:
    context = c_long()
    _call("SCardEstablishContext", _SCOPE_SYSTEM, None, None, byref(context))
    try:
        yield context
    finally:
        _call("SCardReleaseContext", context)


def _call(function: str, *arguments: object) -> None:
    if failure := ctypes.CDLL(NAME)[function](*arguments):
        raise OSError(f"{function} failed with {failure & 0xFFFFFFFF:08X}")


if __name__ == "__main__":
    print(transmit(sys.argv[1], bytes.fromhex(sys.argv[2])).hex())
