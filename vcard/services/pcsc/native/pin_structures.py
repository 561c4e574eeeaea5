"""PIN_VERIFY and PIN_MODIFY: how a client wants typed digits put into its command [PC/SC part 10, 2.5]."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from vcard.services.pcsc.native.features import MAX_DIGITS

DEFAULT_TIMEOUT = 30

# The messages, the language and the T=1 prologue are skipped.
_VERIFY = struct.Struct("<BxBBBBBB7xI")
_MODIFY = struct.Struct("<BxBBBBBBBBB9xI")
_BINARY, _BCD, _ASCII = 0, 1, 2
_CONFIRM_NEW, _ASK_OLD = 0x01, 0x02
_ENDS_AT_MAXIMUM, _ENDS_WITH_OK, _ENDS_IN_TIME = 0x01, 0x02, 0x04
_HEADER_SIZE = 4
_MAX_DATA = 0xFF
# With any other instruction a client could have the PIN written to a file, and read it from there.
_PIN_INSTRUCTIONS = (0x20, 0x24, 0x26, 0x28, 0x2C)


class StructureError(ValueError):
    """The structure is malformed, or asks for what cannot be done."""


@dataclass(frozen=True)
class Layout:
    """One PIN in the command's data. Positions and sizes are in bits, from that PIN's offset."""

    coding: int
    position: int
    room: int  # 0 if the PIN takes what it needs
    right_justified: bool
    length_position: int
    length_size: int

    @classmethod
    def parse(cls, format_string: int, block_string: int, length_format: int) -> Self:
        if format_string & 0x03 not in (_BINARY, _BCD, _ASCII):
            raise StructureError("the PIN's coding is reserved")
        return cls(
            coding=format_string & 0x03,
            position=(format_string >> 3 & 0x0F) * (8 if format_string & 0x80 else 1),
            room=(block_string & 0x0F) * 8,
            right_justified=bool(format_string & 0x04),
            length_position=(length_format & 0x0F) * (8 if length_format & 0x10 else 1),
            length_size=block_string >> 4,
        )

    def write(self, data: bytearray, offset: int, limit: int | None, digits: str) -> None:
        """Nothing may be written from byte `limit` on: there the client's template ends, or the next PIN begins."""
        width = 4 if self.coding == _BCD else 8
        size = width * len(digits)
        start = 8 * offset + self.position
        # Some clients count the block's size from the PIN's position, others from the block's start.
        end = start + self.room if self.room else max(start + size, 8 * len(data))
        if limit is not None:
            end = min(end, 8 * limit)
        if start + size > end or (self.length_size and len(digits) >> self.length_size):
            raise StructureError("the PIN does not fit its block")
        _put(data, end, 0, 0)
        if self.right_justified:
            start = end - size
        for index, digit in enumerate(digits):
            _put(data, start + index * width, width, ord(digit) if self.coding == _ASCII else int(digit))
        if self.length_size:
            _put(data, 8 * offset + self.length_position, self.length_size, len(digits))


@dataclass(frozen=True)
class PinRequest:
    header: bytes
    template: bytes
    layout: Layout
    old_offset: int | None  # None if that PIN is not asked for
    new_offset: int | None
    confirms: bool
    shortest: int
    longest: int
    ends_at_longest: bool
    ends_with_ok: bool
    timeout: int

    @classmethod
    def parse(cls, structure: bytes, *, modify: bool) -> Self:
        fixed = _MODIFY if modify else _VERIFY
        if len(structure) < fixed.size + _HEADER_SIZE:
            raise StructureError("the structure is cut short")
        if modify:
            timeout, *coding, old, new, longest, shortest, confirm, validation, size = fixed.unpack_from(structure)
        else:
            timeout, *coding, longest, shortest, validation, size = fixed.unpack_from(structure)
            old, new, confirm = 0, None, _ASK_OLD
        apdu = structure[fixed.size :]
        if size != len(apdu) or apdu[1] not in _PIN_INSTRUCTIONS:
            raise StructureError("abData is no PIN command of ulDataLength bytes")
        if shortest > min(longest, MAX_DIGITS) or not longest or confirm & ~(_CONFIRM_NEW | _ASK_OLD):
            raise StructureError("the PIN's lengths contradict each other, or bConfirmPIN has other bits")
        if validation == _ENDS_IN_TIME:
            raise StructureError("the reader does not announce this bEntryValidationCondition")
        if not 0 < validation <= _ENDS_AT_MAXIMUM | _ENDS_WITH_OK | _ENDS_IN_TIME:
            validation = _ENDS_WITH_OK  # As the CCID driver mends it.
        return cls(
            header=apdu[:_HEADER_SIZE],
            template=apdu[_HEADER_SIZE + 1 :],  # The reader works Lc out anew.
            layout=Layout.parse(*coding),
            old_offset=old if confirm & _ASK_OLD else None,
            new_offset=new,
            confirms=bool(confirm & _CONFIRM_NEW),
            shortest=shortest,
            longest=min(longest, MAX_DIGITS),
            ends_at_longest=bool(validation & _ENDS_AT_MAXIMUM),
            ends_with_ok=bool(validation & _ENDS_WITH_OK),
            timeout=timeout or DEFAULT_TIMEOUT,
        )

    def command(self, entries: Sequence[str]) -> bytes:
        """The APDU with the old PIN, the new one, or both."""
        offsets = [offset for offset in (self.old_offset, self.new_offset) if offset is not None]
        data = bytearray(self.template)
        for index, (offset, digits) in enumerate(zip(offsets, entries, strict=True)):
            # Where the client has left the new PIN no place of its own, it follows the old one.
            follows = index and (offset == offsets[0] or offsets[0] < offset >= len(self.template))
            start = max(offset, len(data)) if follows else offset
            self.layout.write(data, start, self._limit(start, offsets), digits)
        if len(data) > _MAX_DATA:
            raise StructureError("the command's data is too long")
        return self.header + (bytes([len(data)]) + data if data else b"")

    def _limit(self, start: int, offsets: Sequence[int]) -> int | None:
        limits = [offset for offset in offsets if start < offset < len(self.template)]
        # A block of no stated size, or one that the client has not padded, may grow.
        if self.layout.room and start + self.layout.position // 8 < len(self.template):
            limits.append(len(self.template))
        return min(limits, default=None)


def _put(data: bytearray, position: int, size: int, value: int) -> None:
    """Overwrite `size` bits. The data grows as far as needed, filled with ones."""
    end = position + size
    data += b"\xff" * (-(-end // 8) - len(data))
    shift = 8 * len(data) - end
    data[:] = (int.from_bytes(data) & ~((1 << size) - 1 << shift) | value << shift).to_bytes(len(data))
