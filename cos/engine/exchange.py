"""What an observer learns about one command."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

from cos.crypto.session import Session
from cos.engine.cautions import Caution
from cos.wire.apdu import Command, Response


class SessionKeys(NamedTuple):
    """The secrets of a session at one command. The last three are filled in only if a MAC or token was wrong."""

    enc_key: bytes
    mac_key: bytes
    counter: bytes  # empty for a PACE token, which has none
    mac_input: bytes = b""  # with counter and padding
    mac: bytes = b""  # the one that the card expected
    shared_secret: bytes = b""  # PACE's

    @classmethod
    def of(cls, session: Session, counter: int) -> Self:
        """Return the session's keys, with this value of its counter."""
        return cls(session.enc_key, session.mac_key, counter.to_bytes(session.block_size))


@dataclass(frozen=True, slots=True, kw_only=True)
class Exchange:
    """Holds PINs, session keys and deciphered data in the clear: whoever shows it must mask them."""

    apdu: bytes
    answer: bytes
    command: Command | None  # inside secure messaging, if that could be removed; None if the APDU is malformed
    response: Response  # before secure messaging
    secure: bool  # the command came under valid secure messaging
    name: str | None  # None for a command that the card does not know
    target: str | None  # the name of the object that the command acted on
    reason: str | None  # why the status is not 9000
    cautions: tuple[Caution, ...] = ()  # what another conforming card may refuse
    dialect: str | None = None  # None if no card has answered
    session: SessionKeys | None = field(default=None, repr=False)  # that the command has used, failed at or started

    @property
    def status(self) -> int:
        """The plain response's status word."""
        return self.response.status
