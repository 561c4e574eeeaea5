"""A PIN's way from the keypad to the card, past the client [PC/SC part 10, 2.6.3]."""

from collections.abc import Callable

from vcard.services.pcsc.native.pin_structures import PinRequest, StructureError
from vcard.slots.keypad import Keypad, NoEntry

TIMED_OUT = b"\x64\x00"
CANCELLED = b"\x64\x01"
MISMATCH = b"\x64\x02"
WRONG_LENGTH = b"\x64\x03"
BAD_STRUCTURE = b"\x6b\x80"

_LOOK_INTERVAL = 0.05


class EntryError(Exception):
    """The reader answers with this status word, and the card gets no command."""

    def __init__(self, status: bytes) -> None:
        self.status = status


def enter(
    keypad: Keypad,
    structure: bytes,
    *,
    modify: bool,
    right: Callable[[bytes], tuple[str, str] | None],
    abandoned: Callable[[], bool],
) -> bytes:
    """Ask for the PINs and return the command with them. `right` gives the holder's entries for a command's header."""
    try:
        request = PinRequest.parse(structure, modify=modify)
        while not keypad.in_use.acquire(timeout=_LOOK_INTERVAL):
            if abandoned():
                raise ConnectionAbortedError
        try:
            return request.command(_entries(keypad, request, right(request.header), abandoned))
        finally:
            keypad.in_use.release()
    except StructureError:
        raise EntryError(BAD_STRUCTURE) from None


def _entries(
    keypad: Keypad, request: PinRequest, known: tuple[str, str] | None, abandoned: Callable[[], bool]
) -> list[str]:
    # For a PIN that the card does not have, any digits will do: the card is to say so.
    filler = "0" * (request.longest if request.ends_at_longest else max(request.shortest, min(request.longest, 6)))
    old, new = (each or filler for each in known) if known else (None, None)

    def ask(prompt: str, right: str | None) -> str:
        lengths = range(request.shortest, request.longest + 1)
        entry = keypad.read(prompt, timeout=request.timeout, right=right, abandoned=abandoned, lengths=lengths)
        if entry is NoEntry.ABANDONED:
            raise ConnectionAbortedError
        if isinstance(entry, NoEntry):
            raise EntryError(CANCELLED if entry is NoEntry.CANCELLED else TIMED_OUT)
        digits = entry[: request.longest] if request.ends_at_longest else entry
        if not request.ends_with_ok and len(digits) < request.longest:
            raise EntryError(TIMED_OUT)  # OK is ignored [2.6.2], so the reader would wait in vain for more digits.
        if not request.shortest <= len(digits) <= request.longest:
            raise EntryError(WRONG_LENGTH)
        return digits

    entries = [] if request.old_offset is None else [ask("Enter PIN", old)]
    if request.new_offset is not None:
        entries.append(ask("New PIN", new))
        if request.confirms and ask("Confirm PIN", new) != entries[-1]:
            raise EntryError(MISMATCH)
    return entries
