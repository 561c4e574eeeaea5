"""Runs the `vcard` program in this process."""

import contextlib
import io
import sys
from typing import NamedTuple
from unittest import mock

import pytest

from tests.support.cards import fresh
from vcard.cli import main


class Result(NamedTuple):
    """Has the attributes of a finished process, so that `tests.support.pcsc.refusal` takes it."""

    returncode: int
    output: bytes
    stderr: str

    @property
    def stdout(self):
        return self.output.decode()


def invoke(*arguments, stdin=b"", check=True):
    output, errors = io.TextIOWrapper(io.BytesIO(), "utf-8", newline="\n"), io.StringIO()
    with (
        mock.patch.object(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin)))),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(errors),
        pytest.raises(SystemExit) as ending,
    ):
        main([str(argument) for argument in arguments])
    output.flush()
    assert not (check and ending.value.code), errors.getvalue()
    return Result(ending.value.code, output.buffer.getvalue(), errors.getvalue())


def card_file(folder, profile, **settings):
    path = folder / f"{profile}.card"
    fresh(profile, **settings).save(path)
    return path
