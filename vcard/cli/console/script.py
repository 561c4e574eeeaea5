"""Reads APDUs as people type, paste and save them."""

import codecs
import re
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from io import BufferedIOBase

from cos.wire.hex import parse_hex
from vcard.errors import ArgumentError, VcardError
from vcard.storage.text import detect_encoding

MAX_LINE = 1024 * 1024  # the longest APDU, as "0x00, " a byte, with room for a comment

_HEADER_SIZE = 4
_COMMENT = re.compile(r"#|//")
_LINE_END = re.compile(r"\r\n|[\r\n]")
_INVISIBLE = str.maketrans("", "", "\ufeff\u200b\x1a")  # byte-order mark, zero-width space, DOS end of file
_ONE_BYTE = re.compile(r"(0x)?[0-9a-f]{2},?", re.IGNORECASE)


class Control(Enum):
    RESET = "reset"


Step = bytes | Control


def parse_line(line: str, where: str) -> Step | None:
    """Return None for a line without a command. An error quotes no digits: they may be a PIN."""
    text = _COMMENT.split(line, maxsplit=1)[0].translate(_INVISIBLE).strip()
    if text.lower() == Control.RESET.value:
        return Control.RESET
    try:
        return parse_hex(text) or None
    except ValueError as error:
        raise ArgumentError(
            f"{where}: {error}; write an APDU like 00A4040C, each byte as two digits, or reset"
        ) from None


def from_arguments(arguments: Sequence[str]) -> list[Step]:
    """Each argument is a command, unless the shell has split one into its bytes."""
    if len(arguments) >= _HEADER_SIZE and all(_ONE_BYTE.fullmatch(argument) for argument in arguments):
        arguments = [" ".join(arguments)]
    steps = (
        parse_line(line, f"APDU {number}")
        for number, argument in enumerate(arguments, 1)
        for line in _LINE_END.split(argument)
    )
    return [step for step in steps if step is not None]


def from_stream(stream: BufferedIOBase) -> Iterator[Step]:
    """Yield each command as soon as its line is complete, so that the writer can wait for the answer."""
    for number, line in enumerate(_lines(_decoded(stream)), 1):
        if (step := parse_line(line, f"line {number}")) is not None:
            yield step


def _decoded(stream: BufferedIOBase) -> Iterator[str]:
    """A comment may be in any code page, so what cannot be decoded is left for the parser to judge."""
    head = stream.read(2)
    if head in (codecs.BOM_UTF16_LE, codecs.BOM_UTF32_BE[:2]):
        head += stream.read(2)
    decoder = codecs.getincrementaldecoder(detect_encoding(head))("replace")
    yield decoder.decode(head)
    while chunk := stream.read1():
        yield decoder.decode(chunk)
    yield decoder.decode(b"", final=True)


def _lines(chunks: Iterable[str]) -> Iterator[str]:
    pending, after_return = "", False
    for chunk in filter(None, chunks):
        fresh = chunk.removeprefix("\n") if after_return else chunk
        after_return = chunk.endswith("\r")
        *complete, pending = _LINE_END.split(pending + fresh)
        yield from complete
        if len(pending) > MAX_LINE:
            raise VcardError(f"a line is longer than {MAX_LINE} characters; put each APDU on a line of its own")
    yield pending
