"""The error that a user's settings or test PKI can cause."""

from vcard.errors import BadValueError


class ProfileError(BadValueError):
    """A card cannot be made as asked. The message is one line that names the cause and the cure."""
