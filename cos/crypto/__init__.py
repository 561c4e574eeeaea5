"""The cryptography of all dialects, for card and terminal alike [gemSpec_COS 6]."""

from collections.abc import Callable

Random = Callable[[int], bytes]


class CryptoError(ValueError):
    """A key, cryptogram, signature or checksum is not valid."""
