"""An instance's events as server-sent events [WHATWG HTML 9.2]."""

import json
import time
from collections.abc import Iterator

from vcard.events import DisplayChanged, InstanceReset, Notice, SlotChanged
from vcard.history import Entry, Follower

_LOOK_INTERVAL = 0.25  # Seconds until a client that has left gives up its place.
_PAUSE = 0.02  # Seconds in which further events gather, since waking for each would slow the cards.
_SIGN_OF_LIFE = 15.0  # Seconds of silence after which a comment keeps proxies from hanging up.
_NAMES: dict[type, str] = {SlotChanged: "slot", DisplayChanged: "display", InstanceReset: "reset", Notice: "notice"}


class EventBody:
    """The body of `GET /api/events`."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower

    def __iter__(self) -> Iterator[bytes]:
        yield b": vcard\n\n"  # Some clients hold back the head until the body begins.
        last_word = time.monotonic()
        while taken := self._follower.take(_LOOK_INTERVAL):
            entries, dropped = taken
            if dropped:
                yield f"event: gap\ndata: {json.dumps({'dropped': dropped})}\n\n".encode()
            if entries:
                yield b"".join(map(_message, entries))
                time.sleep(_PAUSE)
                last_word = time.monotonic()
            elif time.monotonic() - last_word > _SIGN_OF_LIFE:
                last_word = time.monotonic()
                yield b":\n\n"
            else:
                yield b""

    def close(self) -> None:
        """Collect no more."""
        self._follower.close()


def _message(entry: Entry) -> bytes:
    number = f"id: {entry.id}\n" if entry.id else ""
    return (
        f"event: {_NAMES.get(type(entry.event), 'exchange')}\n{number}data: {json.dumps(entry.record())}\n\n".encode()
    )
