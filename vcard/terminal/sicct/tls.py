"""The TLS of eHealth terminals, for both sides [gemSpec_KT 3.10; gemSpec_Krypt A_17089].

It uses tlslite-ng ("the library"), since Python's `ssl` can be given only one brainpool curve, and cannot use a key
that stays in a card.
"""

import contextlib
import errno
import socket
import time
import warnings
from collections.abc import Iterator
from typing import Any

from cryptography import x509
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.serialization import Encoding

from vcard.errors import Error, VcardError


class MissingExtraError(VcardError, ModuleNotFoundError):
    """The extra `sicct` is not installed."""


try:
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # for its use of asyncore
        import tlslite
except ModuleNotFoundError:
    raise MissingExtraError("SICCT needs tlslite-ng, which is missing; run: pip install 'vcard-pcsc[sicct]'") from None

HANDSHAKE_SECONDS = 10  # what a connector allows [gemSpec_Kon TUC_KON_050]
FAMILIES = {"ecc": "ecdhe_ecdsa", "rsa": "ecdhe_rsa"}

_CHUNK = 0x10000


class TlsError(Error, ConnectionError):
    """The handshake failed, or the peer broke the protocol."""


class Tls:
    """A TLS connection whose reads never block in the middle of a record.

    `library`, the tlslite connection, works on buffers in memory. This class does the socket's I/O.
    """

    def __init__(self, connected: socket.socket, kind: Any = tlslite.TLSConnection) -> None:
        self._socket = connected
        self._memory = _Memory()
        self.library = kind(self._memory)
        self._reading: Iterator[Any] = self.library.readAsync()

    def shake_hands(self, steps: Iterator[int]) -> None:
        """Run one of the library's asynchronous handshakes to its end."""
        deadline = time.monotonic() + HANDSHAKE_SECONDS
        timeout = self._socket.gettimeout()
        with self._guarded():
            for _ in steps:
                self._flush()
                self._socket.settimeout(max(deadline - time.monotonic(), 0.001))
                self._fill()
        self._socket.settimeout(timeout)
        # Replace the library's GCM, which is pure Python and takes several times as long as a card's answer.
        records = self.library._recordLayer
        for state in (records._readState, records._writeState):
            state.encContext = _Gcm(state.encContext)

    @property
    def is_closed(self) -> bool:
        return bool(self.library.closed)

    def receive(self) -> bytes:
        """Read from the socket once, and return the content of the records that have arrived whole."""
        self._fill()
        return self.decrypt()

    def decrypt(self) -> bytes:
        """Return the content of the records that have arrived whole."""
        data = b""
        with self._guarded():
            while not self.is_closed and (part := next(self._reading)) != 0:
                data += part
                self._reading = self.library.readAsync()
        return data

    def send(self, data: bytes) -> None:
        with self._guarded():
            self.library.write(data)

    def close(self) -> None:
        with contextlib.suppress(OSError), self._guarded():
            self.library.close()

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (OSError, VcardError):
            raise
        except Exception as error:  # On malformed input, the library raises errors of all kinds.
            raise TlsError(str(error) or type(error).__name__) from None
        finally:
            self._flush()

    def _fill(self) -> None:
        if not (data := self._socket.recv(_CHUNK)):
            raise ConnectionResetError("the other side has hung up")
        self._memory.received += data

    def _flush(self) -> None:
        if self._memory.unsent:
            data, self._memory.unsent = self._memory.unsent, bytearray()
            self._socket.sendall(data)


def settings(*families: str) -> Any:
    """TLS 1.2 with the suites of these families."""
    chosen = tlslite.HandshakeSettings()
    chosen.minVersion = chosen.maxVersion = (3, 3)
    chosen.versions = [(3, 3)]
    chosen.keyExchangeNames = [FAMILIES[family] for family in families]
    chosen.cipherNames, chosen.macNames = ["aes128gcm", "aes256gcm"], ["aead"]
    chosen.eccCurves = ["brainpoolP256r1", "brainpoolP384r1", "secp256r1", "secp384r1"]
    chosen.ecdsaSigHashes, chosen.rsaSigHashes = ["sha256", "sha384"], ["sha256"]  # A card's PSS has only SHA-256.
    chosen.dsaSigHashes, chosen.more_sig_schemes, chosen.dhGroups, chosen.keyShares = [], [], [], []
    chosen.minKeySize = 2048
    chosen.use_heartbeat_extension = False
    return chosen


def as_chain(certificate: x509.Certificate) -> Any:
    parsed = tlslite.X509()
    parsed.parseBinary(bytearray(certificate.public_bytes(Encoding.DER)))
    return tlslite.X509CertChain([parsed])


def end_entity(chain: Any) -> bytes:
    """The DER of a peer's own certificate; empty if it sent none."""
    return bytes(chain.x509List[0].bytes) if chain else b""


class _Memory:
    """Two buffers, with those methods of a non-blocking socket that the library calls."""

    def __init__(self) -> None:
        self.received = bytearray()
        self.unsent = bytearray()

    def recv(self, size: int) -> bytearray:
        if not self.received:
            raise BlockingIOError(errno.EAGAIN, "no data")
        data = self.received[:size]
        del self.received[:size]
        return data

    def send(self, data: bytes) -> int:
        self.unsent += data
        return len(data)

    sendall = send

    def close(self) -> None:
        """Do nothing: the real socket is closed by its owner."""


class _Gcm:
    """The library's AEAD interface on top of `cryptography`."""

    isBlockCipher, isAEAD, nonceLength, tagLength, implementation = False, True, 12, 16, "cryptography"

    def __init__(self, replaced: Any) -> None:
        self.name = replaced.name
        self._cipher = AESGCM(bytes(replaced.key))

    def seal(self, nonce: bytes, plain: bytes, header: bytes) -> bytearray:
        return bytearray(self._cipher.encrypt(nonce, plain, header))

    def open(self, nonce: bytes, sealed: bytes, header: bytes) -> bytearray | None:
        try:
            return bytearray(self._cipher.decrypt(nonce, sealed, header))
        except InvalidTag:
            return None
