"""The errors that vcard raises on purpose. Each message is one line that names the cause and the cure.

This module imports nothing, because the pytest plugin needs it before it may touch `cos` or `profiles`. Those two
take the root from here, which is the one exception to the direction of imports.
"""


class Error(Exception):
    """The root of `VcardError`, `ProfileError` and `TerminalError`."""


class VcardError(Error):
    """Something the user can put right, other than a card's settings or a card's refusal."""


class BadValueError(Error):
    """A value is wrong in itself. A bad setting raises the subclass `ProfileError`, and any other `ArgumentError`."""


class ArgumentError(VcardError, BadValueError):
    """An argument, an option or a member of a request is wrong in itself."""


class NotFoundError(VcardError):
    """There is no such slot, file or service."""


class WrongStateError(VcardError):
    """The request is sound, but not as things stand: the slot is full, say, or the file is in use."""


class LimitError(WrongStateError):
    """A stated limit on clients or on waiting things is reached."""
