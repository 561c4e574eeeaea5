"""A health card over the air, where nearly every command takes a PACE channel."""

from cos.terminal.connection import Connection
from cos.terminal.secure import SecureConnection
from cos.wire.apdu import Command
from cos.wire.status import SW
from vcard.services.pkcs11.constants import CKR, Pkcs11Error
from vcard.services.pkcs11.tokens.link import Link
from vcard.terminal.password_channel import pace

_CHANNEL_LOST = (SW.SM_OBJECT_MISSING, SW.SM_OBJECT_INCORRECT)


class PaceLink:
    """Protects each command. A new channel starts in the root, so a transaction must select its folder first."""

    has_pin_pad = False  # A pad sends the PIN in plain.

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
            if response.status not in _CHANNEL_LOST:  # Any plain command of another client ends it.
                return bytes(response)
        self._channel = self._open()
        return bytes(self._channel.exchange(command))

    def enter_pins(self, apdu: bytes, count: int) -> bytes:
        raise Pkcs11Error(CKR.FUNCTION_NOT_SUPPORTED)

    def _open(self) -> SecureConnection:
        plain = Connection(self._link)
        plain.select()
        return pace(plain, self._can)
