"""`vcard keypad`."""

import click

from vcard.cli import options, steering


@click.command()
@click.argument("digits", nargs=-1, metavar="[DIGITS]...")
@click.option("--ok", is_flag=True, help="Press OK alone.")
@click.option("--cancel", is_flag=True, help="Press the cancel key.")
@click.option("--timeout", is_flag=True, help="Let the time for an entry run out.")
@steering.instance
@options.as_json
def command(digits: tuple[str, ...], instance: str | None, as_json: bool, **keys: bool) -> None:
    """Type on a running vcard's keypad.

    Each DIGITS is one entry, confirmed with OK: a PIN change takes the old PIN and twice the new one. A key follows
    the digits. What is typed ahead waits for the next prompt.
    """
    pressed = [key for key, is_pressed in keys.items() if is_pressed]
    if len(pressed) > 1 or not (digits or pressed):
        raise click.UsageError("Give the digits to type, or one of --ok, --cancel and --timeout.")
    steering.steer(instance, as_json, "keypad", digits=digits, key=pressed[0] if pressed else None)
