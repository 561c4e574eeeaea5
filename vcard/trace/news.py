"""The few events that someone who sits before a running vcard is told of, without asking for the trace."""

import contextlib
from datetime import datetime

from cos.wire.status import SW
from vcard.events import AnyEvent, Event, Exchanged, FaultStruck, Notice, Traced, source_of
from vcard.trace.rendering import event_record, record_line

_PIN_COMMANDS = ("VERIFY", "CHANGE REFERENCE DATA", "RESET RETRY COUNTER")


def print_news(event: AnyEvent) -> None:
    """Print a line for a notice, an incident, a fault that strikes and a wrong PIN. Subscribe this to a stream."""
    if isinstance(event, Traced) and _is_news(event):
        line = record_line(event_record(event, source_of(event), datetime.now()))
        with contextlib.suppress(OSError, UnicodeError):  # The card must answer even if the terminal has gone.
            print(f"{line}\n", end="", flush=True)


def _is_news(event: Traced) -> bool:
    if isinstance(event, Event):
        return event.kind == "incident"
    if not isinstance(event, Exchanged):
        return isinstance(event, Notice | FaultStruck)
    exchange = event.exchange
    return exchange.name in _PIN_COMMANDS and (exchange.status & 0xFFF0 == SW.COUNTER or exchange.status == SW.BLOCKED)
