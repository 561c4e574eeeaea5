"""The one place where the text files that users write become strings."""

import codecs
import re
from pathlib import Path

from profiles.settings import XML_ENCODING
from vcard.errors import NotFoundError, VcardError

MAX_BYTES = 16 * 1024 * 1024

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_XML_ENCODING = re.compile(XML_ENCODING.encode())
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """Return the text of a file of at most `limit` bytes, decoded as `decode` does."""
    return decode(read_bytes(path, limit), str(path))


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """Return the content of a file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    except ValueError:
        raise VcardError(f"cannot read {str(path)!r}: no file has such a name; check the path") from None
    if len(data) > limit:
        raise VcardError(f"{path} is larger than {limit} bytes; check that it is the right file")
    return data


def unreadable(path: Path, error: OSError) -> VcardError:
    """The error for a file that could not be opened or read."""
    kind = NotFoundError if isinstance(error, FileNotFoundError | NotADirectoryError) else VcardError
    return kind(f"cannot read {path}: {error.strerror}; check the path and its permissions")


def decode(data: bytes, source: str) -> str:
    """Return the text without byte-order mark and with `\\n` line ends. `source` names it in errors.

    UTF-8, UTF-16 and UTF-32 are recognised. A legacy code page is never guessed, but XML may declare one.
    """
    encoding = detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        text = _decode_as_declared(data, source, error)
    text = text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def detect_encoding(head: bytes) -> str:
    """Return the Unicode encoding that the first four bytes show. Decoding with it keeps a byte-order mark."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # All our formats begin with ASCII, so UTF-16 without a mark shows by its zero bytes.
    zeros = [byte == 0 for byte in head[:2]]
    if zeros == [False, True]:
        return "utf-16-le"
    if zeros == [True, False]:
        return "utf-16-be"
    return "utf-8"


def _decode_as_declared(data: bytes, source: str, error: UnicodeDecodeError) -> str:
    """The declaration counts only now, because editors save as UTF-8 and leave it as it was."""
    if declared := _XML_ENCODING.match(data):
        try:
            return data.decode(declared[1].decode())
        except (LookupError, UnicodeError):
            pass
    line = data.count(b"\n", 0, error.start) + 1
    raise VcardError(
        f"{source}, line {line}: byte {data[error.start]:02X} is not {error.encoding.upper()}; save it as UTF-8"
    ) from None
