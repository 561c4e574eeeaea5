"""Remembers earlier commands, to caution a gateway that relies on state which another module may not keep.

No answer of the card depends on it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cos.engine.cautions import Caution
from cos.engine.channel import KeySelection, SessionContext, Slot
from cos.engine.context import Context
from cos.engine.dialect import Handler
from cos.model.access import modes
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject, Folder
from cos.wire.apdu import Command

MSE_BEFORE_PACE = Caution("mse-before-pace", "TR-03109-2 3.4.7.1", "send MSE SET inside the channel that uses the key")
MSE_BEFORE_SELECT = Caution("mse-before-select", "TR-03109-2 4.6.1", "select the DF first, and send MSE SET then")
MSE_BEFORE_KEY = Caution("mse-for-deactivated-key", "TR-03109-2 table 126", "activate or fill the key before MSE SET")
SEARCH_UPWARDS = Caution("search-in-parent-df", "TR-03109-2 3.2.4.2", "select the DF that holds the key or PIN")
AFTER_PIN_CHANGE = Caution("channel-after-pin-change", "TR-03109-2 4.8.1", "run PACE again, with the new PIN")

_KEEP_THE_CHALLENGE = (  # 4.7.1
    modes.PSO_COMPUTE_DIGITAL_SIGNATURE,
    modes.PSO_VERIFY_DIGITAL_SIGNATURE,
    *(modes.MANAGE_SECURITY_ENVIRONMENT.only(p1=p1) for p1 in (0x41, 0x81, 0xC1)),
    *(modes.SELECT.only(p1=p1) for p1 in (0x01, 0x04)),
    modes.EXTERNAL_AUTHENTICATE,
)


class _Circumstances(NamedTuple):
    """The channel's state at the time of an MSE SET."""

    protection: SessionContext | None
    folder: Folder
    key_deactivated: bool


@dataclass
class History:
    selections: Mapping[Slot, _Circumstances] = field(default_factory=dict)
    challenge_at_risk: bool = False  # A command since GET CHALLENGE may make another module discard the challenge.
    # The gateway has signed since GET CHALLENGE, as it does to pass the challenge on to the administrator.
    challenge_sent_on: bool = False
    pin_changed_in: SessionContext | None = None


def remembering(handler: Handler) -> Handler:
    def run(context: Context) -> bytes | None:
        command, history = context.command, context.channel.extension(History)
        if context.protection and context.protection is history.pin_changed_in:
            context.caution(AFTER_PIN_CHANGE, when=command.ins != modes.MANAGE_CHANNEL.ins)
        if context.channel.challenge:
            history.challenge_at_risk |= not _keeps_the_challenge(command)
            history.challenge_sent_on |= handler.mode is modes.PSO_COMPUTE_DIGITAL_SIGNATURE
        return handler.run(context)

    return replace(handler, run=run)


def choose(context: Context, slot: Slot, chosen: KeySelection) -> None:
    context.channel.slots[slot] = chosen
    history = context.channel.extension(History)
    deactivated = context.target is not None and context.target.life_cycle is LifeCycle.DEACTIVATED
    now = _Circumstances(context.protection, context.channel.folder, deactivated)
    history.selections = {**history.selections, slot: now}


def chosen_for(context: Context, slot: Slot) -> KeySelection:
    """Return what MSE SET has chosen, for a command that needs no other key."""
    chosen = chosen_in_this_channel(context, slot)
    check_same_folder(context, slot)
    return chosen


def chosen_in_this_channel(context: Context, slot: Slot) -> KeySelection:
    chosen = context.selection(slot)
    then = context.channel.extension(History).selections[slot]
    context.caution(MSE_BEFORE_PACE, when=then.protection is not context.protection)
    context.caution(MSE_BEFORE_KEY, when=then.key_deactivated)
    return chosen


def check_same_folder(context: Context, slot: Slot) -> None:
    """Raise a caution if the current DF has changed since MSE SET.

    Another module may search for the key only when it is used, and would then start in the DF that is current.
    """
    folder = context.channel.extension(History).selections[slot].folder
    context.caution(MSE_BEFORE_SELECT, when=folder is not context.channel.folder and not _held_in_folder(context))


def check_search(context: Context, found: CardObject) -> None:
    """Raise a caution for an object found outside the current DF, since another module may search only there."""
    context.caution(SEARCH_UPWARDS, when=found.folder is not context.channel.folder and not _held_in_folder(context))


def _held_in_folder(context: Context) -> bool:
    """Whether the gateway cannot leave its DF just now, so that a caution would be unfair.

    It needs DF.SMGW to sign a pending challenge, and SELECT MF would discard that challenge. The TR's own sequence has
    the same problem.
    """
    return bool(context.channel.challenge) and context.channel.extension(History).challenge_sent_on


def _keeps_the_challenge(command: Command) -> bool:
    return any(mode.ins == command.ins and mode.matches(command.p1, command.p2) for mode in _KEEP_THE_CHALLENGE)
