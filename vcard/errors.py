"""The error that the command line prints as one line."""


class VcardError(Exception):
    """Something the user can put right. The message names the cause and the cure."""
