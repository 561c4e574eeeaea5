"""What the commands that run an instance have in common."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vcard.cli import options
from vcard.cli.strictness import strict_options
from vcard.cli.tracing import trace_options
from vcard.options import OptionError, Options
from vcard.system.platform import assignment

if TYPE_CHECKING:
    from vcard.instance.core import Instance
    from vcard.trace import CautionSummary, Tracer

DEFAULT_CARDS = ("smcb", "egk")
_COMMAND = "vcard.command"


def serving_options(*groups: str) -> options.Decorator:
    """The options of every command that serves cards, and those of further groups. Pass their values to `serve`."""
    return options.together(options.of_instance("cards", *groups, "services", "trust"), trace_options, strict_options)


def serve(*, tracer: Tracer | None = None, cautions: CautionSummary | None = None, **values: Any) -> None:
    """Run an instance with these options, for the length of the command after `--`, or else until it is stopped."""
    from vcard.cli.child import run_child
    from vcard.instance.core import Instance
    from vcard.slots.slot import unstruck_notices

    command = after_dashes()
    try:
        chosen = Options(lasting=not command, **{name: value for name, value in values.items() if value is not None})
        instance = Instance(chosen, listeners=[each.observe for each in (tracer, cautions) if each is not None])
    except OptionError as error:
        raise click.UsageError(str(error)) from None
    with instance:
        if command:
            pki = {"VCARD_PKI": str(chosen.pki.absolute())} if isinstance(chosen.pki, Path) else {}
            status = run_child(command, instance.environment | pki)
            with contextlib.suppress(OSError):  # The status stays, even if nobody reads our standard error any more.
                for notice in unstruck_notices(instance.rig.slots):
                    click.echo(f"vcard: {notice}", err=True)
            raise click.exceptions.Exit(status)
        with until_stopped():
            if sys.__stdout__:  # A daemon may have been started without one.
                if sys.stdout.isatty() and not (tracer and tracer.is_on_terminal):
                    from vcard.trace.news import print_news

                    instance.events.subscribe(print_news)
                _print_banner(instance)


def _print_banner(instance: Instance) -> None:
    from vcard.cli.steering import print_status

    print_status(instance.dispatch("status"), brief=not sys.stdout.isatty())
    lines = _advice_on_readers(instance) if instance.options.readers else []
    others = [each for name, each in instance.services.items() if name not in ("readers", "steering")]
    if variables := {name: value for each in others for name, value in each.environment.items()}:
        lines += ["Clients find the services through:", *exports(variables)]
    if "web" in instance.services:
        lines.append(f"The page is at {instance.service('web').page_url}")
    click.echo("\n".join([*lines, "Ready. Ctrl-C removes the cards."]))


def _advice_on_readers(instance: Instance) -> list[str]:
    from vcard.services.pcsc.installation import client_socket

    readers = instance.service("readers")
    if not readers.daemon.is_private:
        return []
    if readers.daemon.socket == client_socket():
        return [*readers.notes, f"Started pcscd at {client_socket()}. Clients need no further setting."]
    return [*readers.notes, "Started a private pcscd. Clients must set:", *exports(readers.environment)]


@contextlib.contextmanager
def until_stopped() -> Iterator[None]:
    """After the block, wait. Being told to stop, within it or later, is how this is meant to end."""
    with contextlib.suppress(KeyboardInterrupt, click.exceptions.Exit):
        yield
        while True:
            time.sleep(1)  # signal.pause() would miss a signal that comes just before it.


def exports(variables: Mapping[str, str]) -> list[str]:
    """Lines to paste into a shell."""
    return [f"   {assignment(name, value)}" for name, value in variables.items()]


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
    """The user's command, if one follows `--`."""
    command: list[str] = click.get_current_context().meta.get(_COMMAND, [])
    return command
