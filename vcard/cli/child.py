"""Runs the user's command, the one after `--`."""

from collections.abc import Mapping, Sequence

import click

from vcard.system.platform import environment_as_given, run_in_foreground

NOT_EXECUTABLE = 126
NOT_FOUND = 127


class CannotRun(click.ClickException):
    """The command cannot be started. The exit status is a shell's."""

    def __init__(self, program: str, error: OSError) -> None:
        super().__init__(f"cannot run {program}: {error.strerror}; check the command after --")
        self.exit_code = NOT_FOUND if isinstance(error, FileNotFoundError) else NOT_EXECUTABLE  # type: ignore[misc]


def run_child(command: Sequence[str], variables: Mapping[str, str]) -> int:
    """Run the command with these further variables, and return its exit status."""
    try:
        return run_in_foreground(command, {**environment_as_given(), **variables})
    except OSError as error:
        raise CannotRun(command[0], error) from None
