"""Files and their locks on Windows, where a file that is open cannot be replaced."""

import sys

assert sys.platform == "win32"

import contextlib
import errno
import io
import msvcrt
import os
import stat
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, Self, TextIO, TypeVar

import ntsecuritycon
import win32file
import win32security

from vcard.system.windows.api import Claim, is_claimed, os_errors, own_user, private_to

T = TypeVar("T")

_HELD, _LOGGED = "held", "logged"
_SHARE_ALL = win32file.FILE_SHARE_READ | win32file.FILE_SHARE_WRITE | win32file.FILE_SHARE_DELETE
_BUSY_SECONDS = 2.0  # For how long a reader, a virus scanner or the indexer may be in the way.
_BUSY_PAUSE = 0.005
_SMALL_SIZE = 4 * 1024 * 1024
_DACL = win32security.DACL_SECURITY_INFORMATION


def create_file(path: Path, *, private: bool) -> BinaryIO:
    """Make a file that does not exist yet. A `private` one is its owner's alone, and any other follows its folder."""
    access = win32file.GENERIC_READ | win32file.GENERIC_WRITE
    return os.fdopen(_open(path, access, win32file.CREATE_NEW, private_to(own_user()) if private else None), "r+b")


def create_folder(path: Path) -> None:
    """Make a folder that is its owner's alone, and its parents, unless it exists.

    One that `mkdir(0o700)` makes in an elevated shell would be closed to the same user in an ordinary shell.
    """
    if not path.is_dir():
        path.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(FileExistsError), os_errors(path):
            win32file.CreateDirectoryW(str(path), private_to(own_user()))


def open_to_read(path: Path) -> BinaryIO:
    """Open a file that another process may be replacing just now. A small one is read at once, to let it do so."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    file = os.fdopen(_retrying(lambda: _open(path, win32file.GENERIC_READ, win32file.OPEN_EXISTING, None)), "rb")
    status = os.fstat(file.fileno())
    if not stat.S_ISREG(status.st_mode) or status.st_size > _SMALL_SIZE:
        return file
    with file:
        return io.BytesIO(file.read())


def open_to_append(path: Path) -> TextIO:
    """Open or make a private log. Raises `BlockingIOError` while a `FileLock` has it, and keeps those out."""
    with contextlib.ExitStack() as unless_open:
        claim = unless_open.enter_context(contextlib.closing(Claim(_LOGGED, path)))
        if is_claimed(_HELD, path):
            raise BlockingIOError(errno.EAGAIN, "It is in use")
        # Without the right to write elsewhere, each write goes to the end, also when several traces share the file.
        access = ntsecuritycon.FILE_GENERIC_WRITE & ~ntsecuritycon.FILE_WRITE_DATA | ntsecuritycon.FILE_READ_ATTRIBUTES
        file = os.fdopen(_open(path, access, win32file.OPEN_ALWAYS, private_to(own_user())), "ab")
        unless_open.pop_all()
    return _Log(file, claim)


class _Log(io.TextIOWrapper):
    def __init__(self, file: io.BufferedWriter, claim: Claim) -> None:
        super().__init__(file, "utf-8", newline="\n")
        self._claim = claim

    def close(self) -> None:
        with contextlib.closing(self._claim):
            super().close()


def rename(draft: Path, path: Path) -> None:
    """Give a file or a folder its name. A file that has the name already may be replaced, or make this fail."""
    _move(draft, path, 0)


class FileLock:
    """Keeps other holders on this machine from a file, through all its versions, until `close` or our end.

    The lock is a claim on the file's name, and the file itself stays closed.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._claim = Claim(_HELD, path)
        self._version: os.stat_result | None = None
        if not self._claim.is_first or is_claimed(_LOGGED, path):
            self._claim.close()
            raise BlockingIOError(errno.EAGAIN, "It is in use")

    @classmethod
    def of_existing(cls, path: Path) -> Self:
        """Raises `BlockingIOError` if the file has another holder."""
        with contextlib.ExitStack() as unless_held:
            lock = unless_held.enter_context(contextlib.closing(cls(path)))
            lock._version = path.stat()
            unless_held.pop_all()
        return lock

    @classmethod
    def of_new(cls, path: Path, draft: Path, file: BinaryIO) -> Self:
        """Give `draft`, which is open as `file`, the name `path`. Raises `FileExistsError` if that is taken."""
        file.close()
        if path.exists():
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))
        with contextlib.ExitStack() as unless_held:
            lock = unless_held.enter_context(contextlib.closing(cls(path)))
            _move(draft, path, 0)
            lock._version = path.stat()
            unless_held.pop_all()
        return lock

    def stat(self) -> os.stat_result:
        """The status of the version that is held, whatever has its name by now."""
        if self._version is None:
            raise OSError(errno.EBADF, "It has been closed")
        now = self._path.stat()
        return now if os.path.samestat(now, self._version) else self._version

    def read(self, limit: int) -> bytes:
        """At most `limit` bytes of the file."""
        with open_to_read(self._path) as file:
            return file.read(limit)

    def replace(self, draft: Path, file: BinaryIO, *, keep_mode: bool) -> None:
        """Make the private `draft`, which is open as `file`, the new version. With `keep_mode`, as open as the old."""
        file.close()
        with contextlib.suppress(OSError), os_errors():  # Not every file system has access lists.
            old = win32security.GetFileSecurity(str(self._path), _DACL | win32security.OWNER_SECURITY_INFORMATION)
            if keep_mode:
                win32security.SetFileSecurity(str(draft), _DACL, old)
            elif (owner := old.GetSecurityDescriptorOwner()) is not None:  # Where a service writes, the owner stays in.
                both = private_to(own_user(), win32security.ConvertSidToStringSid(owner))
                win32security.SetFileSecurity(str(draft), _DACL, both.SECURITY_DESCRIPTOR)
        if not self.stat().st_mode & stat.S_IWRITE:  # The caller has decided that this is no obstacle.
            self._path.chmod(stat.S_IREAD | stat.S_IWRITE)
        _move(draft, self._path, win32file.MOVEFILE_REPLACE_EXISTING)
        self._version = self._path.stat()

    def close(self) -> None:
        """Let the next holder in."""
        self._version = None
        self._claim.close()


def _open(path: Path, access: int, disposition: int, security: Any) -> int:
    with os_errors(path):
        handle = win32file.CreateFile(str(path), access, _SHARE_ALL, security, disposition, 0, None)
    return msvcrt.open_osfhandle(int(handle.Detach()), os.O_NOINHERIT)


def _move(draft: Path, path: Path, flags: int) -> None:
    def move() -> None:
        with os_errors(path):
            win32file.MoveFileEx(str(draft), str(path), flags | win32file.MOVEFILE_WRITE_THROUGH)

    _retrying(move)


def _retrying(attempt: Callable[[], T]) -> T:
    """Windows says "access denied" also when another program merely has the file open."""
    deadline = time.monotonic() + _BUSY_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            return attempt()
        time.sleep(_BUSY_PAUSE)
    return attempt()
