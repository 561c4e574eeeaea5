"""What the tokens need of PC/SC. A failure is a `Pkcs11Error`: CKR_DEVICE_REMOVED or CKR_DEVICE_ERROR."""

from typing import Protocol


class Link(Protocol):
    """The connection to one card, which ends when the card is pulled."""

    has_pin_pad: bool

    def begin(self) -> bool:
        """Keep other PC/SC clients away until `end`, and tell whether the card has been reset since the last time."""

    def end(self) -> None: ...

    def transmit(self, apdu: bytes, /) -> bytes: ...

    def enter_pins(self, apdu: bytes, count: int) -> bytes:
        """Have the PIN pad fill the last `count` format-2 blocks of this command and send it. Return the response."""

    def close(self) -> None: ...


class Readers(Protocol):
    def names(self) -> list[str]: ...

    def connect(self, name: str) -> Link | None:
        """Connect to the card in this reader, or return None if the reader is empty."""
