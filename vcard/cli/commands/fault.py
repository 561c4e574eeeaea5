"""`vcard fault`."""

import click

from cos.wire.hex import hex_digits
from vcard.cli import options, steering
from vcard.slots.faults import Kind

CLEAR = "clear"


@click.command()
@click.argument("kind", type=click.Choice([*map(str, Kind), CLEAR], case_sensitive=False), metavar="KIND")
@click.argument("value", required=False)
@click.option("--on", default="", metavar="COMMAND", help="A command's name, or its first bytes with x for any digit.")
@click.option("--nth", default=1, metavar="N", help="Strike on the Nth matching command. Default: the next.")
@steering.slot
@steering.instance
@options.as_json
def command(
    kind: str, value: str | None, on: str, nth: int, slot: str | None, instance: str | None, as_json: bool
) -> None:
    """Make one command to a running vcard's card go wrong.

    \b
    pull-before    pull the card before the command takes effect
    pull-after     pull the card after that, before it answers
    status SW      answer this status word in place of the card
    fail-write     fail the command's write, so that it answers 6581
    delay SECONDS  answer late
    mute           do not answer until `vcard eject` or `vcard fault clear`
    clear          drop the waiting faults, and end a delay or a silence
    """
    details = _details(kind, value)
    if kind == CLEAR:
        steering.steer(instance, as_json, CLEAR, slot=slot)
    else:
        steering.steer(instance, as_json, "fault", kind=kind, slot=slot, on=on, nth=nth, **details)


def _details(kind: str, value: str | None) -> dict[str, float]:
    try:
        if kind == Kind.STATUS:
            return {"status_word": int(hex_digits(value or ""), 16)}
        if kind == Kind.DELAY:
            return {"seconds": float((value or "").removesuffix("s").replace(",", "."))}
    except ValueError:
        example = "a status word, such as 6A82" if kind == Kind.STATUS else "seconds, such as 1.5"
        raise click.UsageError(f"{kind} takes {example}.") from None
    if value is not None:
        raise click.UsageError(f"{kind} takes no value; choose the command with --on and the card with --slot.")
    return {}
