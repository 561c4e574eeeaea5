"""What cards and services did during a test: for the report of a failure, and for `vcard_strict`."""

from collections import deque
from collections.abc import Iterator, Sequence

from vcard.events import AnyEvent, Event, Exchanged
from vcard.slots.rig import Rig
from vcard.slots.slot import Slot, unstruck_notices
from vcard.trace import CautionSummary, explain
from vcard.trace.rendering import explain_event

LAST_EXCHANGES = 100

_KEPT_THE_GIL = (
    "The reader gave up on a call that vcard did not get to answer. A client in this process has probably kept "
    "Python's GIL while it waited, as PyKCS11 and ctypes.PyDLL do; "
    "set `vcard_isolated = true` in pytest's configuration."
)


class Log:
    """The record of one fixture's instance.

    Subscribe `observe` to the instance's events, and pass its rig to `watch`.
    """

    def __init__(self) -> None:
        self._rigs: list[Rig] = []
        self._events: deque[Event] = deque(maxlen=LAST_EXCHANGES)
        self._cautioned: deque[Exchanged | Event] = deque()
        self._missed_before = 0

    def watch(self, rig: Rig) -> None:
        """Have the rig's slots record their exchanges. Call this again if the rig gets other slots."""
        if rig not in self._rigs:
            self._rigs.append(rig)
        for slot in rig.slots:
            slot.record()

    def observe(self, event: AnyEvent) -> None:
        """Keep the services' events, and every event or exchange that has a caution."""
        if isinstance(event, Event):
            self._events.append(event)
        if (isinstance(event, Event) and event.cautions) or (isinstance(event, Exchanged) and event.exchange.cautions):
            self._cautioned.append(event)

    def begin_test(self) -> None:
        """Forget earlier events.

        Cautions are kept, so that a shared fixture's count against the test that set it up.
        """
        self._events.clear()
        self._missed_before = self._missed_calls()

    def sections(self) -> list[tuple[str, str]]:
        """The titles and texts for a failure's report."""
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
        """Return a summary of the cautions since the last call, or "" if all of them are allowed."""
        cautions = CautionSummary(allowed)
        while self._cautioned:
            cautions.observe(self._cautioned.popleft())
        return cautions.summary() if cautions else ""

    def unstruck_notices(self) -> list[str]:
        """A line for each fault that has never struck."""
        return unstruck_notices(slot for rig in self._rigs for slot in rig.slots)

    def _missed_calls(self) -> int:
        return sum(slot.backend.missed_calls for rig in self._rigs for slot in rig.slots)


def trace_sections(rig: Rig) -> Iterator[tuple[str, str]]:
    """The last exchanges and the faults of each slot that has any."""
    return ((f"APDU trace of {slot}", text) for slot in rig.slots if (text := _trace(slot)))


def _trace(slot: Slot) -> str:
    lines = [explain(each) for each in slot.exchanges[-LAST_EXCHANGES:]]
    if len(slot.exchanges) > LAST_EXCHANGES:
        lines.insert(0, f"… {len(slot.exchanges) - LAST_EXCHANGES} earlier exchanges")
    lines += [f"fault that struck: {fault}" for fault in slot.struck]
    lines += [f"fault that is still waiting: {fault}" for fault in slot.faults]
    lines += [f"fault that left with its card: {fault}" for fault in slot.backend.missed_faults]
    return "\n".join(lines)
