"""One application's connection: bytes in, bytes out."""

from collections.abc import Iterator
from typing import Any

from vcard.services.pkcs11 import wire
from vcard.services.pkcs11.application import Application
from vcard.services.pkcs11.calls import CALLS
from vcard.services.pkcs11.calls.slots import NoEventYetError
from vcard.services.pkcs11.constants import CKR, Pkcs11Error
from vcard.services.pkcs11.tokens.slots import Slots
from vcard.services.pkcs11.wire import MalformedError

MAX_FRAME = 16 * 2**20
_ERROR, _INITIALIZE, _FINALIZE = 0, 1, 2
_HANDSHAKE = b"PRIVATE-GNOME-KEYRING-PKCS11-PROTOCOL-V-1"


class Conversation:
    """The server's side of p11-kit's protocol for one connection. After a `MalformedError` it must be closed."""

    def __init__(self, slots: Slots) -> None:
        self._slots = slots
        self._buffer = bytearray()
        # The highest protocol version that the client has announced. The server answers 0, which all clients accept.
        self._version: int | None = None
        self._application: Application | None = None
        # A blocked C_WaitForSlotEvent. The calls of the application's other threads go on meanwhile.
        self._waiting: tuple[int, bytes] | None = None

    @property
    def is_waiting(self) -> bool:
        """Whether `poll` should be called now and then."""
        return self._waiting is not None

    @property
    def is_within_frame(self) -> bool:
        return bool(self._buffer) or self._version is None

    def receive(self, data: bytes) -> Iterator[bytes]:
        """Yield the answers to the calls that `data` completes."""
        if data and self._version is None:
            self._version, data = data[0], data[1:]
            yield wire.VERSION
        self._buffer += data
        while len(self._buffer) >= wire.HEADER.size:
            code, options, size = wire.HEADER.unpack_from(self._buffer)
            if options + size > MAX_FRAME:
                raise MalformedError(f"a frame has at most {MAX_FRAME} bytes, not {options + size}")
            start = wire.HEADER.size + options
            if len(self._buffer) < start + size:
                return
            body = bytes(self._buffer[start : start + size])
            del self._buffer[: start + size]
            answer = self._answer(code, body)
            # C_Finalize also ends a blocked C_WaitForSlotEvent.
            yield answer if self._application else self.poll() + answer

    def poll(self) -> bytes:
        """The answer to the waiting call, if there is one by now."""
        waiting, self._waiting = self._waiting, None
        return self._answer(*waiting) if waiting else b""

    def close(self) -> None:
        application, self._application = self._application, None
        if application:
            try:
                application.close()
            finally:
                self._slots.detach()

    def _answer(self, code: int, body: bytes) -> bytes:
        number, signature, arguments = wire.read_call(body)
        try:
            return wire.write_frame(code, number, *self._run(number, signature, arguments))
        except NoEventYetError:
            if not self._waiting:
                self._waiting = code, body
                return b""
            failure = CKR.FUNCTION_FAILED  # PKCS#11 allows one waiting thread.
        except Pkcs11Error as error:
            failure = error.code
        return wire.write_frame(code, _ERROR, "u", [failure])

    def _run(self, number: int, signature: bytes, arguments: bytes) -> tuple[str, tuple[Any, ...]]:
        if number == _INITIALIZE:
            self._initialize(self._read("ayyay", signature, arguments)[0])
        elif self._application is None:
            raise Pkcs11Error(CKR.CRYPTOKI_NOT_INITIALIZED)
        elif number == _FINALIZE:
            self.close()
        elif call := CALLS.get(number):
            try:
                values = self._read(call.request, signature, arguments)
            # The first argument is the session handle, and an error in that takes precedence [PKCS#11 5.1.2].
            except Pkcs11Error:
                session = self._application.session(int.from_bytes(arguments[:8]))
                if call.continues:
                    session.operations.pop(call.continues, None)
                raise
            return call.response, call.run(self._application, *values) or ()
        else:
            raise Pkcs11Error(CKR.FUNCTION_NOT_SUPPORTED)
        return "", ()

    def _initialize(self, handshake: bytes) -> None:
        if handshake != _HANDSHAKE:
            raise MalformedError("the handshake is not p11-kit's")
        if self._application:
            raise Pkcs11Error(CKR.CRYPTOKI_ALREADY_INITIALIZED)
        self._slots.attach()
        self._application = Application(self._slots)

    def _read(self, expected: str, signature: bytes, arguments: bytes) -> list[Any]:
        if signature != expected.encode():
            raise MalformedError(f"the call's signature is not {expected!r}")
        return wire.read_arguments(expected, arguments, self._version or 0)
