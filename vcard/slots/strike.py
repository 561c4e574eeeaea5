"""Applies a fault to a command, and tells the card's observers what the client gets."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from vcard.slots.faults import Fault, Kind, Outcome

if TYPE_CHECKING:
    from cos.engine import Exchange
    from vcard.card import Card


def strike(fault: Fault, card: Card, command: bytes) -> Outcome:
    """Run the fault's effect. The observers hear of the exchange only afterwards, since the answer may have changed."""
    exchanges: list[Exchange] = []
    observers, card.observers[:] = card.observers[:], [exchanges.append]
    try:
        outcome = fault.kind.effect(fault, card, command)
    finally:
        card.observers[:] = observers
    if outcome.response and not exchanges:
        exchanges.append(_in_place_of_the_card(command, outcome.response, fault))
    for exchange in exchanges:
        delivered = _as_delivered(exchange, outcome.response, fault)
        for observer in observers:
            observer(delivered)
    return outcome


def _as_delivered(exchange: Exchange, answer: bytes, fault: Fault) -> Exchange:
    """The exchange with the answer that the client gets. Its `status` stays the card's, even if that never arrives."""
    # Programs read the answer of a card that is pulled to learn what it has done. The fault's event shows the loss.
    if answer == exchange.answer or fault.kind is Kind.PULL_AFTER:
        return exchange
    note = f"injected fault: {fault}"
    if not answer:
        note += f"; the client got no bytes, though the card answered {exchange.status:04X}"
    # A part of a protected answer cannot be deciphered, so the trace keeps the whole plain text beside it.
    response = exchange.response if exchange.secure and answer else exchange.response._replace(data=answer[:-2])
    return replace(exchange, answer=answer, response=response, reason="; ".join(filter(None, (exchange.reason, note))))


def _in_place_of_the_card(apdu: bytes, answer: bytes, fault: Fault) -> Exchange:
    """The exchange for a command that the fault has answered, and that the card has never seen."""
    from cos.engine import Exchange  # Slow to import, and a steering command needs none of it.
    from cos.model.access.modes import Mode
    from cos.wire.apdu import Command, Response
    from cos.wire.status import Refusal

    try:
        command = Command.parse(apdu)
    except Refusal:
        command = None
    return Exchange(
        apdu=apdu,
        answer=answer,
        command=command,
        response=Response(answer[:-2], int.from_bytes(answer[-2:])),
        secure=False,
        name=str(Mode(command.cla, command.ins)) if command else None,
        target=None,
        reason=f"injected fault: {fault}",
    )
