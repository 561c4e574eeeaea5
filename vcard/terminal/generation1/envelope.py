"""Secure messaging for which an SMC does the cryptography by ENVELOPE [HPC and SMC Part 3, 5.9.7, 5.9.8]."""

from cos.crypto import CryptoError, des
from cos.crypto.session import Session
from cos.terminal.connection import Connection
from cos.terminal.errors import StatusError, TerminalError
from cos.terminal.secure import SecureConnection
from cos.wire import envelope, tlv
from cos.wire.apdu import Command, Response
from cos.wire.secure import CRYPTOGRAM, MAC
from cos.wire.status import SW


class EnvelopeConnection(SecureConnection):
    """A secure connection that continues `channel`, but has `module` protect it by ENVELOPE, not by PSO commands."""

    def __init__(self, channel: SecureConnection, module: Connection) -> None:
        self._keys = _EnvelopeSession(module)
        super().__init__(channel.plain, self._keys)
        self.buffers = channel.buffers

    def exchange(self, command: Command) -> Response:
        if not self.ended:
            self._keys.prepare(command._replace(channel=self.channel))
        return super().exchange(command)


class _EnvelopeSession(Session):
    """A session whose cryptography the module does.

    ENVELOPE handles a whole message at once. So `encrypt` and `mac` return what `prepare` has fetched, and `decrypt`
    what `verify` has fetched.
    """

    block_size = des.BLOCK_SIZE

    def __init__(self, module: Connection) -> None:
        self.enc_key = self.mac_key = b""  # only the module knows them
        self.ssc = 0
        self._module = module
        self._computed: dict[int, bytes] = {}

    def prepare(self, command: Command) -> None:
        wanted = envelope.WANTS_CRYPTOGRAM_AND_MAC if command.data else envelope.WANTS_MAC
        request = tlv.encode(envelope.COMMAND_TO_PERFORM, bytes(command)) + tlv.encode(envelope.TEMPLATE, wanted)
        self._ask(request, *((CRYPTOGRAM, MAC) if command.data else (MAC,)))

    def encrypt(self, plain: bytes) -> bytes:
        return self._computed[CRYPTOGRAM][1:]  # after the padding indicator

    def mac(self, message: bytes) -> bytes:
        return self._computed[MAC]

    def verify(self, message: bytes, mac: bytes) -> None:
        objects = message + tlv.encode(MAC, mac)
        try:
            if objects[0] == CRYPTOGRAM:
                self._ask(tlv.encode(envelope.TEMPLATE, objects, envelope.WANTS_PLAIN_VALUE), envelope.PLAIN_VALUE)
            else:
                self._ask(tlv.encode(envelope.TEMPLATE, objects))
        except StatusError as error:
            if error.status != SW.WRONG_DATA:
                raise
            raise CryptoError(str(error)) from None

    def decrypt(self, cryptogram: bytes) -> bytes:
        return self._computed[envelope.PLAIN_VALUE]

    def _ask(self, request: bytes, *tags: int) -> None:
        """Send ENVELOPE, and keep the data objects that it must answer with."""
        answer = self._module.send(Command(0x00, 0xC3, 0x00, 0x00, request, self._module.wildcard if tags else b""))
        try:
            self._computed = tlv.fields(tlv.unwrap(answer, envelope.TEMPLATE), *tags) if tags else {}
        except tlv.TlvError as error:
            raise TerminalError(f"the module's answer to ENVELOPE is malformed: {error}") from None
