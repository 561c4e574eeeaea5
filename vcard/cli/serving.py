"""What `run` and `exec` have in common."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vcard.cli import options
from vcard.cli.steering import parse_atr
from vcard.cli.tracing import trace_options

if TYPE_CHECKING:
    from vcard.services.assembly import Assembly
    from vcard.slots.rig import Rig
    from vcard.trace import Tracer


_OPTIONS = (
    options.pki,
    options.contactless,
    click.option("--slots", type=click.IntRange(1), metavar="N", help="At least N slots, to insert cards into later."),
    click.option(
        "--reader-name",
        "reader_names",
        multiple=True,
        metavar="NAME",
        help="The name of a reader, which has two slots. Repeat it for further readers.",
    ),
    click.option(
        "--atr", "atrs", multiple=True, metavar="[SLOT=]HEX", help="Another ATR for all cards, or for one slot's."
    ),
)


@dataclass(frozen=True)
class Serving:
    """The values of the shared options."""

    pki: Path | None
    contactless: bool
    slots: int | None
    reader_names: tuple[str, ...]
    atrs: tuple[str, ...]
    tracer: Tracer | None

    def slots_for(self, cards: Sequence[str]) -> int:
        return max(len(cards), self.slots or 0)

    def fill(self, assembly: Assembly, cards: Sequence[str]) -> Rig:
        """Put the cards in the assembly's readers, where they stay until it closes."""
        rig = assembly.enter_context(assembly.rig(pki=self.pki, contactless=self.contactless))
        if self.tracer:
            for slot in rig.slots:
                source = f"slot {slot.index}"
                slot.observers.append(functools.partial(self.tracer.exchange, source))
                slot.reset_observers.append(functools.partial(self.tracer.reset, source))
                slot.fault_observers.append(functools.partial(self.tracer.fault, source))
        rig.fill(cards, _atrs_by_slot(self.atrs, len(cards)))
        return rig


def serving_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, which gets them as `serving`."""

    @functools.wraps(command)
    def bundled(**values: Any) -> None:
        shared = {field.name: values.pop(field.name) for field in fields(Serving)}
        command(serving=Serving(**shared), **values)

    decorated = trace_options(bundled)
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def _atrs_by_slot(arguments: Sequence[str], cards: int) -> dict[int, bytes]:
    atrs: dict[int, bytes] = {}
    for argument in arguments:
        slot, _, digits = argument.rpartition("=")
        if not slot:
            atrs = dict.fromkeys(range(cards), parse_atr(digits)) | atrs
        elif slot in map(str, range(cards)):
            atrs[int(slot)] = parse_atr(digits)
        else:
            raise click.UsageError(f"--atr names slot {slot}, which gets no card; slots are counted from 0.")
    return atrs
