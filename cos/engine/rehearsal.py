"""Learns what a command would do, and leaves the card as it was."""

from copy import copy
from dataclasses import replace

from cos.crypto import Random
from cos.engine.channel import Channel
from cos.engine.engine import Engine
from cos.engine.exchange import Exchange
from cos.engine.memory import Memory


class _UndoneMemory(Memory):
    def commit(self) -> None:
        """Do nothing, so that every change stays in the undo list."""


def rehearse(engine: Engine, apdu: bytes, random: Random) -> Exchange:
    """Run the command on a copy of the volatile state, and undo its writes. Neither store nor observers hear of it.

    `random` stands in for the card's own source, which may be replaying a vector.
    """
    state = copy(engine.state)
    state.random, state.pause = random, None
    state.memory = _UndoneMemory(state.system, None)
    state.channels = {number: _detached(channel) for number, channel in state.channels.items()}
    state.imported = set(state.imported)
    if state.chain:  # Copied, since LOAD APPLICATION appends to its chain's buffer in place.
        state.chain = state.chain[0], copy(state.chain[1])
    exchanges: list[Exchange] = []
    understudy = copy(engine)
    understudy.state, understudy.observers = state, [exchanges.append]
    try:
        understudy.transmit(apdu)
    finally:
        state.memory.roll_back()
    return exchanges[0]


def _detached(channel: Channel) -> Channel:
    clone = channel.snapshot()
    if channel.session:  # Copied, since each message advances the keys' counter.
        clone.session = replace(channel.session, keys=copy(channel.session.keys))
    return clone
