"""Keeps track of the current DF, so that the client can visit the MF for a key and come back.

A module need not search for a public key above the current DF [TR-03109-2 3.2.4.2].
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from cos.crypto.session import Session
from cos.model.access import modes
from cos.model.objects import ROOT_FID
from cos.terminal.connection import Connection
from cos.terminal.errors import TerminalError
from cos.terminal.gateway.references import AID
from cos.terminal.secure import SecureConnection
from cos.wire.apdu import Command, Response
from cos.wire.status import SW

SELECT_MF = Command(0x00, modes.SELECT.ins, 0x00, 0x0C, ROOT_FID.to_bytes(2))
SELECT_APPLICATION = Command(0x00, modes.SELECT.ins, 0x04, 0x0C, AID)

_SELECT_EF = Command(0x00, modes.SELECT.ins, 0x02, 0x0C)
_APPLICATION_FID = b"\x10\x01"
_FID_BASE = 0x0100  # each predefined file's FID is its SFI above this [table 3]
_DONE = (SW.OK, SW.END_REACHED, SW.FILE_DEACTIVATED, SW.FILE_TERMINATED)

_Exchange = Callable[[Command], Response]


class Position:
    """Tracks the module's current DF and EF, and whether a challenge is pending, from the commands that are sent."""

    def __init__(self) -> None:
        self._way_here: tuple[Command, ...] = ()  # empty unless DF.SMGW is known to be current
        self._way_back: tuple[Command, ...] = ()
        self._visiting = False
        self._challenged = False

    def exchange(self, send: _Exchange, command: Command) -> Response:
        if not self._visiting:
            self._come_back(send)
        response = send(command)
        if response.status in _DONE:
            self._follow(command)
        if command.ins == modes.EXTERNAL_AUTHENTICATE.ins:
            self._challenged = False
        return response

    @contextmanager
    def in_master_file(self, connection: Connection) -> Iterator[None]:
        """Select the MF for the block, and come back afterwards. With a pending challenge, stay instead [4.7.1]."""
        leaves = self._way_here and not self._challenged
        if leaves:
            way_back = self._way_here
            connection.send(SELECT_MF)
            self._way_back = way_back
        visiting, self._visiting = self._visiting, True
        try:
            yield
        finally:
            self._visiting = visiting
            if leaves:
                # If the channel has ended, this error must not hide the one that ended it.
                with suppress(TerminalError):
                    self._come_back(connection.exchange)

    @contextmanager
    def for_the_caller(self) -> Iterator[None]:
        """Within `in_master_file`, go back to DF.SMGW for any command that the caller's callback sends."""
        self._visiting = False
        try:
            yield
        finally:
            self._visiting = True

    def forget_challenge(self) -> None:
        self._challenged = False

    def _come_back(self, send: _Exchange) -> None:
        """Select the earlier DF and EF again. The EF waits while a challenge is pending: SELECT EF may discard that."""
        while self._way_back and not (self._challenged and self._way_back[0].p1 == _SELECT_EF.p1):
            command, rest = self._way_back[0], self._way_back[1:]
            self._way_back = ()
            send(command)
            self._follow(command)
            self._way_back = rest

    def _follow(self, command: Command) -> None:
        ins, p1 = command.ins, command.p1
        if ins == modes.SELECT.ins and p1 == _SELECT_EF.p1:
            self._at_file(command.data)
        elif ins == modes.SELECT.ins:
            self._way_here = (SELECT_APPLICATION,) if command.data in (AID, _APPLICATION_FID) else ()
            self._challenged &= command.data != SELECT_MF.data
        elif ins == modes.MANAGE_CHANNEL.ins or (ins in (modes.CREATE_FILE.ins, modes.DELETE_FILE.ins) and not p1):
            self._way_here = ()
        elif ins == modes.GET_CHALLENGE.ins and not p1:
            self._challenged = True
        elif sfi := _short_identifier(command):
            self._at_file((_FID_BASE + sfi).to_bytes(2))

    def _at_file(self, fid: bytes) -> None:
        if self._way_here:
            self._way_here = (SELECT_APPLICATION, _SELECT_EF._replace(data=fid))


class PlainConnection(Connection):
    """A connection that sends through `inner`, and keeps `position` up to date."""

    reads_by_wildcard = True  # table 50 knows no warning for an Le that runs past the end

    def __init__(self, inner: Connection, position: Position) -> None:
        super().__init__(inner.link, channel=inner.channel, extended=inner.extended, buffers=inner.buffers)
        self._inner = inner
        self._position = position

    def exchange(self, command: Command) -> Response:
        return self._position.exchange(self._inner.exchange, command)


class PaceConnection(SecureConnection):
    """A connection under the keys of PACE that keeps `position` up to date."""

    reads_by_wildcard = True

    def __init__(self, plain: Connection, session: Session, position: Position) -> None:
        super().__init__(plain, session)
        self._position = position

    def exchange(self, command: Command) -> Response:
        return self._position.exchange(super().exchange, command)


def _short_identifier(command: Command) -> int:
    if command.ins in (modes.READ_BINARY.ins, modes.UPDATE_BINARY.ins):
        return command.p1 & 0x1F if command.p1 & 0x80 else 0
    return command.p2 >> 3 if command.ins in (modes.READ_RECORD.ins, modes.UPDATE_RECORD.ins) else 0
