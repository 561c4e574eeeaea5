"""A memory card has no processor and no commands. These are the two that a reader turns into reads of its memory."""

from dataclasses import dataclass

from cos.dialects.memory import template
from cos.engine.context import Context
from cos.engine.dialect import OPTIONAL, PRESENT, Dialect, handles
from cos.model.access.modes import READ_BINARY, SELECT
from cos.model.files import MemoryChip
from cos.model.objects import ROOT_FID, Folder
from cos.wire.status import SW, Refusal

_BY_FID, _BY_AID = (0x00, 0x00), (0x04, 0x00)
_AID = slice(0x15, 0x1B)  # in the memory's directory
_CORRUPT, _NOT_ALLOWED, _WRONG_PARAMETERS = 0x6501, 0x6900, 0x6A00


@dataclass
class _Selection:
    """What the reader remembers: the P1 and P2 of the last SELECT, which decide the area to read."""

    mode: tuple[int, int] | None = None


@handles(SELECT, data=OPTIONAL, le=OPTIONAL)
def select(context: Context) -> None:
    """Choose the whole memory by the root's FID, or the template by the AID."""
    command, chip = context.command, _chip(context)
    mode = command.p1, command.p2
    names = {_BY_FID: ROOT_FID.to_bytes(2), _BY_AID: chip.body[_AID]}
    if mode not in names:
        raise Refusal(_WRONG_PARAMETERS, "a memory card is selected with P1 P2 = 0400 or 0000")
    if not command.data:
        raise Refusal(SW.WRONG_LENGTH, "SELECT needs a data field")
    if command.data != names[mode]:
        raise Refusal(SW.FILE_NOT_FOUND, f"the card has only {names[mode].hex().upper()}")
    context.target = chip
    context.channel.extension(_Selection).mode = mode


@handles(READ_BINARY, le=PRESENT)
def read_binary(context: Context) -> bytes:
    """Read from the selected area. The reader checks the template first, but gives out the whole memory unchecked."""
    command, chip = context.command, _chip(context)
    mode = context.channel.extension(_Selection).mode
    if mode is None:
        raise Refusal(_NOT_ALLOWED, "nothing is selected; send SELECT first")
    context.require(chip)
    area = chip.body if mode == _BY_FID else _checked_template(chip)
    offset = command.p1 << 8 | command.p2
    if offset >= len(area):
        raise Refusal(SW.OFFSET_TOO_BIG, f"the data end at offset {len(area)}")
    if command.ne > len(area) - offset:
        context.warn(SW.END_REACHED, f"Le asks for {command.ne} bytes, and {len(area) - offset} are left")
    return area[offset : offset + command.ne]


def _chip(context: Context) -> MemoryChip:
    if chip := context.system.memory_chip:
        return chip
    raise Refusal(_CORRUPT, "the card has no memory")


def _checked_template(chip: MemoryChip) -> bytes:
    try:
        found = template.extract(chip.body)
        template.check(found)
    except ValueError as error:
        raise Refusal(_CORRUPT, f"the data are corrupt: {error}") from None
    return found


DIALECT = Dialect(handlers=(select, read_binary), kinds=(Folder, MemoryChip), class_00_only=True)
