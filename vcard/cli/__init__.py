"""The `vcard` program: finds the command and turns expected failures into one line."""

import errno
import importlib
import io
import os
import pkgutil
import re
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from vcard.cli import commands
from vcard.errors import Error
from vcard.system.platform import is_broken_pipe
from vcard.system.printable import printable
from vcard.system.signals import BROKEN_PIPE, INTERRUPTED, unwinding_on_signals

FAILURE = 1
_NO_MEMORY = "there is not enough memory; raise the cap on it (ulimit -v)"
_NO_MEMORY_FOR_LIBRARY = re.compile("failed to map segment|cannot map zero-fill|Cannot allocate memory")


class LazyGroup(click.Group):
    """Imports only the command that was asked for: a module in `commands`, or else an action's."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        from vcard.cli.steering import commands_of

        return sorted({*_modules(), *commands_of()})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _modules():
            from vcard.cli.steering import commands_of

            return commands_of().get(cmd_name)
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        command.name = cmd_name
        return command


def _modules() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(commands.__path__)]


class _ClosedOutput(io.RawIOBase):
    """Stands in for a standard output that the caller has closed, where Python would put None."""

    def writable(self) -> bool:
        return True

    def write(self, data: object) -> int:
        if not data:
            return 0
        raise OSError(errno.EBADF, "standard output is closed; redirect it to /dev/null instead")


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="vcard-pcsc", prog_name="vcard")
def program() -> None:
    """Virtual smart cards for PC/SC software.

    CARD is a profile name (a fresh card in memory) or a card file (changes persist). Settings and the
    interface go after a colon: egk:last_name=Müller,pin_state=blocked or anna.json:contactless.
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command and exit with its status."""
    if sys.stdout is None:
        sys.stdout = io.TextIOWrapper(_ClosedOutput(), "utf-8", write_through=True)
    elif isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may have letters that a legacy code page lacks.
    sys.exit(_run(arguments))


def _run(arguments: Sequence[str] | None) -> int:
    try:
        words = list(sys.argv[1:] if arguments is None else arguments)
        with unwinding_on_signals(click.exceptions.Exit), program.make_context("vcard", words) as context:
            program.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as request:
        return request.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else "vcard"
        return _report(f"{_sentence(error.format_message())} See `{path} --help`.", error.exit_code)
    except click.ClickException as error:
        return _report(error.format_message(), error.exit_code)
    except (KeyboardInterrupt, click.Abort):
        return INTERRUPTED
    except OSError as error:
        if is_broken_pipe(error):
            # Python flushes standard output once more on exit, which would fail again, loudly.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return BROKEN_PIPE
        subject = f"{error.filename}: " if error.filename else ""
        return _report(f"{subject}{error.strerror or error}")
    except Error as error:
        return _report(str(error))
    except MemoryError:
        return _report(_NO_MEMORY)
    except ImportError as error:
        if not _NO_MEMORY_FOR_LIBRARY.search(str(error)):
            raise
        return _report(f"{error}; raise the cap on memory (ulimit -v), or install vcard where programs may run")
    return 0


def _sentence(message: str) -> str:
    return message if message.endswith((".", "?", "?)")) else f"{message}."


def _report(message: str, status: int = FAILURE) -> int:
    line = " ".join(part.strip() for part in message.splitlines())
    click.echo(f"vcard: {printable(line)}", err=True)
    return status
