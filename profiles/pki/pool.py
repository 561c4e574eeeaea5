"""RSA keys that recur from test to test, since finding them takes longer than all else in a test."""

import threading
from typing import Self

from cos.crypto.rsa import RsaPrivateKey
from profiles.pki.keys import RsaKeys


class KeyPool:
    """Lends each of its keys once between two calls of `rewound`, and grows as needed.

    As a `Pki`'s `key_pool` it serves the cards that are made with that object, and never an authority.
    """

    def __init__(self) -> None:
        self._keys: list[RsaPrivateKey] = []
        self._lent = 0
        self._lock = threading.Lock()

    def lend(self, count: int) -> list[RsaPrivateKey]:
        with self._lock:
            lacking = max(self._lent + count - len(self._keys), 0)
            search = RsaKeys(lacking)
            self._keys += [search.take() for _ in range(lacking)]
            self._lent += count
            return self._keys[self._lent - count : self._lent]

    def rewound(self) -> Self:
        """Lend the same keys again. The cards that got them must be out of use."""
        with self._lock:
            self._lent = 0
        return self

    def withdraw(self) -> None:
        """Never lend again what is lent now, since its cards stay in use."""
        with self._lock:
            del self._keys[: self._lent]
            self._lent = 0
