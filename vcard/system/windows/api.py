"""What the other modules need of pywin32: its errors as Python's, access lists, and claims on names."""

import sys

assert sys.platform == "win32"

import contextlib
import ctypes
import functools
import hashlib
import os
from collections.abc import Callable, Iterator
from ctypes import wintypes
from pathlib import Path
from typing import Any

import pywintypes
import win32api
import win32con
import win32event
import win32security
import winerror

_SYSTEM_AND_ADMINISTRATORS = ("SY", "BA")  # They can take any file anyway, like root.

# Unlike pywin32, ctypes saves the last error before any Python runs. A debugger or a signal's handler would change it.
_create_event = ctypes.WinDLL("kernel32", use_last_error=True).CreateEventW
_create_event.argtypes = (wintypes.LPVOID, wintypes.BOOL, wintypes.BOOL, wintypes.LPCWSTR)
_create_event.restype = wintypes.HANDLE


@contextlib.contextmanager
def os_errors(path: Path | None = None) -> Iterator[None]:
    """Raise pywin32's errors as the `OSError` that Python itself would."""
    try:
        yield
    except pywintypes.error as error:
        raise OSError(0, error.strerror.rstrip("."), path and str(path), error.winerror) from None


@functools.cache
def own_user() -> str:
    """The security identifier of this process's user."""
    token = win32security.OpenProcessToken(win32api.GetCurrentProcess(), win32con.TOKEN_QUERY)
    return str(
        win32security.ConvertSidToStringSid(win32security.GetTokenInformation(token, win32security.TokenUser)[0])
    )


def private_to(*users: str) -> Any:
    """Security attributes that let only these users in, whatever the folder above allows."""
    entries = "".join(f"(A;OICI;FA;;;{each})" for each in dict.fromkeys((*users, *_SYSTEM_AND_ADMINISTRATORS)))
    attributes = win32security.SECURITY_ATTRIBUTES()
    attributes.SECURITY_DESCRIPTOR = win32security.ConvertStringSecurityDescriptorToSecurityDescriptor(
        f"D:P{entries}", win32security.SDDL_REVISION_1
    )
    attributes.bInheritHandle = False
    return attributes


class Claim:
    """Shows all processes of this machine that a path is used for a purpose, until `close` or our end.

    It is a named object of the kernel, so nothing lies beside the file, and a killed process leaves nothing to clear.
    """

    def __init__(self, purpose: str, path: Path) -> None:
        handle, error = _create_event(None, True, False, _name(purpose, path)), ctypes.get_last_error()
        if not handle and error != winerror.ERROR_ACCESS_DENIED:  # Another user's claim may be closed to us.
            raise OSError(0, ctypes.FormatError(error).rstrip("."), str(path), error)
        wrap: Callable[..., Any] = pywintypes.HANDLE  # Its stub wrongly says that it takes no argument.
        self._handle = handle and wrap(handle)
        self.is_first = bool(handle) and error != winerror.ERROR_ALREADY_EXISTS
        """Whether nobody else had this claim."""

    def close(self) -> None:
        """Give it up."""
        if self._handle:
            self._handle.Close()


def is_claimed(purpose: str, path: Path) -> bool:
    """Whether any process has this `Claim`."""
    try:
        win32api.CloseHandle(win32event.OpenEvent(win32con.SYNCHRONIZE, False, _name(purpose, path)))
    except pywintypes.error as error:
        return error.winerror != winerror.ERROR_FILE_NOT_FOUND
    return True


def _name(purpose: str, path: Path) -> str:
    spelling = os.path.normcase(os.path.realpath(path)).removeprefix("\\\\?\\")
    return f"Global\\vcard-{purpose}-{hashlib.sha256(os.fsencode(spelling)).hexdigest()}"
