"""Mends what pcscd shows after a race inside it.

A client's thread that resets a card writes the reader's state without a lock (winscard.c, 1.9.9 to 2.5.1). If the card
comes or goes just then, that overwrites what the polling thread wrote, and pcscd shows a ghost card or none for good.
"""

import threading
from collections.abc import Mapping

from vcard.services.pcsc.native.relay import Relay
from vcard.services.pcsc.service import Daemon

_PAUSES = (0.02, 0.2, 1.0)  # Seconds before each look after a change. The stray write comes when its thread next runs.


def recheck(service: Daemon, relays: Mapping[str, Relay], changed: threading.Event, closed: threading.Event) -> None:
    """Runs until both events are set."""
    while changed.wait() and not closed.wait(_PAUSES[0]):
        changed.clear()
        _look(service, relays)
        for pause in _PAUSES[1:]:
            if closed.is_set() or changed.wait(pause):
                break
            _look(service, relays)
        if closed.is_set():
            return


def _look(service: Daemon, relays: Mapping[str, Relay]) -> None:
    changes = {name: relay.settled_change() for name, relay in relays.items()}
    for name, state in service.states().items():
        if (change := changes.get(name)) is not None:
            relays[name].correct(change, has_card=state.has_card, unresponsive=state.unresponsive)
