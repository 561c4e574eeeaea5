"""Files and their locks on Linux and macOS."""

import sys

assert sys.platform != "win32"

import errno
import fcntl
import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self, TextIO
from weakref import WeakSet

_OWNER_ONLY, _EVERYONE = 0o600, 0o666


def create_file(path: Path, *, private: bool) -> BinaryIO:
    """Make a file that does not exist yet. A `private` one is its owner's alone, and any other follows the umask."""
    return os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, _OWNER_ONLY if private else _EVERYONE), "r+b")


def create_folder(path: Path) -> None:
    """Make a folder that is its owner's alone, and its parents, unless it exists."""
    path.mkdir(mode=0o700, parents=True, exist_ok=True)


def open_to_read(path: Path) -> BinaryIO:
    """Open a file that another process may be replacing just now."""
    return path.open("rb")


def open_to_append(path: Path) -> TextIO:
    """Open or make a private log. Raises `BlockingIOError` while a `FileLock` has it, and keeps those out."""
    log = os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, _OWNER_ONLY), "a", encoding="utf-8")
    try:
        if stat.S_ISREG(os.fstat(log.fileno()).st_mode):
            fcntl.flock(log, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BaseException:
        log.close()
        raise
    return log


def rename(draft: Path, path: Path) -> None:
    """Give a file or a folder its name. A file that has the name already may be replaced, or make this fail."""
    draft.rename(path)


class FileLock:
    """Keeps other holders from a file, through all its versions, until `close` or the end of this process.

    The lock is on the file itself, so nothing lies beside it. Each new version is locked before it takes the old
    one's name. No child process shares the lock.
    """

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path = path
        self._file = file
        _held.add(self)

    @classmethod
    def of_existing(cls, path: Path) -> Self:
        """Raises `BlockingIOError` if the file has another holder."""
        while True:
            file = path.open("rb")
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    return cls(path, file)
            except OSError:
                file.close()
                raise
            file.close()  # The holder replaced it between our opening and locking.

    @classmethod
    def of_new(cls, path: Path, draft: Path, file: BinaryIO) -> Self:
        """Give `draft`, which is open as `file`, the name `path`. Raises `FileExistsError` if that is taken."""
        fcntl.flock(file, fcntl.LOCK_EX)
        try:
            os.link(draft, path)
        except OSError as error:
            if error.errno not in (errno.EPERM, errno.ENOTSUP):
                raise
            # A file system without hard links, such as a folder shared with a virtual machine.
            path.touch(_OWNER_ONLY, exist_ok=False)
            draft.replace(path)
        draft.unlink(missing_ok=True)
        _sync_folder(path)
        return cls(path, file)

    def stat(self) -> os.stat_result:
        """The status of the version that is held, whatever has its name by now."""
        if self._file.closed:
            raise OSError(errno.EBADF, "Only the process that opened it can")
        return os.fstat(self._file.fileno())

    def read(self, limit: int) -> bytes:
        """At most `limit` bytes of the file."""
        self._file.seek(0)
        return self._file.read(limit)

    def replace(self, draft: Path, file: BinaryIO, *, keep_mode: bool) -> None:
        """Make the private `draft`, which is open as `file`, the new version. With `keep_mode`, as open as the old."""
        held = self.stat()
        fcntl.flock(file, fcntl.LOCK_EX)
        with suppress(OSError):  # Where root writes, the file stays its owner's.
            os.fchown(file.fileno(), held.st_uid, held.st_gid)
        if keep_mode:
            os.fchmod(file.fileno(), stat.S_IMODE(held.st_mode))
        draft.replace(self._path)
        self._file.close()
        self._file = file
        _sync_folder(self._path)

    def close(self) -> None:
        """Let the next holder in."""
        if not self._file.closed:
            fcntl.flock(self._file, fcntl.LOCK_UN)  # A child that is just being started still has the descriptor.
            self._file.close()


_held: WeakSet[FileLock] = WeakSet()


def _leave_to_parent() -> None:
    """A forked child would keep the lock past its parent's death, and could write beside it."""
    for each in _held:
        each._file.close()


os.register_at_fork(after_in_child=_leave_to_parent)


def _sync_folder(path: Path) -> None:
    """Make the new name survive a power cut. The change has been made by now, so this cannot fail it."""
    with suppress(OSError):
        descriptor = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
