"""Wraps a user's plain APDUs in the secure messaging of PACE."""

from cos.crypto.curves import BRAINPOOL_P256
from cos.terminal.gateway.references import PIN_GW
from cos.wire.apdu import channel_of
from cos.wire.status import Refusal
from vcard.card import Card
from vcard.errors import VcardError
from vcard.terminal import SW, Command, Connection, SecureConnection, StatusError, TerminalError, pace


class PaceWrapper:
    """Each logical channel gets a session when it needs one, and a new one once that has ended."""

    def __init__(self, card: Card, password: str) -> None:
        self._card = card
        self._password = "".join(password.split())
        self._sessions: dict[int, SecureConnection] = {}
        self._session(0)  # a wrong password is reported before anything is sent

    def forget_sessions(self) -> None:
        self._sessions.clear()

    def transmit(self, apdu: bytes) -> bytes:
        """What cannot be wrapped goes to the card as it is, and gets the card's own refusal."""
        try:
            command = Command.parse(apdu)
        except Refusal:
            self._sessions.pop(channel_of(apdu[0]) if apdu else 0, None)  # The card ends it [N031.600].
            return self._card.transmit(apdu)
        if command.secure:
            self._sessions.pop(command.channel, None)
            return self._card.transmit(apdu)
        session = self._session(command.channel)
        try:
            return session.transmit(apdu) if session else self._card.transmit(apdu)
        except (TerminalError, OverflowError) as error:
            raise VcardError(f"secure messaging failed: {error}; try the command without --pace") from None

    def _session(self, channel: int) -> SecureConnection | None:
        """Return None if the channel is not open."""
        if channel not in self._sessions or self._sessions[channel].ended:
            try:
                self._sessions[channel] = self._negotiate(Connection(self._card, channel=channel))
            except TerminalError as error:
                status = error.status if isinstance(error, StatusError) else None
                if status == SW.CHANNEL_CLOSED:
                    return None
                if status == SW.REFERENCE_NOT_FOUND:
                    raise VcardError(f"this {self._card.profile} has no CAN for PACE; leave out --pace") from None
                raise VcardError(f"--pace: {error} (vcard show lists the card's secrets)") from None
        return self._sessions[channel]

    def _negotiate(self, connection: Connection) -> SecureConnection:
        if self._card.system.dialect == "gateway":
            return pace(connection, self._password, reference=PIN_GW, curve=BRAINPOOL_P256.name)
        return pace(connection, self._password)
