"""What every command gets from the command-line frame."""

import errno
import os
import subprocess

import click
import pytest

from profiles.errors import ProfileError
from tests.support.pcsc import VCARD, environment
from vcard import VcardError, cli


@pytest.mark.parametrize(
    ("error", "status", "line"),
    [
        (VcardError("cause; cure"), 1, "vcard: cause; cure\n"),
        (ProfileError("two\nlines \x1b[2J"), 1, "vcard: two lines \\x1b[2J\n"),
        (OSError(errno.ENOSPC, "No space left on device", "a.json"), 1, "vcard: a.json: No space left on device\n"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_a_failure_becomes_one_line_and_a_status(error, status, line, monkeypatch, capsys):
    @click.command()
    def failing():
        raise error

    monkeypatch.setattr(cli.program, "get_command", lambda context, name: failing)
    with pytest.raises(SystemExit) as end:
        cli.main(["failing"])
    assert (end.value.code, capsys.readouterr().err) == (status, line)


def test_an_unknown_command_points_to_the_help(capsys):
    with pytest.raises(SystemExit) as end:
        cli.main(["rnu"])
    assert end.value.code == 2
    assert "vcard --help" in capsys.readouterr().err


def test_a_closed_pipe_ends_it_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    result = subprocess.run([*VCARD, "--help"], stdout=writing, stderr=subprocess.PIPE, env=environment())
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, b"")
