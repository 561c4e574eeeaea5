"""What the assembly knows of a service."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vcard.slots.steering.actions import Action, Json
    from vcard.trace import Event


class Service:
    """It listens from its construction until `close`."""

    def __init__(self) -> None:
        self.environment: dict[str, str] = {}
        """The variables that lead a command to it."""
        self.actions: dict[str, Action] = {}
        """Steering actions of its own, by name."""
        self.observers: list[Callable[[Event], None]] = []

    def report(self) -> Json:
        """Its members in the answer to `status`. The lines in `notes` are printed for people."""
        return {}

    def tell(self, event: Event) -> None:
        for observer in self.observers:
            observer(event)

    def close(self) -> None:
        raise NotImplementedError
