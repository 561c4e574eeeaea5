"""RSA keys that are reused from test to test, since generating them takes longer than the rest of a test."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from cos.crypto.rsa import RsaPrivateKey

MAX_KEYS = 256


class KeyPool:
    """Lends each of its keys once between two calls of `rewound`, and grows as needed, up to `MAX_KEYS`.

    As a `Pki`'s `key_pool` it serves the cards that are made with that object, and never an authority.
    """

    def __init__(self) -> None:
        self._keys: list[RsaPrivateKey] = []
        self._lent = 0
        self._lock = threading.Lock()

    def lend(self, count: int) -> list[RsaPrivateKey]:
        """Return `count` keys that no card has got since the last rewind."""
        from profiles.pki.keys import RsaKeys  # Slow to import, and an instance with card files needs none.

        with self._lock:
            keys = self._keys[self._lent : self._lent + count]
            search = RsaKeys(count - len(keys))
            new = [search.take() for _ in range(count - len(keys))]
            self._keys += new[: MAX_KEYS - len(self._keys)]
            self._lent = min(self._lent + count, len(self._keys))
            return keys + new

    def rewound(self) -> Self:
        """Start lending the same keys again, and return the pool. The cards that got them must be out of use."""
        with self._lock:
            self._lent = 0
        return self

    def withdraw(self) -> None:
        """Remove the keys that are lent now from the pool, because their cards stay in use."""
        with self._lock:
            del self._keys[: self._lent]
            self._lent = 0
