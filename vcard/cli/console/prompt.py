"""The prompt of `vcard apdu` at a terminal."""

import contextlib
import importlib
from collections.abc import Iterator

import click
import platformdirs

from vcard.cli.console.dialogue import Dialogue
from vcard.cli.console.script import parse_line
from vcard.errors import VcardError
from vcard.system.printable import printable
from vcard.trace.masking import MASK, mask_command

HISTORY_LENGTH = 1000

_CTRL_D = "\x04"  # A Windows console passes it on as a letter, once Enter is pressed.
_HELP = "Type an APDU in hex, or reset. The arrow keys recall earlier lines; Ctrl-D or quit ends."


def converse(dialogue: Dialogue, name: str) -> None:
    """A mistake costs one line, not the card's security status."""
    click.echo(_HELP)
    with _history():
        while True:
            try:
                line = input(f"{name}> ")
                word = line.strip().lower()
                if word in ("quit", "exit", _CTRL_D):
                    return
                if word in ("help", "?"):
                    click.echo(_HELP)
                elif (step := parse_line(line, "not sent")) is not None:
                    click.echo(dialogue.answer(step))
            except VcardError as error:
                click.echo(printable(str(error)), err=True)
            except KeyboardInterrupt:
                click.echo()
            except EOFError:
                click.echo()
                return


@contextlib.contextmanager
def _history() -> Iterator[None]:
    """The history is a comfort: without readline or a writable folder the prompt works all the same."""
    try:
        readline = importlib.import_module("readline")  # By name, since Windows has none.
    except ImportError:
        yield
        return
    path = platformdirs.user_state_path("vcard") / "apdu-history"
    with contextlib.suppress(OSError):
        readline.read_history_file(path)
    try:
        yield
    finally:
        for index in reversed(range(readline.get_current_history_length())):
            if not _fit_to_keep(readline.get_history_item(index + 1) or ""):
                readline.remove_history_item(index)
        readline.set_history_length(HISTORY_LENGTH)
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            readline.write_history_file(path)


def _fit_to_keep(line: str) -> bool:
    """A line with a PIN can be recalled until the prompt ends, but is not written to disk. Nor is a mistyped one."""
    try:
        step = parse_line(line, "history")
    except VcardError:
        return False
    return not isinstance(step, bytes) or MASK not in mask_command(step)
