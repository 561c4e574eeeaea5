"""A PIN in the state that a tester asked for."""

from typing import Any

from cos.model.access.rules import Rules
from cos.model.passwords import Password, Transport
from profiles.declare import Table, as_rules
from profiles.health.settings import CardSettings, PinState

TRIES = 3
PUK_USES = 10

_TRIES_LEFT = {PinState.LAST_TRY: 1, PinState.BLOCKED: 0, PinState.BLOCKED_FOR_GOOD: 0}


def pin(
    name: str, settings: CardSettings, secret: str, state: PinState, *, rules: Rules | Table, **attributes: Any
) -> Password:
    """A PIN of 6 to 8 digits with three tries, and a PUK with ten uses."""
    in_transport = state is PinState.TRANSPORT
    return Password(
        name=name,
        secret=settings.transport_pin if in_transport else secret,
        transport=Transport.TRANSPORT_PIN if in_transport else Transport.REGULAR,
        start_retries=TRIES,
        retries=_TRIES_LEFT.get(state, TRIES),
        enabled=state is not PinState.DISABLED,
        puk=settings.puk,
        puk_uses=0 if state is PinState.BLOCKED_FOR_GOOD else PUK_USES,
        rules=as_rules(rules),
        **attributes,
    )
