"""The one way in which vcard writes a file that the user has named.

The file is written whole or not at all, and never while a card, a terminal or a trace has it in use.
"""

import os
import re
from contextlib import closing
from pathlib import Path
from typing import TextIO

from vcard.errors import VcardError, WrongStateError
from vcard.storage.locked_file import FileBusyError, LockedFile
from vcard.system.platform import open_to_append, open_to_read

_HEAD_SIZE = 4096
# What an appended line would damage, by the file's first bytes.
_NO_LOGS = {
    "a card file": rb'"format"\s*:\s*"vcard card file"',
    "a terminal's state file": rb'"format"\s*:\s*"vcard terminal state"',
    "a key or a certificate": rb"\A\s*-----BEGIN |\A\x30\x82",
    "an XML document": rb"\A(?:\xef\xbb\xbf)?\s*<(?:\?xml|[\w:]+ xmlns)",
}


def write_file(
    path: Path, content: bytes, *, force: bool = False, private: bool = True, even_read_only: bool = False
) -> None:
    """Write a new file, or with `force` replace one.

    A `private` file is its owner's alone, whatever stood there. Any other keeps its mode, or follows the umask.
    """
    try:
        if force and path.exists():
            with closing(LockedFile.open(path)) as file:
                file.replace(content, keep_mode=not private, even_read_only=even_read_only)
        else:
            LockedFile.create(path, content, private=private).close()
    except FileBusyError:
        raise _in_use(path) from None
    except FileExistsError:
        raise WrongStateError(f"{path} exists already; choose another name, or overwrite it with --force") from None
    except OSError as error:
        cure = "check the folder, its permissions and its free space, or choose another place"
        raise VcardError(f"cannot write {path}: {error.strerror}; {cure}") from None


def open_log(path: Path) -> TextIO:
    """Open a file to append a trace to. Several traces may share it, but nothing else can use it meanwhile."""
    try:
        if path.is_file():
            _require_log(path)
        return open_to_append(path)
    except BlockingIOError:
        raise _in_use(path) from None
    except OSError as error:
        raise VcardError(f"cannot write the trace to {path}: {error.strerror}; check the folder") from None


def _require_log(path: Path) -> None:
    if not os.access(path, os.R_OK):
        return
    with open_to_read(path) as file:
        # Without its zero bytes, UTF-16 reads like ASCII. An editor may have moved the format to the end.
        head = file.read(_HEAD_SIZE)
        file.seek(max(len(head), path.stat().st_size - _HEAD_SIZE))
        ends = (head + file.read(_HEAD_SIZE)).replace(b"\0", b"")
    for kind, pattern in _NO_LOGS.items():
        if re.search(pattern, ends):
            raise WrongStateError(f"{path} is {kind}, which the trace would damage; give --trace-file another name")


def _in_use(path: Path) -> WrongStateError:
    return WrongStateError(
        f"{path} is in use by a card, a terminal or a trace; stop that vcard, or choose another name"
    )
