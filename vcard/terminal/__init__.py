"""The terminal's side of the cards' protocols, for an in-process card or any pyscard connection (docs/terminal.md)."""

from cos.terminal.connection import Connection, pin_block
from cos.terminal.errors import StatusError, TerminalError
from cos.terminal.secure import SecureConnection
from cos.wire.apdu import Command, Response
from cos.wire.status import SW
from vcard.terminal.password_channel import pace

__all__ = [
    "SW",
    "Command",
    "Connection",
    "Response",
    "SecureConnection",
    "StatusError",
    "TerminalError",
    "pace",
    "pin_block",
]
