"""Changes to persistent state: all of a transaction's take effect, or none [gemSpec_COS 14.1]."""

from collections.abc import Callable

from cos.model.objects import CardObject
from cos.model.system import ObjectSystem


class StoreError(Exception):
    """The store could not keep the card's state, and still holds the state before."""


Store = Callable[[ObjectSystem], None]


class Memory:
    def __init__(self, system: ObjectSystem, store: Store | None) -> None:
        self._system = system
        self._store = store
        self.undo: list[tuple[object, str, object]] = []

    def write(self, target: CardObject | ObjectSystem, changes: dict[str, object]) -> None:
        for name, value in changes.items():
            self.undo.append((target, name, getattr(target, name)))
            setattr(target, name, value)

    def commit(self) -> None:
        """Keep the changes, or raise StoreError and leave them to be rolled back."""
        if self._store:
            self._store(self._system)
        self.undo.clear()

    def roll_back(self) -> None:
        while self.undo:
            setattr(*self.undo.pop())
