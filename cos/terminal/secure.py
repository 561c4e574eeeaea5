"""Secure messaging as a layer over a connection [gemSpec_COS 13]."""

from cos.crypto import CryptoError
from cos.crypto.session import Session
from cos.terminal.connection import EXTENDED_FRAME, SHORT_COMMAND_DATA, SHORT_RESPONSE_DATA, Connection
from cos.terminal.errors import TerminalError
from cos.wire import secure
from cos.wire.apdu import WILDCARD_SHORT, Command, Response
from cos.wire.status import SW

_COMMAND_OVERHEAD = 25  # 89, 87 with three length bytes and the indicator, 97, 8E
_PROTECTED_RESPONSE_TAGS = (secure.PLAIN, secure.CRYPTOGRAM, secure.STATUS)

# These can take the session's keys away, and are then answered without protection [N031.900]:
# MSE, MANAGE CHANNEL, SELECT, DELETE, TERMINATE CARD USAGE.
_MAY_END_SESSION = (0x22, 0x70, 0xA4, 0xE4, 0xFE)


class SecureConnection(Connection):
    """Protects each command and checks each response. A command sent on `plain` ends the card's session."""

    # Whether its negotiation has given the channel flags, which also count under later session keys.
    confers_rights = False

    def __init__(self, plain: Connection, session: Session) -> None:
        super().__init__(plain.link, channel=plain.channel, extended=plain.extended, buffers=plain.buffers)
        self.plain = plain
        self.session = session
        self.ended = False

    @property
    def command_room(self) -> int:
        """How many bytes of plain data fit into one protected command."""
        room = self.buffers.secure_command - EXTENDED_FRAME if self.extended else SHORT_COMMAND_DATA
        block = self.session.block_size
        return (room - _COMMAND_OVERHEAD) // block * block - 1

    @property
    def response_room(self) -> int:
        """How many bytes of plain data fit into one protected response."""
        buffer = self.buffers.secure_response if self.extended else SHORT_RESPONSE_DATA + 2
        return secure.response_capacity(self.session, buffer, encrypted=True)

    def exchange(self, command: Command) -> Response:
        if self.ended:
            raise TerminalError("secure messaging has ended; authenticate again")
        try:
            protected = secure.protect_command(self.session, command._replace(channel=self.channel))
        except CryptoError as error:  # Raised if a security module holds the keys, and has lost them.
            self.ended = True
            raise TerminalError(f"the command cannot be protected: {error}; authenticate again") from None
        if not self.extended:
            protected = protected._replace(le=WILDCARD_SHORT)
        self.ended = True  # unless an authentic response comes back, the two counters are out of step
        response = self.plain.exchange(protected)
        if not response.data or response.data[0] not in _PROTECTED_RESPONSE_TAGS:
            return _unprotected(command, response)
        try:
            response = secure.unprotect_response(self.session, response)
        except secure.SecureMessagingError as error:
            raise TerminalError(f"the card's response is not authentic: {error}") from None
        self.ended = False
        return response


def start_session(connection: Connection, session: Session) -> SecureConnection:
    """Return the connection under keys just negotiated. They replace any that the negotiation ran under."""
    if isinstance(connection, SecureConnection):
        connection.ended = True
        connection = connection.plain
    return SecureConnection(connection, session)


def leave_session(connection: Connection, *, keep_rights: bool = True) -> Connection:
    """Return the connection on which to negotiate keys: the plain one, unless that would lose rights.

    A card need not accept a negotiation under secure messaging [N104.900]. But a plain command ends the session and its
    rights [N031.600], so with `keep_rights` a session that has conferred rights is kept.
    """
    if not isinstance(connection, SecureConnection) or (keep_rights and connection.confers_rights):
        return connection
    connection.ended = True
    return connection.plain


def _unprotected(command: Command, response: Response) -> Response:
    """Accept a response without secure messaging only if it is an error, or the command may end the session.

    A card ends a session with an unprotected error, whereas an unprotected success could be forged.
    """
    is_error = not response.data and SW.EXECUTION_ERROR <= response.status < SW.OK
    if not is_error and command.ins not in _MAY_END_SESSION:
        raise TerminalError(f"the card's response {response.status:04X} lacks secure messaging")
    return response
