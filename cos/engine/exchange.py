"""What an observer learns about one command."""

from dataclasses import dataclass

from cos.engine.cautions import Caution
from cos.wire.apdu import Command, Response


@dataclass(frozen=True, slots=True, kw_only=True)
class Exchange:
    """Holds PINs and deciphered data in the clear: whoever shows it must mask them."""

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

    @property
    def status(self) -> int:
        """The plain response's status word."""
        return self.response.status
