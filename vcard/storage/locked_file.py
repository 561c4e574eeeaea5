"""A file that one process holds at a time and replaces atomically. A killed holder leaves no lock behind."""

import errno
import hashlib
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Self

from vcard.system.platform import FileLock, create_file

_LONGEST_STEM = 200  # Bytes. A longer name would make its draft's too long, so its hash stands in.


class FileBusyError(Exception):
    """Another holder has the file."""


class LockedFile:
    """Made with `open` or `create`, and held until `close`."""

    def __init__(self, path: Path, lock: FileLock) -> None:
        self.path = path
        self._lock = lock
        # Only the holder writes, so one name will do for all drafts.
        name = os.fsencode(path.name)
        stem = path.name if len(name) <= _LONGEST_STEM else hashlib.sha256(name).hexdigest()
        self._draft = path.with_name(f".{stem}.new")

    @classmethod
    def open(cls, path: Path) -> Self:
        """Hold a regular file, or raise `FileBusyError` or `OSError`."""
        path = Path(os.path.realpath(path))  # replacing a symbolic link would leave its target behind
        if not stat.S_ISREG(path.stat().st_mode):
            raise OSError(errno.EINVAL, "Not a regular file")
        try:
            held = cls(path, FileLock.of_existing(path))
        except BlockingIOError:
            raise FileBusyError from None
        with suppress(OSError):
            held._draft.unlink()  # A holder that was killed in the middle of a write has left it.
        return held

    @classmethod
    def create(cls, path: Path, content: bytes, *, private: bool = True) -> Self:
        """Make the file, whole or not at all. Raise FileExistsError rather than overwrite one."""
        path = Path(os.path.realpath(path))
        draft = path.with_name(f".{os.urandom(8).hex()}.new")
        try:
            with _written(draft, content, private=private) as file:
                return cls(path, FileLock.of_new(path, draft, file))
        except BlockingIOError:
            raise FileBusyError from None

    def read(self, limit: int) -> bytes:
        """At most `limit` bytes of the file."""
        return self._lock.read(limit)

    def replace(self, content: bytes, *, keep_mode: bool = False, even_read_only: bool = False) -> None:
        """Put the content on disk, or raise OSError and leave the file as it was."""
        held = self._lock.stat()
        if not os.path.samestat(held, self.path.stat()):
            raise OSError(errno.ESTALE, "Another program has replaced it")
        if not (even_read_only or held.st_mode & stat.S_IWUSR):
            raise PermissionError(errno.EACCES, "The file is read-only")
        self._draft.unlink(missing_ok=True)
        with _written(self._draft, content, private=True) as file:
            self._lock.replace(self._draft, file, keep_mode=keep_mode)

    def close(self) -> None:
        """Let the next holder in."""
        self._lock.close()


@contextmanager
def _written(draft: Path, content: bytes, *, private: bool) -> Iterator[BinaryIO]:
    """A draft whose content is on disk. It is removed if the block fails."""
    file = create_file(draft, private=private)
    try:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
        yield file
    except OSError:
        with suppress(OSError):  # closing tries the failed write again
            file.close()
        draft.unlink(missing_ok=True)
        raise
