"""Shows what a card was asked, what it answered and why."""

from vcard.trace.cautions import Tally
from vcard.trace.events import Event
from vcard.trace.rendering import as_record, explain
from vcard.trace.tracer import Tracer

__all__ = ["Event", "Tally", "Tracer", "as_record", "explain"]
