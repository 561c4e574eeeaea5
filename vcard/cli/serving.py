"""What `run` and `exec` have in common."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import click

from vcard.cli import options
from vcard.cli.steering import parse_atr
from vcard.cli.tracing import trace_options

if TYPE_CHECKING:
    from vcard.rig.rig import Rig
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


def serving_options(command: Callable[..., None]) -> Callable[..., None]:
    command = trace_options(command)
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def attach(tracer: Tracer | None, rig: Rig) -> None:
    if tracer is None:
        return
    for slot in rig.slots:
        slot.observers.append(functools.partial(tracer.exchange, f"slot {slot.index}"))
        slot.reset_observers.append(functools.partial(tracer.reset, f"slot {slot.index}"))


def atrs_by_slot(arguments: Sequence[str], cards: int) -> dict[int, bytes]:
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
