"""A file that one process holds at a time and replaces atomically.

The lock is on the file itself, so nothing lies beside it and a killed holder leaves nothing to clear.
Each new version is locked before it takes the old one's name. No child process shares the lock.
"""

import errno
import fcntl
import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self
from weakref import WeakSet

OWNER_ONLY = 0o600
_LONGEST_STEM = 200  # bytes, so that a draft's name is not too long


class FileBusyError(Exception):
    """Another holder has the file."""


class LockedFile:
    """Made with `open` or `create`, and held until `close`."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        self._file = file
        _held.add(self)

    @classmethod
    def open(cls, path: Path) -> Self:
        """Hold a regular file, or raise `FileBusyError` or `OSError`."""
        path = Path(os.path.realpath(path))  # replacing a symbolic link would leave its target behind
        while True:
            if not stat.S_ISREG(path.stat().st_mode):
                raise OSError(errno.EINVAL, "Not a regular file")
            file = path.open("rb")
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.close()
                raise FileBusyError from None
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return cls(path, file)
            file.close()  # the holder replaced it between our opening and locking

    @classmethod
    def create(cls, path: Path, content: bytes, mode: int = OWNER_ONLY) -> Self:
        """Make the file, whole or not at all. Raise FileExistsError rather than overwrite one."""
        path = Path(os.path.realpath(path))
        draft = path.with_name(f".{os.urandom(8).hex()}.new")
        file = _write_draft(draft, content, mode)
        try:
            _claim_name(draft, path)
        except OSError:
            file.close()
            raise
        finally:
            draft.unlink(missing_ok=True)
        _sync_folder(path)
        return cls(path, file)

    def read(self, limit: int) -> bytes:
        self._file.seek(0)
        return self._file.read(limit)

    def replace(self, content: bytes, *, keep_mode: bool = False, even_read_only: bool = False) -> None:
        """Put the content on disk, or raise OSError and leave the file as it was."""
        if self._file.closed:
            raise OSError(errno.EBADF, "Only the process that opened it can")
        held = os.fstat(self._file.fileno())
        if not os.path.samestat(held, self.path.stat()):
            raise OSError(errno.ESTALE, "Another program has replaced it")
        if not (even_read_only or held.st_mode & stat.S_IWUSR):
            raise PermissionError(errno.EACCES, "The file is read-only")
        # Only the holder writes, so one name will do, and a killed holder's draft goes with the next write.
        draft = self.path.with_name(f".{os.fsdecode(os.fsencode(self.path.name)[:_LONGEST_STEM])}.new")
        draft.unlink(missing_ok=True)
        file = _write_draft(draft, content)
        with suppress(OSError):  # where root writes, the file stays its owner's
            os.fchown(file.fileno(), held.st_uid, held.st_gid)
        try:
            if keep_mode:
                os.fchmod(file.fileno(), stat.S_IMODE(held.st_mode))
            draft.replace(self.path)
        except OSError:
            _discard(draft, file)
            raise
        self._file.close()
        self._file = file
        _sync_folder(self.path)

    def close(self) -> None:
        if not self._file.closed:
            fcntl.flock(self._file, fcntl.LOCK_UN)  # a child that is just being started still has the descriptor
            self._file.close()


_held: WeakSet[LockedFile] = WeakSet()


def _leave_to_parent() -> None:
    """A forked child would keep the lock past its parent's death, and could write beside it."""
    for each in _held:
        each._file.close()


os.register_at_fork(after_in_child=_leave_to_parent)


def _write_draft(draft: Path, content: bytes, mode: int = OWNER_ONLY) -> BinaryIO:
    file = os.fdopen(os.open(draft, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode), "r+b")
    try:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    except OSError:
        _discard(draft, file)
        raise
    return file


def _claim_name(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.ENOTSUP):
            raise
        # A file system without hard links, such as a folder shared with a virtual machine.
        path.touch(0o600, exist_ok=False)
        draft.replace(path)


def _discard(draft: Path, file: BinaryIO) -> None:
    with suppress(OSError):  # closing tries the failed write again
        file.close()
    draft.unlink(missing_ok=True)


def _sync_folder(path: Path) -> None:
    """Make the new name survive a power cut. The change has been made by now, so this cannot fail it."""
    with suppress(OSError):
        descriptor = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
