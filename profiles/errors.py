"""The error that a user's settings or test PKI can cause."""


class ProfileError(Exception):
    """A card cannot be made as asked. The message is one line that names the cause and the cure."""
