"""What the steering commands have in common."""

import contextlib
import json
from typing import Any

import click

from cos.wire.hex import parse_hex
from vcard.slots.steering import SOCKET_VARIABLE
from vcard.system.printable import printable

instance = click.option(
    "--instance",
    envvar=SOCKET_VARIABLE,
    show_envvar=True,
    metavar="PID|SOCKET",
    help="Which `vcard run` or `vcard exec` to act on, if there are several.",
)

slot = click.option("--slot", metavar="SLOT", help="A slot's number, its reader's name or its card's profile.")


def parse_atr(text: str) -> bytes:
    """The bytes of an --atr."""
    with contextlib.suppress(ValueError):
        if atr := parse_hex(text):
            return atr
    raise click.UsageError(f"--atr takes pairs of hex digits, not {text!r}.")


def steer(target: str | None, as_json: bool, action: str, **arguments: object) -> None:
    """Send the request and print the answer."""
    from vcard.slots.steering.client import request

    answer = request(target, action, **arguments)
    if as_json:
        click.echo(json.dumps(answer, indent=2))
    else:
        print_status(answer)


def print_status(answer: dict[str, Any]) -> None:
    print_slots([answer] if "reader" in answer else answer.get("slots", []))
    if keypad := answer.get("keypad"):
        ahead = f", {keypad['typed_ahead']} typed ahead" if keypad["typed_ahead"] else ""
        _echo(f"keypad: {keypad['mode']}, {'waiting for an entry' if keypad['waiting'] else 'idle'}{ahead}")
        for line in keypad["display"].splitlines():
            _echo(f"   display: {line}")
    for line in answer.get("notes", []):
        _echo(line)


def print_slots(slots: list[dict[str, Any]]) -> None:
    for state in slots:
        heading = f"{state['slot']}  {state['reader']}: "
        if not (card := state["card"]):
            _echo(heading + "empty")
            continue
        parts = [card["profile"], card["iccsn"] and f"ICCSN {card['iccsn']}", card["file"]]
        _echo(heading + ", ".join(filter(None, parts)))
        if card["secrets"]:
            _echo("   " + ", ".join(f"{name} {value}" for name, value in card["secrets"].items()))
        for fault in state["faults"]:
            _echo(f"   fault: {fault}")


def _echo(line: str) -> None:
    click.echo(printable(line))
