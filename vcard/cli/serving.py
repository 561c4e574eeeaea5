"""What `run`, `exec` and `sicct` have in common."""

from __future__ import annotations

import contextlib
import functools
import shlex
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from vcard.cli import options
from vcard.cli.steering import parse_atr, print_status
from vcard.cli.strictness import strict_options
from vcard.cli.tracing import trace_options
from vcard.cli.trusting import Trusting, address_options, trust_option
from vcard.slots.keypad import MODES, Keypad

if TYPE_CHECKING:
    from vcard.services.assembly import Assembly
    from vcard.slots.rig import Rig
    from vcard.slots.slot import Slot
    from vcard.trace import Tracer
    from vcard.trace.cautions import Tally

_COMMAND = "vcard.command"
_OPTIONS = options.together(
    options.pki,
    options.contactless,
    click.option("--slots", type=click.IntRange(0), metavar="N", help="At least N slots, to insert cards into later."),
    click.option(
        "--atr", "atrs", multiple=True, metavar="[SLOT=]HEX", help="Another ATR for all cards, or for one slot's."
    ),
    click.option(
        "--pinpad",
        type=click.Choice(MODES, case_sensitive=False),
        help="A keypad: manual waits for `vcard keypad`, and auto types the card's right PIN.",
    ),
    trust_option,
    address_options("--trust-"),
    trace_options,
    strict_options,
)


@dataclass(frozen=True)
class Serving(Trusting):
    """The values of the shared options."""

    pki: Path | None = None
    contactless: bool = False
    slots: int | None = None
    atrs: tuple[str, ...] = ()
    pinpad: str | None = None
    tracer: Tracer | None = None
    tally: Tally | None = None

    def slots_for(self, cards: Sequence[str]) -> int:
        return max(len(cards), self.slots or 0)

    @contextlib.contextmanager
    def assemble(self) -> Iterator[Assembly]:
        """An assembly whose services report to the trace, and which a signal takes apart."""
        from vcard.cli.child import exit_on_signals
        from vcard.services.assembly import Assembly

        exit_on_signals()
        with Assembly() as assembly:
            assembly.observers += [each.event for each in (self.tracer, self.tally) if each is not None]
            yield assembly

    def fill(self, assembly: Assembly, cards: Sequence[str], slots: Sequence[Slot] | None = None) -> Rig:
        """Put the cards in these slots, or else in the assembly's readers, where they stay until it closes."""
        keypad = Keypad(self.pinpad) if self.pinpad else None
        rig = assembly.enter_context(assembly.rig(slots, pki=self.pki, contactless=self.contactless, keypad=keypad))
        for slot in rig.slots:
            source = f"slot {slot.index}"
            if self.tally is not None:
                slot.observers.append(functools.partial(self.tally.exchange, source))
            if self.tracer:
                slot.observers.append(functools.partial(self.tracer.exchange, source))
                slot.reset_observers.append(functools.partial(self.tracer.reset, source))
                slot.fault_observers.append(functools.partial(self.tracer.fault, source))
        if self.wants_trust:
            self.start_trust(assembly, rig, has_command=bool(click.get_current_context().meta.get(_COMMAND)))
        rig.fill(cards, _atrs_by_slot(self.atrs, len(cards)))
        return rig

    def run_command(self, assembly: Assembly, rig: Rig, command: Sequence[str]) -> None:
        """Serve the user's command, and exit with its status."""
        from vcard.cli.child import run_child

        pki = {"VCARD_PKI": str(self.pki.absolute())} if self.pki else {}
        with assembly.steer(rig):
            raise click.exceptions.Exit(run_child(command, assembly.environment | pki))

    def run_until_stopped(self, assembly: Assembly, rig: Rig, advice: Sequence[str]) -> None:
        """Print the slots and what clients must know."""
        from vcard.slots.steering.actions import status

        with assembly.steer(rig), until_stopped():
            print_status(status(rig))
            if variables := assembly.variables_of_services:
                advice = [*advice, "Clients find the services through:", *exports(variables)]
            click.echo("\n".join([*advice, "Ready. Ctrl-C removes the cards."]))


@contextlib.contextmanager
def until_stopped() -> Iterator[None]:
    """After the block, wait. Being told to stop, within it or later, is how this is meant to end."""
    with contextlib.suppress(KeyboardInterrupt, click.exceptions.Exit):
        yield
        while True:
            time.sleep(1)  # signal.pause() would miss a signal that comes just before it.


def exports(variables: Mapping[str, str]) -> list[str]:
    """Lines to paste into a shell."""
    return [f"   export {name}={shlex.quote(value)}" for name, value in variables.items()]


class SplitAtDashes(click.Command):
    """Keeps what follows `--` apart, for `after_dashes`; click would merge it with the cards."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        split = args.index("--") if "--" in args else len(args)
        ctx.meta[_COMMAND] = args[split + 1 :]
        try:
            return super().parse_args(ctx, args[:split])
        except click.UsageError as error:
            if split < len(args):
                raise
            # A command's own options have probably been taken for ours.
            cure = f"A command goes after `--`: vcard {self.name} smcb -- opensc-tool -l."
            raise click.UsageError(f"{error.format_message().removesuffix('.')}. {cure}", ctx) from None


def after_dashes() -> list[str]:
    command: list[str] = click.get_current_context().meta[_COMMAND]
    return command


serving_options = options.bundle("serving", Serving, _OPTIONS)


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
