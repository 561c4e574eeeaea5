"""Writes the exchanges of any number of cards to one stream."""

import contextlib
import json
import sys
import threading
from collections.abc import Mapping
from datetime import datetime
from typing import TextIO

from cos.engine import Exchange
from vcard.system.printable import printable
from vcard.trace.events import Event
from vcard.trace.masking import mask_command
from vcard.trace.rendering import as_record, caution_records, explain, explain_event, explain_reset


class Tracer:
    """`source` says which card an entry is about. Observe a card with `functools.partial(tracer.exchange, source)`."""

    def __init__(self, stream: TextIO, *, json_lines: bool = False, show_pins: bool = False) -> None:
        self._stream: TextIO | None = stream
        self._json_lines = json_lines
        self._show_pins = show_pins
        self._lock = threading.Lock()

    def exchange(self, source: str, exchange: Exchange) -> None:
        if self._json_lines:
            self._write_record(source, {"event": "command", **as_record(exchange, show_pins=self._show_pins)})
        else:
            self._write_text(source, explain(exchange, show_pins=self._show_pins))

    def reset(self, source: str, atr: bytes) -> None:
        if self._json_lines:
            self._write_record(source, {"event": "reset", "atr": atr.hex().upper()})
        else:
            self._write_text(source, explain_reset(atr))

    def fault(self, source: str, fault: object, apdu: bytes) -> None:
        """A fault strikes this command, which the card may never see."""
        command = apdu.hex().upper() if self._show_pins else mask_command(apdu)
        if self._json_lines:
            self._write_record(source, {"event": "fault", "fault": str(fault), "wire_command": command})
        else:
            self._write_text(source, f"fault: {printable(str(fault))}\n  > {command}")

    def event(self, event: Event) -> None:
        if self._json_lines:
            cautions = caution_records(event.cautions)
            self._write_record(event.source, {"event": event.kind, **event.details, "cautions": cautions})
        else:
            self._write_text(event.source, explain_event(event))

    def _write_record(self, source: str, record: Mapping[str, object]) -> None:
        time = datetime.now().astimezone().isoformat(timespec="milliseconds")
        self._write(json.dumps({"time": time, "source": source, **record}))

    def _write_text(self, source: str, text: str) -> None:
        self._write(f"{datetime.now().time().isoformat('milliseconds')} {printable(source)}: {text}")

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
