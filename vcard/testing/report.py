"""What a failing test's report shows of its cards."""

from collections.abc import Iterator

from vcard.slots.rig import Rig
from vcard.trace import explain

LAST_EXCHANGES = 100


def trace_sections(rig: Rig) -> Iterator[tuple[str, str]]:
    for slot in rig.slots:
        lines = [explain(each) for each in slot.exchanges[-LAST_EXCHANGES:]]
        if len(slot.exchanges) > LAST_EXCHANGES:
            lines.insert(0, f"… {len(slot.exchanges) - LAST_EXCHANGES} earlier exchanges")
        lines += [f"fault that struck: {fault}" for fault in slot.struck]
        lines += [f"fault that is still waiting: {fault}" for fault in slot.faults]
        if lines:
            yield f"APDU trace of {slot}", "\n".join(lines)
