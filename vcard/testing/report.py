"""What cards and services did during a test: for the report of a failure, and for `vcard_strict`."""

import functools
from collections import deque
from collections.abc import Iterator, Sequence

from cos.engine import Exchange
from vcard.slots.rig import Rig
from vcard.slots.slot import Slot
from vcard.trace import Event, Tally, explain
from vcard.trace.rendering import explain_event

LAST_EXCHANGES = 100

_KEPT_THE_GIL = (
    "The reader gave up on a call that vcard did not get to answer. A client in this process has probably kept "
    "Python's GIL while it waited, as PyKCS11 and ctypes.PyDLL do; "
    "set `vcard_isolated = true` in pytest's configuration."
)


class Log:
    def __init__(self) -> None:
        self._rigs: list[Rig] = []
        self._events: deque[Event] = deque(maxlen=LAST_EXCHANGES)
        self._cautioned: deque[tuple[str, Exchange] | Event] = deque()
        self._missed_before = 0

    def watch(self, rig: Rig) -> None:
        """Call it before cards go in, and again if the rig gets other slots."""
        if rig not in self._rigs:
            self._rigs.append(rig)
        for slot in rig.slots:
            slot.record()
            slot.observers.append(functools.partial(self._exchange, f"slot {slot.index}"))

    def event(self, event: Event) -> None:
        self._events.append(event)
        if event.cautions:
            self._cautioned.append(event)

    def begin_test(self) -> None:
        """Cautions stay: those of a shared fixture count for the test that set it up."""
        self._events.clear()
        self._missed_before = self._missed_calls()

    def sections(self) -> list[tuple[str, str]]:
        found = [section for rig in self._rigs for section in trace_sections(rig)]
        events = list(self._events)
        for source in dict.fromkeys(event.source for event in events):
            found.append(
                (f"trace of {source}", "\n".join(explain_event(each) for each in events if each.source == source))
            )
        if self._missed_calls() > self._missed_before:
            found.append(("vcard_pcsc", _KEPT_THE_GIL))
        return found

    def take_cautions(self, allowed: Sequence[str] = ()) -> str:
        """Sum up those that have come up since the last call. The text is empty if all are allowed."""
        tally = Tally(allowed)
        while self._cautioned:
            entry = self._cautioned.popleft()
            if isinstance(entry, Event):
                tally.event(entry)
            else:
                tally.exchange(*entry)
        return tally.summary() if tally else ""

    def _exchange(self, source: str, exchange: Exchange) -> None:
        if exchange.cautions:
            self._cautioned.append((source, exchange))

    def _missed_calls(self) -> int:
        return sum(getattr(slot, "missed_calls", 0) for rig in self._rigs for slot in rig.slots)


def trace_sections(rig: Rig) -> Iterator[tuple[str, str]]:
    return ((f"APDU trace of {slot}", text) for slot in rig.slots if (text := _trace(slot)))


def _trace(slot: Slot) -> str:
    lines = [explain(each) for each in slot.exchanges[-LAST_EXCHANGES:]]
    if len(slot.exchanges) > LAST_EXCHANGES:
        lines.insert(0, f"… {len(slot.exchanges) - LAST_EXCHANGES} earlier exchanges")
    lines += [f"fault that struck: {fault}" for fault in slot.struck]
    lines += [f"fault that is still waiting: {fault}" for fault in slot.faults]
    return "\n".join(lines)
