"""Shows what a card was asked, what it answered and why."""

from vcard.trace.rendering import as_record, explain
from vcard.trace.tracer import Tracer

__all__ = ["Tracer", "as_record", "explain"]
