"""A host's connection to a terminal: commands, their responses and events, in any order [SICCT 6.2.4]."""

import itertools
import socket
import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes

from cos.terminal.errors import TerminalError
from cos.wire import tlv
from vcard.terminal.sicct import tls
from vcard.terminal.sicct.discovery import split_address
from vcard.terminal.sicct.wire import FIRST_EVENT_NUMBER, HEADER, TERMINAL, Envelope, EventKind, Kind

_HEARTBEAT = bytes.fromhex("8013008000")  # GET STATUS
_HEARTBEAT_SECONDS = 10
_LOOK_SECONDS = 0.001
_MAX_BODY = 0x10000 + 2


class Event(NamedTuple):
    """An event that the terminal has sent.

    `kind` is its tag, which equals an `EventKind` if it is a known one. `value` is the slot, or a protocol error's
    code.
    """

    kind: int
    value: int


class Link:
    """A TLS connection to a terminal, for use by one thread. While it waits, it sends heartbeats to stay connected."""

    def __init__(self, address: str, identity: tuple[x509.Certificate, PrivateKeyTypes] | None, timeout: float) -> None:
        self.timeout = timeout
        self._address = address
        self._numbers = itertools.cycle(range(FIRST_EVENT_NUMBER))
        self._received = bytearray()
        self._responses: dict[int, bytes | None] = {}
        self._events: deque[Event] = deque()
        self._last_command = time.monotonic()
        try:
            self._socket = socket.create_connection(split_address(address), tls.HANDSHAKE_SECONDS)
        except OSError as error:
            raise TerminalError(f"cannot reach a terminal at {address} ({error}); check the address") from None
        try:
            self.certificate = self._shake_hands(identity)
        except BaseException:
            self._socket.close()
            raise

    def send(self, unit: int, apdu: bytes) -> int:
        """Send a command without waiting, and return its sequence number."""
        number = self._send(unit, apdu)
        self._responses[number] = None
        return number

    def receive(self, number: int) -> bytes:
        """Wait for the response to the command with this number."""
        self._wait(lambda: self._responses[number] is not None, self.timeout, "response")
        return self._responses.pop(number) or b""

    def transmit(self, unit: int, apdu: bytes) -> bytes:
        return self.receive(self.send(unit, apdu))

    def next_event(self, timeout: float | None = None) -> Event:
        """Return the oldest event other than a keep-alive."""
        self._wait(lambda: bool(self._events), self.timeout if timeout is None else timeout, "event")
        return self._events.popleft()

    def close(self) -> None:
        self._tls.close()
        self._socket.close()

    def _shake_hands(self, identity: tuple[x509.Certificate, PrivateKeyTypes] | None) -> x509.Certificate:
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self._tls = tls.Tls(self._socket)
        chain, key = (tls.as_chain(identity[0]), library_key(identity[1])) if identity else (None, None)
        # The terminal asks for a certificate of the cipher suite's family, so offer only the suites that fit our key.
        settings = tls.settings("rsa" if key and key.key_type == "rsa" else "ecc")
        try:
            self._tls.shake_hands(self._tls.library.handshakeClientCert(chain, key, settings=settings, async_=True))
            return x509.load_der_x509_certificate(tls.end_entity(self._tls.library.session.serverCertChain))
        except (OSError, ValueError) as error:
            raise TerminalError(
                f"no TLS with the terminal at {self._address} ({error}); "
                "check that it has its gSMC-KT, and that no other host is connected"
            ) from None

    def _send(self, unit: int, apdu: bytes) -> int:
        number = next(self._numbers)
        try:
            if self._socket.gettimeout() != _HEARTBEAT_SECONDS:  # `_wait` may have left a shorter timeout.
                self._socket.settimeout(_HEARTBEAT_SECONDS)
            self._tls.send(bytes(Envelope(Kind.COMMAND, unit, number, apdu)))
        except OSError as error:
            raise self._lost(error) from None
        self._last_command = time.monotonic()
        return number

    def _wait(self, is_there: Callable[[], bool], timeout: float, what: str) -> None:
        deadline, has_looked = time.monotonic() + timeout, False
        while not is_there():
            now = time.monotonic()
            # Read at least once, so that even a timeout of 0 finds what has arrived.
            if now >= deadline and has_looked:
                raise TerminalError(f"the terminal at {self._address} has sent no {what} in {timeout:g} s")
            if self._tls.is_closed:
                raise self._lost("it has signed off")
            if now - self._last_command >= _HEARTBEAT_SECONDS:
                self._send(TERMINAL, _HEARTBEAT)
            has_looked = True
            try:
                self._socket.settimeout(min(max(deadline - now, _LOOK_SECONDS), _HEARTBEAT_SECONDS))
                self._received += self._tls.receive()
                self._sort_messages()
            except TimeoutError:
                continue
            except (OSError, tlv.TlvError) as error:
                raise self._lost(error) from None

    def _sort_messages(self) -> None:
        while len(self._received) >= HEADER.size:
            kind, _, number, size = HEADER.unpack_from(self._received)
            if size > _MAX_BODY:
                raise self._lost(f"it announces a message of {size} bytes")
            if len(self._received) < HEADER.size + size:
                return
            body = bytes(self._received[HEADER.size : HEADER.size + size])
            del self._received[: HEADER.size + size]
            if kind == Kind.EVENT:
                events = (Event(tag, int.from_bytes(value)) for tag, value in tlv.parse(body))
                self._events += (event for event in events if event.kind != EventKind.KEEP_ALIVE)
            elif number in self._responses:
                self._responses[number] = body

    def _lost(self, cause: object) -> TerminalError:
        return TerminalError(f"the connection to the terminal at {self._address} has ended ({cause}); connect again")


def library_key(key: PrivateKeyTypes) -> Any:
    """Convert a private key for tlslite-ng. That goes by its numbers, since it reads no brainpool key in PKCS #8."""
    from tlslite.utils.python_ecdsakey import Python_ECDSAKey
    from tlslite.utils.python_rsakey import Python_RSAKey

    if isinstance(key, ec.EllipticCurvePrivateKey):
        curve = "prime256v1" if key.curve.name == "secp256r1" else key.curve.name
        return Python_ECDSAKey(None, None, curve, key.private_numbers().private_value)
    if isinstance(key, rsa.RSAPrivateKey):
        n = key.private_numbers()
        return Python_RSAKey(n.public_numbers.n, n.public_numbers.e, n.d, n.p, n.q, n.dmp1, n.dmq1, n.iqmp)
    raise TerminalError("a connector's key is RSA or ECC; give another")
