"""The terminal's entries in the trace."""

from cos.engine import Caution
from cos.wire import tlv
from cos.wire.apdu import Command, Response
from cos.wire.status import Refusal
from vcard.events import Event
from vcard.services.sicct.commands import dialogs
from vcard.services.sicct.context import Job
from vcard.terminal.sicct.wire import TERMINAL
from vcard.trace.masking import MASK, mask_command, mask_pin_blocks

SOURCE = "sicct"

_SESSION, _SHARED_SECRET = 0x69, 0xD4


def incident(text: str, *cautions: Caution) -> Event:
    return Event(SOURCE, "incident", text, {"text": text}, cautions)


def exchange(job: Job, response: Response, reason: str) -> Event:
    command = _masked(job) if job.address == TERMINAL else mask_command(job.apdu)
    data = MASK * 2 * len(response.data) if job.name == dialogs.INPUT.name else response.data.hex().upper()
    status = f"{response.status:04X}"
    lines = [job.name, f"  > {command}", f"  < {' '.join(filter(None, (data, status)))}"]
    if reason:
        lines.append(f"  ! {reason}")
    details = {"name": job.name, "unit": job.address, "command": command, "response": data + status}
    details |= {"status": status, "reason": reason or None}
    return Event(SOURCE, "terminal-command", "\n".join(lines), details, tuple(job.cautions))


def _masked(job: Job) -> str:
    """Return the command in hex, with any password, pairing secret or PIN block masked.

    If the command cannot be parsed, everything after its header is masked, since it may hold a PIN.
    """
    text = job.apdu.hex().upper()
    try:
        objects = tlv.parse(Command.parse(job.apdu).data) if job.command.ins else None
        if objects is not None:
            for tag, value in objects:
                has_password = tag == _SESSION and tlv.sequence(value, 0x13, 0x13, 0x13)[1]
                if has_password or tag == _SHARED_SECRET:
                    text = text.replace(value.hex().upper(), MASK * 2 * len(value))
            return mask_pin_blocks(text)
    except (Refusal, tlv.TlvError):
        pass
    return text[:8] + MASK * len(text[8:])
