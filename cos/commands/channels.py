"""MANAGE CHANNEL [gemSpec_COS 14.9.8]."""

from cos.engine.cautions import cos_caution
from cos.engine.channel import Channel
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.modes import MANAGE_CHANNEL
from cos.model.life_cycle import LifeCycle
from cos.wire.status import SW, Refusal

OPEN_LE = cos_caution("open-channel-le", "N099.506", "send Le 01")


@handles(MANAGE_CHANNEL.only(p1=0x00, p2=0x00), le=PRESENT, name="MANAGE CHANNEL open")
def open_channel(context: Context) -> bytes:
    _require_basic_channel(context)
    context.caution(OPEN_LE, when=context.command.ne != 1)
    card = context.card
    usable = 1 if card.system.life_cycle is LifeCycle.TERMINATED else card.system.channels
    free = [number for number in range(usable) if number not in card.channels]
    if not free:
        raise Refusal(SW.COMMAND_INCOMPATIBLE, f"no logical channel is free: the card has {usable}")
    card.channels[free[0]] = Channel(card.system.root)
    return free[0].to_bytes()


@handles(MANAGE_CHANNEL.only(p1=0x80, p2=0x00), name="MANAGE CHANNEL close")
def close_channel(context: Context) -> None:
    if context.command.channel == 0:
        raise Refusal(SW.WRONG_PARAMETERS, "the basic channel cannot be closed")
    context.card.channels.pop(context.command.channel).reset(context.system.root)


@handles(MANAGE_CHANNEL.only(p1=0x40, p2=0x00), name="MANAGE CHANNEL reset")
def reset_channel(context: Context) -> None:
    context.channel.reset(context.system.root)


@handles(MANAGE_CHANNEL.only(p1=0x40, p2=0x01), name="MANAGE CHANNEL reset all")
def reset_all_channels(context: Context) -> None:
    _require_basic_channel(context)
    context.card.reset_channels()


def _require_basic_channel(context: Context) -> None:
    if context.command.channel:
        raise Refusal(SW.WRONG_PARAMETERS, f"{context.handler.name} is specified for the basic channel only")
