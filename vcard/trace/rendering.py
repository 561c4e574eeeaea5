"""One exchange as a record for programs, and as text for people."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, NotRequired, TypedDict

from cos.engine import Caution, Exchange
from cos.model.access.modes import Mode
from cos.wire.apdu import Command
from cos.wire.meanings import meaning
from cos.wire.secure import mac_and_input
from vcard.events import CardReset, Event, Exchanged, FaultStruck, Notice, Traced
from vcard.system.printable import printable
from vcard.trace.clauses import clause_of
from vcard.trace.masking import mask_command, mask_pin_blocks, spell

_STATUS_DIGITS = 4
_SESSION_LABELS = {
    "shared_secret": "shared secret",
    "enc_key": "encryption key",
    "mac_key": "MAC key",
    "counter": "counter",
    "mac_input": "MAC input",
    "mac": "expected MAC",
}


class Record(TypedDict):
    """An exchange as JSON values; docs/guides/trace.md explains the members."""

    name: str
    object: str | None
    channel: int | None
    secure: bool
    command: str
    data: str
    status: str
    meaning: str
    reason: str | None
    wire_command: str
    wire_response: str
    cautions: list[dict[str, str]]
    session: NotRequired[dict[str, str]]


def as_record(exchange: Exchange, *, show_pins: bool = False) -> Record:
    """Return the exchange as JSON values. `command` and `data` are the plain text inside secure messaging."""
    spelling = spell(exchange, show_pins=show_pins)
    reason = exchange.reason
    record = Record(
        name=_name(exchange),
        object=exchange.target,
        channel=exchange.command.channel if exchange.command else None,
        secure=exchange.secure,
        command=spelling.command,
        data=spelling.response[:-_STATUS_DIGITS],
        status=spelling.response[-_STATUS_DIGITS:],
        meaning=meaning(exchange.status),
        reason=reason if show_pins or reason is None else mask_pin_blocks(reason),
        wire_command=spelling.apdu,
        wire_response=spelling.answer,
        cautions=caution_records(exchange.cautions),
    )
    if not exchange.answer:  # A fault has kept it from the client, and the reason gives the card's status word.
        record |= {"status": "", "meaning": "no answer", "wire_response": ""}
    if show_pins and (session := _session_record(exchange)):
        record["session"] = session
    return record


def _session_record(exchange: Exchange) -> dict[str, str]:
    """Whoever has these can read the PINs on the wire, so they are as secret."""
    keys = exchange.session
    if keys is None:
        return {}
    if exchange.secure and not keys.mac:  # The card spends no time on this for a right command.
        mac, mac_input = mac_and_input(Command.parse(exchange.apdu), keys.counter)
        keys = keys._replace(mac=mac, mac_input=mac_input)
    return {name: value.hex().upper() for name in _SESSION_LABELS if (value := getattr(keys, name))}


def caution_records(cautions: Iterable[Caution]) -> list[dict[str, str]]:
    return [{"name": each.name, "clause": each.clause, "advice": each.advice} for each in cautions]


def explain(exchange: Exchange, *, show_pins: bool = False) -> str:
    """Return a few lines that say what was asked, what was answered and why."""
    record = as_record(exchange, show_pins=show_pins)
    answer = " ".join(filter(None, (record["data"], record["status"], record["meaning"])))
    lines = [title(exchange), f"  > {record['command']}", f"  < {answer}"]
    if record["reason"]:
        lines.append(f"  ! {record['reason']}")
    lines += [f"  ? {caution}" for caution in exchange.cautions]
    if record["secure"]:
        lines += [f"  wire > {record['wire_command']}", f"  wire < {record['wire_response']}"]
    lines += [f"  {_SESSION_LABELS[name]:14} {value}" for name, value in record.get("session", {}).items()]
    return "\n".join(map(printable, lines))


def title(exchange: Exchange) -> str:
    parts = [" ".join(filter(None, (_name(exchange), exchange.target)))]
    if exchange.command and exchange.command.channel:
        parts.append(f"channel {exchange.command.channel}")
    if exchange.secure:
        parts.append("secure messaging")
    return ", ".join(parts)


def event_record(event: Traced, source: str, time: datetime, *, show_pins: bool = False) -> dict[str, Any]:
    """Return any event of the trace as JSON values."""
    head = {"time": time.astimezone().isoformat(timespec="milliseconds"), "source": source}
    match event:
        case Exchanged():
            record = as_record(event.exchange, show_pins=show_pins)
            return {**head, "event": "command", **record, "clause": clause_of(event.exchange)}
        case Notice():
            return {**head, "event": event.kind, "text": event.text}
        case CardReset():
            return {**head, "event": "reset", "atr": event.atr.hex().upper()}
        case FaultStruck():
            return {**head, "event": "fault", "fault": str(event.fault), "wire_command": _struck(event, show_pins)}
    return {**head, "event": event.kind, **event.details, "cautions": caution_records(event.cautions)}


def event_text(event: Traced, *, show_pins: bool = False) -> str:
    """Return any event of the trace as a few lines."""
    match event:
        case Exchanged():
            return explain(event.exchange, show_pins=show_pins)
        case Notice():
            return printable(event.text)
        case CardReset():
            return explain_reset(event.atr)
        case FaultStruck():
            command = f"\n  > {_struck(event, show_pins)}" if event.apdu else ""  # A card may die without one.
            return f"fault: {printable(str(event.fault))}{command}"
    return explain_event(event)


def record_line(record: Mapping[str, Any]) -> str:
    """Return any record of the trace as one line for people, with its time of day."""
    match record["event"]:
        case "command" | "terminal-command":
            subject = " ".join(filter(None, (record["name"], record.get("object"))))
            text = f"{subject}: {record['status']} {record['reason'] or record.get('meaning', '')}"
        case "fault":
            text = f"fault: {record['fault']}"
        case "http":
            text = f"{record['method']} {record['path']}: {record['status']} {record['summary']}"
        case other:
            text = record.get("text", other)
    return printable(f"{datetime.fromisoformat(record['time']):%H:%M:%S} {record['source']}: {text}".rstrip())


def _struck(event: FaultStruck, show_pins: bool) -> str:
    return event.apdu.hex().upper() if show_pins else mask_command(event.apdu)


def explain_event(event: Event) -> str:
    lines = event.text.split("\n") + [f"  ? {caution}" for caution in event.cautions]
    return "\n".join(map(printable, lines))


def explain_reset(atr: bytes) -> str:
    return f"reset\n  < {atr.hex().upper()} ATR"


def _name(exchange: Exchange) -> str:
    """A command that was refused before it reached a handler is named by its header."""
    if exchange.name:
        return exchange.name
    command = exchange.command
    return str(Mode(command.cla, command.ins)) if command else "malformed APDU"
