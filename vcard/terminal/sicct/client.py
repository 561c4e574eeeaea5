"""What a connector asks of an eHealth terminal [gemSpec_Kon TUC_KON_050, 053; gemSpec_KT 3.7]."""

import contextlib
import hashlib
import os
from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

from cos.terminal.connection import Connection
from cos.terminal.errors import StatusError, TerminalError, hint
from cos.terminal.gateway.phases import der_signature
from cos.wire import pin_blocks, tlv
from cos.wire.apdu import WILDCARD_SHORT, Command, Response
from profiles.pki.x509 import is_issued_by
from vcard.storage.pem import read_certificates, read_private_key
from vcard.terminal.sicct.link import Event, Link
from vcard.terminal.sicct.wire import MAX_SLOTS, TERMINAL, Status, encode_text, session_object

StrPath = str | os.PathLike[str]

_SECRET_SIZE = 16
_KEYPAD_WITH_ENTER = 0xD0
_LAST_DIRECT_SLOT = 0x0E
_FILLER = b"\xff" * pin_blocks.SIZE
# The status words of a PIN entry that come from the terminal itself. Any other is the card's answer [SICCT 5.19.5].
_BEFORE_THE_CARD = (
    *(Status.FAILED, Status.CANCELLED, Status.PINS_DIFFER, Status.NO_CARD, Status.CARD_NOT_ACTIVE),
    *(Status.NOT_ALLOWED, Status.BUSY, Status.WRONG_PARAMETERS, Status.NO_COMMUNICATION),
)
_BAD_TEXTS = (Status.INVALID_OBJECT, Status.TOO_MANY_OBJECTS)
_MEANINGS: dict[int, str] = {
    Status.WARNING: "nothing happened in time",
    Status.FAILED: "failed, or no entry in time",
    Status.NOT_ALLOWED: "not allowed; connect with a connector's certificate, and pair",
    Status.INVALID_CLIENT: "it does not take the certificate for a connector's; give it the certificate's CA",
}


class SicctError(StatusError):
    """The terminal, not a card, refused the command `name`."""

    def __str__(self) -> str:
        meaning = self.hint or _MEANINGS.get(self.status) or Status(self.status).name.lower().replace("_", " ")
        return f"the terminal answered {self.name} with {self.status:04X} ({meaning})"


@dataclass(frozen=True)
class SlotLink:
    """The card in one slot, with the `transmit` method that a `Connection` needs."""

    link: Link
    slot: int

    def transmit(self, apdu: bytes) -> bytes:
        return self.link.transmit(self.slot, apdu)


class SicctClient:
    """A session with the terminal at `HOST[:PORT]`, for one thread. Slots count from 1.

    `certificate` and `key` are the connector's files. With `ca`, one of that file's certificates must have issued the
    terminal's. Without `user` and `password` the session is anonymous. Use `link` to send a command that has no method
    here.
    """

    def __init__(
        self,
        address: str,
        certificate: StrPath | None = None,
        key: StrPath | None = None,
        *,
        ca: StrPath | None = None,
        timeout: float = 200,
        user: str = "",
        password: str = "",
    ) -> None:
        if (certificate is None) != (key is None):
            raise TerminalError("give the connector's certificate and its key, or neither")
        identity = (
            (read_certificates(Path(certificate))[0], read_private_key(Path(key))) if certificate and key else None
        )
        if identity and identity[0].public_key() != identity[1].public_key():
            raise TerminalError(f"{key} is not the key of {certificate}; give a matching pair")
        authorities = read_certificates(Path(ca)) if ca else []
        self.link = Link(address, identity, timeout)
        try:
            if ca and not any(is_issued_by(self.certificate, each) for each in authorities):
                raise TerminalError(f"no CA in {ca} has issued the terminal's certificate; export the terminal's PKI")
            login = session_object(user, password)
            with hint(Status.FAILED, "the user or the password is wrong"):
                answer = self._send("INIT CT SESSION", Command(0x80, 0x28, 0, 0, login, WILDCARD_SHORT))
        except BaseException:
            self.link.close()
            raise
        self._session = answer
        if user:  # CLOSE CT SESSION needs the password again, which the terminal's answer leaves out.
            session_id = tlv.parse(tlv.unwrap(answer, 0x69))[-1][1]
            self._session = session_object(user, password, session_id.decode("ascii", "replace"))

    @property
    def certificate(self) -> x509.Certificate:
        """The terminal's TLS certificate. A connector stores it when it pairs, and checks it on each connection."""
        return self.link.certificate

    def pair(self, text: str = "Pairing OK?") -> bytes:
        """Have the user confirm at the keypad, and return the new shared secret."""
        secret = os.urandom(_SECRET_SIZE)
        command = Command(0x81, 0xAA, 0, 1, tlv.encode(0xD4, secret) + _texts(text), WILDCARD_SHORT)
        with hint(Status.NOT_ALLOWED, "it has no free pairing block; join one, or use `vcard terminal unpair`"):
            signature = self._send("TERMINAL AUTHENTICATE", command)
        if not _is_signed(self.certificate, secret, signature):
            raise TerminalError("the pairing is not signed with the terminal's TLS key; check its gSMC-KT")
        return secret

    def validate(self, secret: bytes) -> None:
        """Check that the terminal knows the secret."""
        challenge = os.urandom(_SECRET_SIZE)
        proof = self._send("TERMINAL AUTHENTICATE", Command(0x81, 0xAA, 0, 2, tlv.encode(0xD5, challenge), b"\x20"))
        if proof != hashlib.sha256(challenge + secret).digest():
            raise TerminalError("the terminal holds another secret for this connector; pair again")

    def join(self, secret: bytes) -> None:
        """Pair without the user's confirmation, by proving knowledge of an existing pairing's secret."""
        challenge = self._send("TERMINAL AUTHENTICATE", Command(0x81, 0xAA, 0, 3, le=_SECRET_SIZE.to_bytes()))
        proof = tlv.encode(0xD6, hashlib.sha256(challenge + secret).digest())
        self._send("TERMINAL AUTHENTICATE", Command(0x81, 0xAA, 0, 4, proof))

    def occupied_slots(self) -> list[int]:
        """Return the numbers of the slots that hold a card, counted from 1."""
        _, states, _ = tlv.read(self._send("GET STATUS", Command(0x80, 0x13, 0, 0x80, le=b"\0\0")))
        return [slot for slot, state in enumerate(states, 1) if state & 1]

    def card(self, slot: int, *, wait: int = 0) -> Connection:
        """Activate the card if necessary, and return a connection to it. Wait up to `wait` seconds for a card."""
        command = _to_slot(0x12, slot, 0x00, _waiting_time(wait))
        self._send("REQUEST ICC", command, accept=(Status.PROCESSOR_CARD, Status.ALREADY_ACTIVE))
        return Connection(SlotLink(self.link, slot))

    def eject(self, slot: int, *, wait: int = 0) -> None:
        """Deactivate the card. With `wait`, it must be gone within that many seconds."""
        command = _to_slot(0x15, slot, 0x00, _waiting_time(wait))
        self._send("EJECT ICC", command, accept=(Status.CARD_REMOVED,))

    def show(self, text: str) -> None:
        """Put a text on the terminal's display."""
        self._send("OUTPUT", Command(0x80, 0x17, 0x40, 0x00, _texts(text)))

    def verify_pin(self, slot: int, reference: int, *texts: str) -> None:
        """Have the user type the PIN. `texts` replace the standard ones, the request first."""
        self._enter_pins(0x18, slot, texts, b"\x06", Command(0x00, 0x20, 0x00, reference, _FILLER))

    def change_pin(self, slot: int, reference: int, *texts: str) -> None:
        """Have the user type the old PIN, and the new one twice."""
        self._enter_pins(0x19, slot, texts, b"\x06\x0e", Command(0x00, 0x24, 0x00, reference, 2 * _FILLER))

    def encipher_pin(self, slot: int, *texts: str, channel: int = 0) -> bytes:
        """Remote PIN: return the cryptogram that the gSMC-KT in this slot makes of the user's entry."""
        command = Command(0x00, 0x2A, 0x86, 0x80, _FILLER, WILDCARD_SHORT, channel)
        return self._enter_pins(0x18, slot, texts, b"\x06", command)

    def next_event(self, timeout: float | None = None) -> Event:
        """Return the oldest event other than a keep-alive."""
        return self.link.next_event(timeout)

    def close(self) -> None:
        """End the session and the connection."""
        with contextlib.closing(self.link), contextlib.suppress(TerminalError):
            self._send("CLOSE CT SESSION", Command(0x80, 0x29, 0, 0, self._session))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _enter_pins(self, ins: int, slot: int, texts: tuple[str, ...], positions: bytes, inner: Command) -> bytes:
        data = _texts(*texts) + tlv.encode(0x52, b"\x02", positions, bytes(inner))
        name = "PERFORM VERIFICATION" if ins == 0x18 else "MODIFY VERIFICATION DATA"
        command = _to_slot(ins, slot, _KEYPAD_WITH_ENTER, data)._replace(le=inner.le)
        return self._send(name, command, own=(*_BEFORE_THE_CARD, *(_BAD_TEXTS if texts else ())))

    def _send(
        self, name: str, command: Command, *, accept: Container[int] = (), own: Container[int] = frozenset(Status)
    ) -> bytes:
        response = Response.parse(self.link.transmit(TERMINAL, bytes(command)))
        if response.status == Status.OK or response.status in accept:
            return response.data
        if response.status not in own:
            raise StatusError(name, response)
        raise SicctError(name, response)


def _to_slot(ins: int, slot: int, p2: int, data: bytes) -> Command:
    if not 1 <= slot <= MAX_SLOTS:
        raise TerminalError(f"a terminal's slots count from 1 to {MAX_SLOTS}, so there is no slot {slot}")
    if slot <= _LAST_DIRECT_SLOT:
        return Command(0x80, ins, slot, p2, data)
    return Command(0x80, ins, 0xFF, p2, tlv.encode(0x84, slot.to_bytes(2)) + data)


def _waiting_time(seconds: int) -> bytes:
    if not (isinstance(seconds, int) and 0 <= seconds <= 0xFF):
        raise TerminalError(f"a terminal waits 0 to 255 whole seconds, not {seconds}")
    return tlv.encode(0x80, seconds.to_bytes())


def _texts(*texts: str) -> bytes:
    return b"".join(tlv.encode(0x50, encode_text(text)) for text in texts)


def _is_signed(certificate: x509.Certificate, message: bytes, signature: bytes) -> bool:
    key = certificate.public_key()
    try:
        if isinstance(key, rsa.RSAPublicKey):
            key.verify(signature, message, padding.PSS(padding.MGF1(hashes.SHA256()), 32), hashes.SHA256())
        else:
            assert isinstance(key, ec.EllipticCurvePublicKey)
            key.verify(der_signature(signature), message, ec.ECDSA(hashes.SHA256()))
    except InvalidSignature:
        return False
    return True
