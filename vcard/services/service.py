"""What an instance knows of a service."""

from collections.abc import Callable
from typing import Any

from vcard.events import Event, EventStream

Json = dict[str, Any]


class Service:
    """It listens from its construction until `close`."""

    def __init__(self) -> None:
        self.environment: dict[str, str] = {}
        """The variables that lead a command to it."""
        self.events = EventStream()
        self.observers: list[Callable[[Event], None]] = []  # For programs of release 0.2. vcard uses `events`.

    def report(self) -> Json:
        """Its members in the answer to `status`. The lines in `notes` are printed for people."""
        return {}

    def check(self) -> None:
        """Raise `WrongStateError` with the reason if clients cannot use it now."""

    def reset(self) -> None:
        """Forget what tests have done to it. The slots are empty meanwhile, except for cards that always stay."""

    def tell(self, event: Event) -> None:
        """Publish an event, for the trace and `--strict`."""
        self.events.publish(event)
        for observer in self.observers:
            observer(event)

    def close(self) -> None:
        """Stop listening, and end the connections."""
        raise NotImplementedError
