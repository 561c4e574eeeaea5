"""What `--pinpad auto` types."""

import hashlib
import weakref

from cos.engine.channel import SessionContext
from cos.model.access import modes
from cos.wire.apdu import Command, channel_of
from vcard.services.sicct.steps import Secret, Wait
from vcard.slots.holder import right_entries
from vcard.slots.rig import Rig
from vcard.slots.steering import client

USUAL_PIN = "123456"
RIGS: weakref.WeakSet[Rig] = weakref.WeakSet()
"""The rigs of this process's terminals. They are searched directly, since they may have no steering socket."""

_PIN_QES, _PIN_OF_ROOT = 0x81, 0x01


class Guess(str):
    """An entry for a card whose PIN is not known."""


def right_entry(rig: Rig, prompt: Wait) -> str | None:
    """Return what to type at this prompt, or None to leave it to the user because no fitting entry is known."""
    if prompt.secret is None or prompt.slot is None:
        return ""
    entry: str | None
    if prompt.secret.header[1] == modes.PSO.ins:
        entry = _remote_pin(rig, prompt.slot, prompt.secret)
    else:
        entry = _local_pin(rig, prompt.slot, prompt.secret) or "0" * prompt.lengths.start
    return entry if entry and len(entry) in prompt.lengths else None


def awaited_pin(rig: Rig, session: str) -> str | None:
    """Return the PIN of the card in this rig that has the secure channel `session`, or None if no card has it.

    `session` is the hash of the channel's encryption key.
    """
    for card in filter(None, (slot.card for slot in rig.slots)):
        for number, channel in list(card.engine.state.channels.items()):
            if (protection := channel.protection) and _mark(protection) == session:
                headers = (Command(0, modes.VERIFY.ins, 0, pin, channel=number) for pin in (_PIN_QES, _PIN_OF_ROOT))
                return next(filter(None, (right_entries(card, each.header)[0] for each in headers)), None)
    return None


def _local_pin(rig: Rig, slot: int, secret: Secret) -> str:
    card = rig.slots[slot - 1].card
    return right_entries(card, secret.header)[secret.new] if card else ""


def _remote_pin(rig: Rig, slot: int, secret: Secret) -> str | None:
    """Return the PIN to type when the gSMC-KT is to encipher it for another card.

    The terminal is not told which card that is, so this looks for the card that shares the gSMC-KT's session keys. If
    none of this user's vcards holds that card (it may be in another container), guess the profiles' default PIN.
    """
    module = rig.slots[slot - 1].card
    channel = module.engine.state.channels.get(channel_of(secret.header[0])) if module else None
    if not (channel and (session := channel.session)):
        return USUAL_PIN  # The gSMC-KT has no session keys, and will refuse whatever is typed.
    mark = _mark(session)
    for each in (rig, *RIGS):
        if pin := awaited_pin(each, mark):
            return pin
    answers = client.ask_all("awaited-pin", session=mark)
    return next((str(answer["pin"]) for answer in answers if answer["pin"]), Guess(USUAL_PIN))


def _mark(session: SessionContext) -> str:
    return hashlib.sha256(session.keys.enc_key).hexdigest()
