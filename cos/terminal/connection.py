"""One logical channel to a card, with the commands that all cards share."""

import re
from collections.abc import Container, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from cos.model.access.modes import PSO, Mode
from cos.model.system import MINIMUM_BUFFERS, Buffers
from cos.terminal.errors import StatusError, TerminalError
from cos.wire import pin_blocks, tlv
from cos.wire.apdu import WILDCARD_EXTENDED, WILDCARD_SHORT, Command, Response
from cos.wire.status import SW, Refusal

SHORT_COMMAND_DATA = 255
SHORT_RESPONSE_DATA = 256
EXTENDED_FRAME = 9  # header, Lc and Le

_SMALL_RESPONSE_DATA = MINIMUM_BUFFERS.secure_response - 2  # generation 1 need not have the large plain buffer
_MAX_OFFSET = 0x7FFF
_MAX_RECORD = 254
_BY_SFI = 0x80
_RECORD_IN_P1 = 0x04
_AUTHENTICATION_TEMPLATE = 0xA4
_DYNAMIC_AUTHENTICATION_DATA = 0x7C


class Link(Protocol):
    """A card that takes and gives bytes, or a connected pyscard connection."""

    def transmit(self, apdu: Any, /) -> Any: ...


class Connection:
    """One logical channel to a card.

    Every method but `exchange` and `transmit` raises StatusError unless the card carries the command out. Where a
    method takes `sfi`, None means the current file. With `extended=False` files and chains travel in short APDUs, for
    readers that know no others.
    """

    # Whether files are read with a wildcard Le. That is for a card whose specification defines neither buffer sizes nor
    # the answer to an Le that is too large.
    reads_by_wildcard = False
    has_authenticated = False  # Whether a key for authentication has been selected. It may still be in the card's slot.

    def __init__(
        self, link: Link, *, channel: int = 0, extended: bool = True, buffers: Buffers = MINIMUM_BUFFERS
    ) -> None:
        self.link = link
        self.channel = channel
        self.extended = extended
        self.buffers = buffers

    @property
    def command_room(self) -> int:
        """How much data one command carries."""
        return self.buffers.command - EXTENDED_FRAME if self.extended else SHORT_COMMAND_DATA

    @property
    def response_room(self) -> int:
        """How much data one response carries."""
        return self.buffers.response - 2 if self.extended else SHORT_RESPONSE_DATA

    @property
    def wildcard(self) -> bytes:
        """The Le that asks for as much as this connection can take."""
        return WILDCARD_EXTENDED if self.extended else WILDCARD_SHORT

    def exchange(self, command: Command) -> Response:
        """Send a command on this connection's channel and return the response, whatever its status."""
        apdu = bytes(command._replace(channel=self.channel))
        if hasattr(self.link, "getATR"):  # pyscard speaks in lists
            data, sw1, sw2 = self.link.transmit(list(apdu))
            return Response(bytes(data), sw1 << 8 | sw2)
        response = self.link.transmit(apdu)
        if len(response) < 2:
            raise TerminalError(f"the card's answer to {_name(command)} has no status word; reset the card")
        return Response.parse(response)

    def transmit(self, apdu: bytes) -> bytes:
        """Like `exchange`, but the plain APDU and its response are bytes."""
        if isinstance(apdu, str):
            raise TerminalError("the APDU is text; give bytes, as bytes.fromhex makes them")
        try:
            command = Command.parse(apdu)
        except Refusal as refusal:
            raise TerminalError(f"the APDU is malformed: {refusal.reason}") from None
        if command.channel not in (0, self.channel):
            raise TerminalError(f"the APDU names channel {command.channel}, but the connection is on {self.channel}")
        return bytes(self.exchange(command))

    def send(self, command: Command, *, accept: Container[int] = ()) -> bytes:
        """Return the response's data. `accept` lists the status words besides 9000 that are no error."""
        response = self.exchange(command)
        if response.status != SW.OK and response.status not in accept:
            raise StatusError(_name(command), response)
        return response.data

    def send_chained(self, command: Command) -> bytes:
        """Send the data in as many chained commands as it needs."""
        data, room = command.data, self.command_room
        while len(data) > room:
            self.send(command._replace(data=data[:room], le=b"", chained=True))
            data = data[room:]
        return self.send(command._replace(data=data))

    @contextmanager
    def open_channel(self) -> Iterator["Connection"]:
        """Open a further logical channel, which starts with no security status, and close it after the block."""
        number = int.from_bytes(self.send(Command(0x00, 0x70, 0x00, 0x00, le=b"\x01")))
        if not number:  # A connection on channel 0 would use the basic channel instead.
            raise TerminalError("the card's answer to MANAGE CHANNEL names no channel")
        opened = Connection(self.link, channel=number, extended=self.extended, buffers=self.buffers)
        try:
            yield opened
        finally:
            opened.send(Command(0x00, 0x70, 0x80, 0x00), accept=(SW.CHANNEL_CLOSED,))

    def select(self, aid: bytes = b"", *, accept: Container[int] = ()) -> None:
        """Select an application; without an AID, the root."""
        self.send(Command(0x00, 0xA4, 0x04, 0x0C, aid), accept=accept)

    def select_folder(self, fid: int, *, accept: Container[int] = ()) -> None:
        """Select a folder in the current folder."""
        self.send(Command(0x00, 0xA4, 0x01, 0x0C, fid.to_bytes(2)), accept=accept)

    def select_file(self, fid: int, *, accept: Container[int] = ()) -> None:
        """Select a file in the current folder."""
        self.send(Command(0x00, 0xA4, 0x02, 0x0C, fid.to_bytes(2)), accept=accept)

    def read_file(self, sfi: int | None = None) -> bytes:
        """Read a transparent file up to its logical end."""
        if self.reads_by_wildcard:
            return self._read(sfi, self.wildcard, full=1)
        try:
            return self._read_in_parts(sfi, self.response_room)
        except StatusError as error:
            if error.status != SW.WRONG_LENGTH or self.response_room <= _SMALL_RESPONSE_DATA:
                raise
        return self._read_in_parts(sfi, _SMALL_RESPONSE_DATA)

    def update_file(self, content: bytes, sfi: int | None = None) -> None:
        """Overwrite a transparent file from its start. What lies behind the new content stays."""
        for offset, part in self._parts(content):
            self.send(Command(0x00, 0xD6, *_position(sfi, offset), part))

    def append_to_file(self, content: bytes, sfi: int | None = None) -> None:
        """Write at a transparent file's logical end (WRITE BINARY)."""
        for _, part in self._parts(content):
            self.send(Command(0x00, 0xD0, *_position(sfi, 0), part))

    def empty_file(self, sfi: int | None = None) -> None:
        """Move a transparent file's logical end to its start (SET LOGICAL EOF)."""
        self.send(Command(0x80, 0x0E, *_position(sfi, 0)))

    def read_record(self, number: int, sfi: int | None = None) -> bytes:
        """Return a record, counted from 1, of the current file or the one with this short identifier."""
        return self.send(Command(0x00, 0xB2, number, _record_file(sfi) | _RECORD_IN_P1, le=WILDCARD_SHORT))

    def read_records(self, sfi: int | None = None) -> dict[int, bytes]:
        """Return the active records by number."""
        records = {}
        for number in range(1, _MAX_RECORD + 1):
            try:
                records[number] = self.read_record(number, sfi)
            except StatusError as error:
                if error.status == SW.RECORD_NOT_FOUND:
                    break
                if error.status != SW.RECORD_DEACTIVATED:
                    raise
        return records

    def update_record(self, number: int, record: bytes, sfi: int | None = None) -> None:
        """Replace a record, counted from 1, of the current file or the one with this short identifier."""
        self.send(Command(0x00, 0xDC, number, _record_file(sfi) | _RECORD_IN_P1, record))

    def append_record(self, record: bytes, sfi: int | None = None) -> None:
        """Add a record to the current file, or to the one with this short identifier."""
        self.send(Command(0x00, 0xE2, 0x00, _record_file(sfi), record))

    def verify_pin(self, reference: int, pin: str) -> None:
        """Present a PIN. A wrong one costs a try and raises `StatusError`."""
        self.send(Command(0x00, 0x20, 0x00, reference, pin_block(pin)))

    def change_pin(self, reference: int, old: str | None, new: str) -> None:
        """Replace a PIN, or a transport PIN. For an empty PIN `old` is None, but for generation 1's Leer-PIN_2 ""."""
        if old is None:
            self.send(Command(0x00, 0x24, 0x01, reference, pin_block(new)))
        else:
            old_block = pin_block(old) if old else pin_blocks.encode("")
            self.send(Command(0x00, 0x24, 0x00, reference, old_block + pin_block(new)))

    def unblock_pin(self, reference: int, puk: str, new: str | None = None) -> None:
        """Reset a PIN's retry counter with its PUK, and with `new` set the PIN too."""
        blocks = pin_block(puk) if new is None else pin_block(puk) + pin_block(new)
        self.send(Command(0x00, 0x2C, int(new is None), reference, blocks))

    def pin_status(self, reference: int) -> int:
        """Return the status word of GET PIN STATUS: 9000 verified, 63Cx tries left, 62Cx transport, 62D0 disabled."""
        response = self.exchange(Command(0x80, 0x20, 0x00, reference))
        if response.status >> 8 not in (0x90, 0x62, 0x63):
            raise StatusError("GET PIN STATUS", response)
        return response.status

    def get_challenge(self, size: int) -> bytes:
        """Return so many random bytes, which the card keeps for the next authentication."""
        challenge = self.send(Command(0x00, 0x84, 0x00, 0x00, le=size.to_bytes()))
        if len(challenge) < size:
            raise TerminalError(f"the card's answer to GET CHALLENGE has {len(challenge)} bytes, not {size}")
        return challenge

    def set_environment(self, p1: int, template: int, objects: dict[int, bytes]) -> None:
        """MSE SET: choose a key for the control reference template A4, B6 or B8, with these data objects by tag."""
        self.has_authenticated |= template == _AUTHENTICATION_TEMPLATE
        self.send(Command(0x00, 0x22, p1, template, _encode(objects)))

    def restore_environment(self, number: int) -> None:
        """MSE RESTORE: put the current folder into this security environment."""
        self.send(Command(0x00, 0x22, 0xF3, number))

    def general_authenticate(self, objects: dict[int, bytes], answer: int | None, *, last: bool = False) -> bytes:
        """Send one step of a protocol, and return the value of the data object `answer`, if the step has one."""
        data = tlv.encode(_DYNAMIC_AUTHENTICATION_DATA, _encode(objects))
        le = b"" if answer is None else WILDCARD_SHORT
        response = self.send(Command(0x00, 0x86, 0x00, 0x00, data, le, chained=not last))
        if answer is None:
            return b""
        try:
            return tlv.unwrap(tlv.unwrap(response, _DYNAMIC_AUTHENTICATION_DATA), answer)
        except tlv.TlvError as error:
            raise TerminalError(f"the card's answer to GENERAL AUTHENTICATE is malformed: {error}") from None

    def _read_in_parts(self, sfi: int | None, room: int) -> bytes:
        le = WILDCARD_SHORT if room == SHORT_RESPONSE_DATA else room.to_bytes(1 if room < SHORT_RESPONSE_DATA else 2)
        return self._read(sfi, le, full=room)

    def _read(self, sfi: int | None, le: bytes, *, full: int) -> bytes:
        """Read a file in parts with this Le, until a part has fewer than `full` bytes."""
        content = b""
        while len(content) <= _MAX_OFFSET:
            command = Command(0x00, 0xB0, *_position(sfi, len(content)), le=le)
            part = self.send(command, accept=(SW.END_REACHED, SW.OFFSET_TOO_BIG))
            content += part
            if len(part) < full:
                break
        return content

    def _parts(self, content: bytes) -> Iterator[tuple[int, bytes]]:
        if len(content) > _MAX_OFFSET + 1:
            raise TerminalError(f"a file holds at most {_MAX_OFFSET + 1} bytes, not {len(content)}")
        room = self.command_room
        return ((offset, content[offset : offset + room]) for offset in range(0, len(content), room))


def pin_block(pin: str) -> bytes:
    """Return the format-2 block [N008.100]."""
    if not re.fullmatch("[0-9]{4,12}", pin):
        raise TerminalError("a PIN or PUK is 4 to 12 digits")
    return pin_blocks.encode(pin)


def _name(command: Command) -> str:
    """Return the command's name for messages. Only PSO's name depends on P1 and P2."""
    mode = Mode(command.cla, command.ins)
    return str(mode.only(p1=command.p1, p2=command.p2) if mode == PSO else mode)


def _position(sfi: int | None, offset: int) -> tuple[int, int]:
    """Return P1 and P2 for an offset. The SFI is sent only at offset 0, which makes the file the current one."""
    return (_BY_SFI | sfi, 0) if sfi and not offset else divmod(offset, 256)


def _record_file(sfi: int | None) -> int:
    return (sfi or 0) << 3


def _encode(objects: dict[int, bytes]) -> bytes:
    return b"".join(tlv.encode(tag, value) for tag, value in objects.items())
