"""A dialect is a table of handlers and a few policies."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any, TypeVar

from cos.engine.context import Context
from cos.engine.policies import Policies, Variant
from cos.model.access.modes import Mode
from cos.wire.apdu import Command
from cos.wire.status import SW, Refusal

_MOST_VARIANTS = 3  # more are no help in a refusal

T = TypeVar("T")
Action = Callable[[Context], bytes | None]
Review = Callable[[Context, bytes, bytes], None]
"""Looks for cautions in an accepted APDU and its answer. To save time, it runs only if the card has observers."""


class Field(Enum):
    """Whether a command has a data field, or an Le field."""

    ABSENT = auto()
    PRESENT = auto()
    OPTIONAL = auto()

    def refuses(self, field: bytes) -> bool:
        return self is (ABSENT if field else PRESENT)

    def check_le(self, command: Command, subject: str) -> None:
        if self.refuses(command.le):
            raise Refusal(SW.WRONG_LENGTH, f"{subject} {'takes no' if command.le else 'needs an'} Le field")


ABSENT, PRESENT, OPTIONAL = Field


@dataclass(frozen=True, slots=True)
class Handler(Variant):
    """A command's form and the function that runs it. `run` returns any response data, or raises Refusal."""

    run: Action
    data: Field
    le: Field
    chainable: bool

    def check_form(self, command: Command, not_chainable: int) -> None:
        if self.data.refuses(command.data):
            raise Refusal(SW.WRONG_LENGTH, f"{self.name} {'takes no' if command.data else 'needs a'} data field")
        self.le.check_le(command, self.name)
        if command.chained and not self.chainable:
            raise Refusal(not_chainable, f"{self.name} cannot be chained")


def handles(
    mode: Mode, *, data: Field = ABSENT, le: Field = ABSENT, chainable: bool = False, name: str | None = None
) -> Callable[[Action], Handler]:
    """Declare a function as the handler of the commands that match `mode`."""
    return lambda run: Handler(name or str(mode), mode, run, data, le, chainable)


def no_variant(name: str, p1: int, p2: int | None = None, cure: str = "") -> Refusal:
    """Return the refusal for an unknown P1 and P2. Leave out `p2` if P1 alone is at fault."""
    parameters = f"P1={p1:02X}" if p2 is None else f"P1={p1:02X} P2={p2:02X}"
    return Refusal(SW.WRONG_PARAMETERS, f"{name} has no variant with {parameters}{cure}")


def _near_variants(command: Command, modes: Sequence[Mode]) -> str:
    """Name the few variants that differ from the command in one parameter only."""
    near = [f"P2={mode.p2:02X}" for mode in modes if mode.p1 in (None, command.p1)]
    near += [f"P1={mode.p1:02X}" for mode in modes if mode.p2 in (None, command.p2)]
    return f"; try {' or '.join(dict.fromkeys(near))}" if 0 < len(set(near)) <= _MOST_VARIANTS else ""


class LazyTable(Sequence[T]):
    """A sequence of the entries `first`, followed by those of `load`, which is called only when they are needed."""

    def __init__(self, first: Sequence[T], load: Callable[[], Sequence[T]]) -> None:
        self._first = first
        self._load = load

    def __iter__(self) -> Iterator[T]:
        yield from self._first
        yield from self._load()

    def __len__(self) -> int:
        return len(self._first) + len(self._load())

    def __getitem__(self, index: Any) -> Any:
        return (*self._first, *self._load())[index]


@dataclass(frozen=True, kw_only=True)
class Dialect(Policies):
    """The commands of a kind of card. The first handler that matches is taken."""

    handlers: Sequence[Handler]
    review: Review | None = None

    def handler(self, command: Command) -> Handler:
        """The handler for the command's header, or else raise the `Refusal`."""
        for handler in self._found.get(command[:2], ()):
            if handler.mode.matches(command.p1, command.p2):
                return handler
        candidates = []
        for handler in self.handlers:
            if (handler.mode.cla, handler.mode.ins) == command[:2]:
                candidates.append(handler)
                if handler.mode.matches(command.p1, command.p2):
                    self._found[command[:2]] = candidates
                    return handler
        if not candidates:
            raise Refusal(SW.INSTRUCTION_NOT_SUPPORTED, f"the card has no command {command.cla:02X} {command.ins:02X}")
        cure = _near_variants(command, [handler.mode for handler in candidates])
        raise no_variant(str(Mode(command.cla, command.ins)), command.p1, command.p2, cure)

    @cached_property
    def _found(self) -> dict[tuple[int, int], list[Handler]]:
        """A cache: for each CLA and INS, the handlers that have been found in the table so far."""
        return {}
