"""What the other modules need of pywin32: its errors as Python's, access lists, and claims on names."""

import sys

assert sys.platform == "win32"

import contextlib
import functools
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pywintypes
import win32api
import win32con
import win32event
import win32security
import winerror

_SYSTEM_AND_ADMINISTRATORS = ("SY", "BA")  # They can take any file anyway, like root.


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
        self._handle: Any = None
        self.is_first = False
        """Whether nobody else had this claim."""
        with contextlib.suppress(PermissionError), os_errors(path):  # Another user's claim may be closed to us.
            self._handle = win32event.CreateEvent(None, True, False, _name(purpose, path))
            self.is_first = win32api.GetLastError() != winerror.ERROR_ALREADY_EXISTS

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
