"""The trace options of `run`, `exec` and `apdu`."""

from __future__ import annotations

import contextlib
import functools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from vcard.cli.options import Command, together

if TYPE_CHECKING:
    from vcard.trace import Tracer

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
    click.option("--show-pins", is_flag=True, help="Do not mask PINs and PUKs, and show session keys."),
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
    from vcard.storage.user_file import open_log

    stream = open_log(path)
    try:
        yield stream
    finally:
        with contextlib.suppress(OSError):  # the tracer has reported what could not be written
            stream.close()
