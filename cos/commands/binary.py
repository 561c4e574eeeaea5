"""Access to transparent files [gemSpec_COS 14.3]."""

from cos.commands.file_access import open_file, read_out
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.modes import ERASE_BINARY, READ_BINARY, SET_LOGICAL_EOF, UPDATE_BINARY, WRITE_BINARY
from cos.model.files import TransparentFile
from cos.wire.status import SW, Refusal

WITH_SFI = 0x80


@handles(READ_BINARY, le=PRESENT)
def read_binary(context: Context) -> bytes:
    file, offset = _open(context)
    if offset >= len(file.body):
        raise Refusal(SW.OFFSET_TOO_BIG, f"{file.name} ends at offset {len(file.body)}")
    return read_out(context, file.body[offset:])


@handles(UPDATE_BINARY, data=PRESENT)
def update_binary(context: Context) -> None:
    _put(context, *_open_for_change(context))


@handles(WRITE_BINARY.only(p2=0x00), data=PRESENT, name="WRITE BINARY")
def write_binary(context: Context) -> None:
    if 0 < context.command.p1 < WITH_SFI:
        raise Refusal(SW.WRONG_PARAMETERS, "WRITE BINARY appends, and takes no offset")
    file, _ = _open(context)
    _put(context, file, len(file.body))


@handles(ERASE_BINARY)
def erase_binary(context: Context) -> None:
    file, offset = _open_for_change(context)
    context.write(file, body=file.body[:offset].ljust(len(file.body), b"\x00"))


@handles(SET_LOGICAL_EOF)
def set_logical_eof(context: Context) -> None:
    file, offset = _open_for_change(context)
    context.write(file, body=file.body[:offset])


def _open(context: Context) -> tuple[TransparentFile, int]:
    """Return the addressed file and the offset. P1 P2 is a 15-bit offset, or an SFI and an 8-bit offset."""
    p1, p2 = context.command.p1, context.command.p2
    if p1 & WITH_SFI:
        return open_file(context, p1 - WITH_SFI, TransparentFile), p2
    return open_file(context, None, TransparentFile), p1 << 8 | p2


def _open_for_change(context: Context) -> tuple[TransparentFile, int]:
    file, offset = _open(context)
    if offset >= file.size:
        raise Refusal(SW.OFFSET_TOO_BIG, f"{file.name} has room for {file.size} bytes")
    return file, offset


def _put(context: Context, file: TransparentFile, offset: int) -> None:
    data = context.command.data
    end = offset + len(data)
    if end > file.size:
        raise Refusal(context.card.dialect.past_end_of_file, f"{file.name} has room for {file.size} bytes, not {end}")
    context.write(file, body=file.body[:offset].ljust(offset, b"\x00") + data + file.body[end:])
