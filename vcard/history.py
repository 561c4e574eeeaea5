"""Keeps an instance's latest events, for clients that ask afterwards and for those that follow them live."""

from __future__ import annotations

import itertools
import threading
import time
from collections import deque
from datetime import UTC, datetime
from typing import Any, NamedTuple

from vcard.errors import LimitError
from vcard.events import AnyEvent, Event, Exchanged, FaultStruck, Notice, Traced, source_of

MAX_EXCHANGES = 10_000
MAX_BYTES = 16 * 1024 * 1024
MAX_FOLLOWERS = 32


class Entry(NamedTuple):
    """An event with its time. Only those of the trace are numbered, and the others have the `id` 0."""

    id: int
    time: float
    event: AnyEvent
    size: int

    def record(self) -> dict[str, Any]:
        """The event as JSON values, with PINs masked."""
        from vcard.trace.rendering import event_record

        event = self.event
        if not isinstance(event, Traced):
            return event._asdict()
        record = event_record(event, source_of(event), datetime.fromtimestamp(self.time, UTC))
        return {"id": self.id, "slot": getattr(event, "slot", None), **record}


class _Backlog:
    """Entries up to a count and a size, beyond which the oldest go."""

    def __init__(self) -> None:
        self.entries: deque[Entry] = deque()
        self.dropped = 0
        self._size = 0

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        self._size += entry.size
        while len(self.entries) > MAX_EXCHANGES or self._size > MAX_BYTES:
            self._size -= self.entries.popleft().size
            self.dropped += 1

    def since(self, after: int) -> list[Entry]:
        return list(itertools.takewhile(lambda entry: entry.id > after, reversed(self.entries)))[::-1]


class History:
    """Subscribe `observe` to a stream of events. It never waits for a client, and renders nothing until asked."""

    def __init__(self) -> None:
        self._last_id = 0
        self._kept = _Backlog()
        self._notices = _Backlog()  # They have their own limits, so that they never push out an exchange.
        self._followers: dict[Follower, _Backlog] = {}
        self._changed = threading.Condition()

    def observe(self, event: AnyEvent) -> None:
        """Keep the event if the trace would show it, and pass it to the followers."""
        with self._changed:
            if isinstance(event, Traced):
                self._last_id += 1
                entry = Entry(self._last_id, time.time(), event, _size(event))
                (self._notices if isinstance(event, Notice) else self._kept).add(entry)
            else:
                entry = Entry(0, time.time(), event, 0)
            if self._followers:
                for backlog in self._followers.values():
                    backlog.add(entry)
                self._changed.notify_all()

    def since(self, after: int, *, notices: bool = False) -> tuple[list[Entry], int]:
        """The kept entries whose id is greater, and how many such were dropped for the limits."""
        with self._changed:
            entries, noticed = self._kept.since(after), self._notices.since(after)
            missing = max(0, self._last_id - after - len(entries) - len(noticed))
            if not notices:
                return entries, min(self._kept.dropped, missing)
            return sorted(entries + noticed), min(self._kept.dropped + self._notices.dropped, missing)

    def clear(self) -> None:
        """Forget the kept entries. The ids go on rising."""
        with self._changed:
            self._kept, self._notices = _Backlog(), _Backlog()

    def follow(self, after: int | None = None) -> Follower:
        """Collect all events from now on, and with `after` also the kept ones whose id is greater."""
        with self._changed:
            if len(self._followers) >= MAX_FOLLOWERS:
                raise LimitError(f"{MAX_FOLLOWERS} clients follow the events already; close one of them")
            follower = Follower(self)
            backlog = self._followers[follower] = _Backlog()
            if after is not None:
                entries, backlog.dropped = self.since(after, notices=True)
                for entry in entries:
                    backlog.add(entry)
            return follower

    def _take(self, follower: Follower, timeout: float) -> tuple[list[Entry], int] | None:
        with self._changed:
            self._changed.wait_for(
                lambda: follower not in self._followers or self._followers[follower].entries, timeout
            )
            if (backlog := self._followers.get(follower)) is None:
                return None
            self._followers[follower] = _Backlog()
            return list(backlog.entries), backlog.dropped

    def _leave(self, follower: Follower) -> None:
        with self._changed:
            self._followers.pop(follower, None)
            self._changed.notify_all()


class Follower:
    """One client's view of the events. If it is slow, it misses the oldest, and is told how many."""

    def __init__(self, history: History) -> None:
        self._history = history

    def take(self, timeout: float) -> tuple[list[Entry], int] | None:
        """Wait for entries, and return them with the number of those missed before them; or None once closed."""
        return self._history._take(self, timeout)

    def close(self) -> None:
        """Collect no more."""
        self._history._leave(self)


def _size(event: Traced) -> int:
    """Roughly how many bytes the event holds. An exchange counts twice, since it keeps the plain text too."""
    if isinstance(event, Exchanged):
        return 2 * (len(event.exchange.apdu) + len(event.exchange.answer))
    if isinstance(event, Event):
        return len(event.text) + sum(len(value) for value in event.details.values() if isinstance(value, str))
    if isinstance(event, Notice):
        return len(event.text)
    return len(event.apdu) + len(str(event.fault)) if isinstance(event, FaultStruck) else 0
