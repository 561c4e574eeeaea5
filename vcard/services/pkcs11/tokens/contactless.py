"""A health card on its contactless interface, where nearly every command needs a PACE channel."""

from cos.terminal.connection import Connection
from cos.terminal.secure import SecureConnection
from cos.wire.apdu import Command
from cos.wire.status import SW
from vcard.services.pkcs11.constants import CKR, Pkcs11Error
from vcard.services.pkcs11.tokens.link import Link
from vcard.terminal.password_channel import pace

_CHANNEL_LOST = (SW.SM_OBJECT_MISSING, SW.SM_OBJECT_INCORRECT)


class PaceLink:
    """A `Link` that sends each command through a PACE channel, and opens a new channel if that was lost.

    Opening a channel selects the root, so each transaction must begin by selecting its folder.
    """

    has_pin_pad = False  # A PIN pad would send the PIN outside the channel.

    def __init__(self, link: Link, can: str) -> None:
        self._link = link
        self._can = can
        self._channel: SecureConnection | None = self._open()
        self.end, self.close = link.end, link.close

    def begin(self) -> bool:
        if was_reset := self._link.begin():
            self._channel = None
        return was_reset

    def transmit(self, apdu: bytes, /) -> bytes:
        command = Command.parse(apdu)
        if self._channel and not self._channel.ended:
            response = self._channel.exchange(command)
            if response.status not in _CHANNEL_LOST:  # A plain command from another client ends the channel.
                return bytes(response)
        self._channel = self._open()
        return bytes(self._channel.exchange(command))

    def enter_pins(self, apdu: bytes, count: int) -> bytes:
        raise Pkcs11Error(CKR.FUNCTION_NOT_SUPPORTED)

    def _open(self) -> SecureConnection:
        plain = Connection(self._link)
        plain.select()
        return pace(plain, self._can)
