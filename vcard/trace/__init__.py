"""Shows what a card was asked, what it answered and why."""

from vcard.events import Event
from vcard.trace.cautions import CautionSummary, Tally
from vcard.trace.rendering import as_record, explain
from vcard.trace.tracer import Tracer

__all__ = ["CautionSummary", "Event", "Tally", "Tracer", "as_record", "explain"]
