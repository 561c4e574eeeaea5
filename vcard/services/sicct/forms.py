"""How a terminal command declares its form. `checks` applies it."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cos.wire import tlv
from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct import texts
from vcard.services.sicct.context import Job, Standing
from vcard.services.sicct.steps import Steps
from vcard.terminal.sicct.wire import MAX_SLOTS, TERMINAL

SLOTS = range(1, MAX_SLOTS + 1)
REFERENCED = 0xFF
NO_UNIT = -1  # A job's unit during the checks, if the command names no unit that accepts it.
UNIT, CONTEXT, LABEL, MESSAGE, WAITING_TIME = 0x84, 0xA2, 0x50, 0xA0, 0x80

Handler = Callable[[Job], Response | Steps[Response]]


class Accepted(NamedTuple):
    """How to parse a data object, and how often it may occur. `parse` may raise a `Refusal` or a `TlvError`."""

    parse: Callable[[bytes], Any] = bytes
    least: int = 0
    most: int = 1


IGNORED = Accepted(most=0)  # may come, and is not looked at


@dataclass(frozen=True)
class Form:
    """The declaration of a terminal command: what it accepts, and the handler that runs if all checks pass.

    `answer_size` and `flaws` must have no side effects. They are also called for faulty commands, whose unit may be
    `NO_UNIT` and whose malformed data objects are left out.
    """

    name: str
    ins: int
    handler: Handler
    p2: Callable[[int, int], bool]  # whether P2 is valid, given the unit and P2
    cla: int = 0x80
    units: Container[int] = (TERMINAL,)
    objects: Mapping[int, Accepted] = field(default_factory=dict)
    needs_data: bool = False
    # given P2: True if Le is required, False if it is forbidden, None for either
    le: Callable[[int], bool | None] = lambda p2: False
    standing: Standing = Standing.PAIRED
    has_context: bool = False  # it works with several units, which data object A2 may name
    answer_size: Callable[[Job], int] = lambda job: 0  # as far as it is known beforehand
    flaws: Callable[[Job], Iterable[Refusal]] = lambda job: ()  # the command's own further checks, in any order
    by_p2: Mapping[int, "Form"] = field(default_factory=dict)  # forms that replace this one for certain P2
    needs_session: bool = True
    needs_admin: bool = False
    is_download: bool = False


def only(*values: int) -> Callable[[int, int], bool]:
    return lambda unit, p2: p2 in values


def dialog_objects(text_count: int, waits: int) -> dict[int, Accepted]:
    return {
        LABEL: Accepted(texts.parse_label, most=text_count),
        MESSAGE: Accepted(texts.parse_message, most=text_count),
        WAITING_TIME: Accepted(number(1), most=waits),
    }


def number(size: int) -> Callable[[bytes], int]:
    def parse(value: bytes) -> int:
        if len(value) != size:
            raise tlv.TlvError(f"a data object has {len(value)} bytes instead of {size}")
        return int.from_bytes(value)

    return parse
