"""Card files: one object system as versioned JSON (see docs/reference/card-files.md)."""

import errno
from pathlib import Path
from typing import Self

from cos.dialects import dialect
from cos.engine import StoreError
from cos.model import codec
from cos.model.errors import ModelError
from cos.model.system import ObjectSystem
from vcard.errors import NotFoundError, VcardError, WrongStateError
from vcard.storage.layout import Layout
from vcard.storage.locked_file import FileBusyError, LockedFile
from vcard.storage.text import decode, unreadable
from vcard.storage.user_file import write_file
from vcard.system.platform import open_to_read

FORMAT = "vcard card file"
FORMAT_VERSION = 2
MAX_BYTES = 32 * 1024 * 1024


def dumps(system: ObjectSystem) -> bytes:
    return _layout(system).text(system)


def loads(data: bytes, source: str) -> ObjectSystem:
    """Read a card file's content. `source` names it in errors."""
    if len(data) > MAX_BYTES:
        raise VcardError(f"{source} is larger than a card file's {MAX_BYTES} bytes; check that it is the right file")
    text = decode(data, source)
    if text.lstrip().startswith("<"):
        raise VcardError(f"{source} is XML, not a card file; convert a card image with vcard import")
    try:
        document = codec.parse_json(text)
        if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
            raise VcardError(f"{source} is not a card file; make one with vcard new")
        version = document.pop("version", None)
        if type(version) is not int or version < 1:
            raise ModelError("the version is not a number from 1 on")
        if version > FORMAT_VERSION:
            raise VcardError(f"{source} has format version {version}, newer than {FORMAT_VERSION}; upgrade vcard")
        return codec.decode(document, ObjectSystem, dialect(str(document.get("dialect"))).kinds)
    except ModelError as error:
        raise VcardError(f"{source} is damaged ({error}); restore it, or make a new card with vcard new") from None


class CardFile:
    """An open card file, locked for one card until it is closed."""

    def __init__(self, path: Path, file: LockedFile) -> None:
        self.path = path
        self._file = file
        self._layout: Layout | None = None

    @classmethod
    def open(cls, path: Path) -> Self:
        try:
            return cls(path, LockedFile.open(path))
        except FileBusyError:
            raise WrongStateError(
                f"{path} is in use by another card, a terminal or a trace; stop the vcard that has it, or use a copy"
            ) from None
        except OSError as error:
            kind = NotFoundError if isinstance(error, FileNotFoundError | NotADirectoryError) else VcardError
            raise kind(f"cannot open {path}: {error.strerror}; check the path and its permissions") from None

    def load(self) -> ObjectSystem:
        try:
            return loads(self._file.read(MAX_BYTES + 1), str(self.path))
        except OSError as error:
            raise unreadable(self.path, error) from None

    def store(self, system: ObjectSystem) -> None:
        self._layout = self._layout or _layout(system)
        try:
            self._file.replace(_within_limit(self._layout.text(system)))
        except OSError as error:
            raise StoreError(f"cannot write {self.path}: {error.strerror}") from None

    def close(self) -> None:
        self._file.close()


def write_card_file(path: Path, system: ObjectSystem, *, force: bool = False) -> None:
    """Write a new card file. `force` overwrites one, unless it is in use."""
    content = dumps(system)
    if len(content) > MAX_BYTES:
        raise VcardError(f"cannot write {path}: it would be larger than {MAX_BYTES} bytes; put less on the card")
    write_file(path, content, force=force)


def read_card_file(path: Path) -> ObjectSystem:
    """Read a card file without locking it. That is safe even while it is in use, since writes are atomic."""
    try:
        with open_to_read(path) as file:
            return loads(file.read(MAX_BYTES + 1), str(path))
    except OSError as error:
        raise unreadable(path, error) from None


def _layout(system: ObjectSystem) -> Layout:
    """Return the layout with the lowest format version that can hold this card.

    Only memory cards need version 2. Others are written as version 1, which earlier releases open too.
    """
    return Layout({"format": FORMAT, "version": 2 if system.memory_chip else 1})


def _within_limit(content: bytes) -> bytes:
    """Return the content, or raise `OSError` if it is too large to be read back."""
    if len(content) > MAX_BYTES:
        raise OSError(errno.EFBIG, f"It would be larger than {MAX_BYTES} bytes")
    return content
