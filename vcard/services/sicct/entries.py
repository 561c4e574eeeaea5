"""What `--pinpad auto` types."""

from cos.model.access import modes
from cos.wire.apdu import Command
from vcard.services.sicct import module
from vcard.services.sicct.steps import Secret, Wait
from vcard.slots.holder import right_entries
from vcard.slots.rig import Rig

_PIN_QES, _PIN_OF_ROOT = 0x81, 0x01


def right_entry(rig: Rig, prompt: Wait) -> str | None:
    """None leaves the prompt to the user: no entry that it takes is known to be right."""
    if prompt.secret is None or prompt.slot is None:
        return ""
    entry: str | None
    if prompt.secret.header[1] == modes.PSO.ins:
        entry = _remote_pin(rig)
    else:
        entry = _local_pin(rig, prompt.slot, prompt.secret) or "0" * prompt.lengths.start
    return entry if entry and len(entry) in prompt.lengths else None


def _local_pin(rig: Rig, slot: int, secret: Secret) -> str:
    card = rig.slots[slot - 1].card
    return right_entries(card, secret.header)[secret.new] if card else ""


def _remote_pin(rig: Rig) -> str | None:
    """The terminal is not told whose PIN it is. Known is that of a card here whose channel awaits one."""
    found = []
    for card in (slot.card for slot in rig.slots):
        if card is None or card.profile == module.PROFILE:
            continue
        for number, channel in list(card.engine.state.channels.items()):
            if channel.session and channel.session.secure_messaging:
                headers = (Command(0, modes.VERIFY.ins, 0, pin, channel=number) for pin in (_PIN_QES, _PIN_OF_ROOT))
                found.append(next(filter(None, (right_entries(card, each.header)[0] for each in headers)), None))
    return found[0] if len(found) == 1 else None
