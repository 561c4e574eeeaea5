"""The trace options of `run`, `exec` and `apdu`."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from vcard.cli.options import Command, together
from vcard.errors import VcardError

if TYPE_CHECKING:
    from vcard.trace import Tracer

_OWNER_ONLY = 0o600
_OPTIONS = together(
    click.option("--trace", is_flag=True, help="Explain each command and its answer on standard error."),
    click.option(
        "--trace-file",
        type=click.Path(dir_okay=False, path_type=Path),
        metavar="FILE",
        help="Append the trace to this file instead.",
    ),
    click.option(
        "--trace-format",
        type=click.Choice(["text", "json"], case_sensitive=False),
        help="Trace as text or as JSON Lines. Default: json if FILE ends in .jsonl.",
    ),
    click.option("--show-pins", is_flag=True, help="Do not mask PINs and PUKs."),
)


def trace_options(command: Command) -> Command:
    """Add the options to a command, which gets them as `tracer`: a Tracer, or None if no trace is wanted."""

    @functools.wraps(command)
    def traced(
        *arguments: Any, trace: bool, trace_file: Path | None, trace_format: str | None, show_pins: bool, **others: Any
    ) -> None:
        with contextlib.ExitStack() as stack:
            tracer: Tracer | None = None
            if trace or trace_file or trace_format:
                from vcard import trace as tracing

                stream = stack.enter_context(_appending(trace_file)) if trace_file else sys.stderr
                by_name = trace_file is not None and trace_file.suffix.lower() == ".jsonl"
                json_lines = trace_format == "json" if trace_format else by_name
                tracer = tracing.Tracer(stream, json_lines=json_lines, show_pins=show_pins)
            command(*arguments, tracer=tracer, **others)

    return _OPTIONS(traced)


@contextlib.contextmanager
def _appending(path: Path) -> Iterator[TextIO]:
    try:
        if _is_card_file(path):
            raise VcardError(f"{path} is a card file, which the trace would damage; give --trace-file another name")
        descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, _OWNER_ONLY)
    except OSError as error:
        raise VcardError(f"cannot write the trace to {path}: {error.strerror}; check the folder") from None
    stream = os.fdopen(descriptor, "a", encoding="utf-8")
    try:
        yield stream
    finally:
        with contextlib.suppress(OSError):  # the tracer has reported what could not be written
            stream.close()


def _is_card_file(path: Path) -> bool:
    from vcard.storage.cardfile import read_card_file

    try:
        return path.is_file() and read_card_file(path) is not None
    except VcardError:
        return False
