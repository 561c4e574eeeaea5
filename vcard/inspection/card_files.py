"""Finds the card files in a folder."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from vcard.errors import VcardError
from vcard.storage.cardfile import FORMAT
from vcard.storage.named_files import FilesInFolder, NamedFiles

MAX_FILES = 5000
_HEAD_SIZE = 4096


def card_files(files: NamedFiles) -> dict[str, object]:
    """The folder that a request is confined to, if there is one, and the card files among its first `MAX_FILES` files.

    Hidden files and links that lead outside are left out.
    """
    if not isinstance(files, FilesInFolder) or (folder := files.folder) is None:
        return {"folder": None, "files": []}
    found = []
    for name in itertools.islice(_names(folder), MAX_FILES):
        with contextlib.suppress(OSError, VcardError), files.locate(name).open("rb") as file:
            if FORMAT.encode() in file.read(_HEAD_SIZE).replace(b"\0", b""):  # An editor may have saved it as UTF-16.
                found.append(name.as_posix())
    return {"folder": str(folder), "files": sorted(found)}


def _names(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name).relative_to(folder) for name in sorted(files) if not name.startswith("."))
