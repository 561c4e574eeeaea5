"""Session keys that stay in a security module, which does the terminal's cryptography [gemSpec_COS 14.8]."""

from dataclasses import replace

from cos.crypto import CryptoError, aes
from cos.crypto.session import Session
from cos.terminal.connection import Connection
from cos.terminal.errors import StatusError
from cos.terminal.secure import SecureConnection, start_session
from cos.wire import tlv
from cos.wire.apdu import WILDCARD_SHORT, Command
from cos.wire.status import SW

_ISO_PADDING = b"\x01"
_PSO_OVERHEAD = 16  # by how much a PSO command is longer than the protected message that it works on


class ModuleSession(Session):
    """Stands for the keys that `module` has negotiated with a 4TC algorithm. `block_size` is 16 for AES, 8 for 3DES."""

    def __init__(self, module: Connection, block_size: int = aes.BLOCK_SIZE) -> None:
        self.block_size = block_size
        self.enc_key = self.mac_key = b""  # only the module knows them
        self.ssc = 0
        self._module = module
        self._counted = False

    def advance(self) -> None:
        """Begin a new message. The module advances its counter in the first operation on that message."""
        self._counted = False

    def encrypt(self, plain: bytes) -> bytes:
        self._counted = True
        return self._perform(0x86, 0x80, plain, self._module.wildcard).removeprefix(_ISO_PADDING)

    def decrypt(self, cryptogram: bytes) -> bytes:
        return self._perform(0x80, 0x86, _ISO_PADDING + cryptogram, self._module.wildcard)

    def mac(self, message: bytes) -> bytes:
        # AES has one counter for both operations, so a flag says whether it must still advance [N087.248].
        flag = bytes([not self._counted]) if self.block_size == aes.BLOCK_SIZE else b""
        return self._perform(0x8E, 0x80, flag + message, WILDCARD_SHORT)

    def verify(self, message: bytes, mac: bytes) -> None:
        self._perform(0x00, 0xA2, tlv.encode(0x80, message) + tlv.encode(0x8E, mac), b"")

    def _perform(self, p1: int, p2: int, data: bytes, le: bytes) -> bytes:
        try:
            return self._module.send(Command(0x00, 0x2A, p1, p2, data, le))
        except StatusError as error:
            if error.status == SW.WRONG_DATA:
                raise CryptoError(str(error)) from None
            raise


def start_module_session(card: Connection, module: Connection, block_size: int = aes.BLOCK_SIZE) -> SecureConnection:
    """Return the connection to `card` that `module` protects. Each message must fit into the buffers of both."""
    channel = start_session(card, ModuleSession(module, block_size))
    limit = module.buffers.command - _PSO_OVERHEAD
    channel.buffers = replace(
        card.buffers,
        secure_command=min(limit, card.buffers.secure_command),
        secure_response=min(limit, card.buffers.secure_response),
    )
    return channel
