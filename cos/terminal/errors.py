"""How a terminal's work fails."""

from collections.abc import Iterator
from contextlib import contextmanager

from cos.wire.apdu import Response
from cos.wire.meanings import meaning
from vcard.errors import Error


class TerminalError(Error):
    """A card, or the caller's input, does not allow a flow to go on."""


class StatusError(TerminalError):
    """The card answered the command `name` with a status word other than 9000."""

    def __init__(self, name: str, response: Response) -> None:
        super().__init__(name, response)
        self.name = name
        self.status = response.status
        self.hint = ""

    def __str__(self) -> str:
        message = f"the card answered {self.name} with {self.status:04X} ({meaning(self.status)})"
        return f"{message}; {self.hint}" if self.hint else message


@contextmanager
def hint(status: int, text: str) -> Iterator[None]:
    """Add the likely cause or cure to an error with this status word."""
    try:
        yield
    except StatusError as error:
        if error.status == status:
            error.hint = text
        raise
