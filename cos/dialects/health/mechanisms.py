"""A mechanism is one algorithm in one command: how MSE selects it, and what the command then does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from cos.dialects.health.review import review
from cos.engine.channel import Slot
from cos.engine.context import Context
from cos.engine.dialect import Dialect, Review
from cos.model.access.modes import Mode
from cos.model.keys import Algorithm
from cos.wire.status import SW, Refusal


class Template(NamedTuple):
    """A variant of MSE SET [14.9.9]: its parameters, the tag and length of its key reference, the slots it fills."""

    p1: int
    p2: int
    tag: int
    size: int
    slots: tuple[Slot, ...]


INTERNAL_PRIVATE = Template(0x41, 0xA4, 0x84, 1, (Slot.INTERNAL_AUTHENTICATE,))
INTERNAL_SYMMETRIC = Template(0x41, 0xA4, 0x83, 1, (Slot.INTERNAL_AUTHENTICATE,))
EXTERNAL_PUBLIC = Template(0x81, 0xA4, 0x83, 12, (Slot.EXTERNAL_AUTHENTICATE,))
EXTERNAL_SYMMETRIC = Template(0x81, 0xA4, 0x83, 1, (Slot.EXTERNAL_AUTHENTICATE,))
CARD_CONNECTION = Template(0xC1, 0xA4, 0x83, 1, (Slot.INTERNAL_AUTHENTICATE, Slot.EXTERNAL_AUTHENTICATE))
SIGNING = Template(0x41, 0xB6, 0x84, 1, (Slot.SIGN,))
DECIPHERING = Template(0x41, 0xB8, 0x84, 1, (Slot.DECIPHER,))
ENCIPHERING = Template(0x81, 0xB8, 0x83, 12, (Slot.ENCIPHER,))


class Mechanism(NamedTuple):
    """`run` takes the context, the selected key object and the command's data."""

    command: Mode
    template: Template
    algorithm: Algorithm
    identifier: bytes  # in data object 80 of MSE [16.1]
    run: Callable[[Context, Any, bytes], bytes | None]


@dataclass(frozen=True, kw_only=True)
class HealthDialect(Dialect):
    mechanisms: Sequence[Mechanism]
    review: Review | None = review

    def mechanism(self, command: Mode, algorithm: object) -> Mechanism:
        found = self._by_use.get((command, algorithm))
        if found is None:
            raise Refusal(SW.UNSUPPORTED_FUNCTION, f"{command} does not work with the selected algorithm, {algorithm}")
        return found

    @cached_property
    def _by_use(self) -> dict[tuple[Mode, object], Mechanism]:
        return {(each.command, each.algorithm): each for each in self.mechanisms}


def dialect_of(context: Context) -> HealthDialect:
    dialect = context.card.dialect
    assert isinstance(dialect, HealthDialect)
    return dialect


def expect_size(what: str, data: bytes, size: int) -> None:
    if len(data) != size:
        raise Refusal(SW.WRONG_LENGTH, f"{what} has {size} bytes, not {len(data)}")
