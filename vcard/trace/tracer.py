"""Writes the exchanges of any number of cards to one stream."""

import contextlib
import json
import sys
import threading
from datetime import datetime
from typing import TextIO

from cos.engine import Exchange
from vcard.events import AnyEvent, CardReset, Event, Exchanged, FaultStruck, Traced, source_of
from vcard.system.printable import printable
from vcard.trace.rendering import event_record, event_text


class Tracer:
    """`source` says which card an entry is about. Observe a card with `functools.partial(tracer.exchange, source)`."""

    def __init__(self, stream: TextIO, *, json_lines: bool = False, show_pins: bool = False) -> None:
        self._stream: TextIO | None = stream
        self._json_lines = json_lines
        self._show_pins = show_pins
        self._lock = threading.Lock()

    @property
    def is_on_terminal(self) -> bool:
        """Whether someone sees the trace as it is written."""
        return self._stream is not None and self._stream.isatty()

    def observe(self, event: AnyEvent) -> None:
        """Write the event if the trace shows its kind. Subscribe this to a stream of events."""
        if isinstance(event, Traced):
            self._trace(source_of(event), event)

    def exchange(self, source: str, exchange: Exchange) -> None:
        """Write a command and its answer."""
        self._trace(source, Exchanged(0, exchange))

    def reset(self, source: str, atr: bytes) -> None:
        """Write that a card was reset."""
        self._trace(source, CardReset(0, atr))

    def fault(self, source: str, fault: object, apdu: bytes) -> None:
        """Write that a fault strikes this command, which the card may never see."""
        self._trace(source, FaultStruck(0, fault, apdu))

    def event(self, event: Event) -> None:
        """Write what a service has told."""
        self._trace(event.source, event)

    def _trace(self, source: str, event: Traced) -> None:
        now = datetime.now()
        if self._json_lines:
            self._write(json.dumps(event_record(event, source, now, show_pins=self._show_pins)))
        else:
            text = event_text(event, show_pins=self._show_pins)
            self._write(f"{now.time().isoformat('milliseconds')} {printable(source)}: {text}")

    def _write(self, entry: str) -> None:
        """The card has acted by now, so a trace that cannot be written must not keep its answer back."""
        with self._lock:
            if self._stream is None:
                return
            try:
                self._stream.write(entry + "\n")
                self._stream.flush()
            except OSError as error:
                self._stream = None
                with contextlib.suppress(OSError):
                    print(f"vcard: the trace ends here, since it cannot be written: {error.strerror}", file=sys.stderr)
