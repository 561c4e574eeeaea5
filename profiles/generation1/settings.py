"""The settings of generation 1 cards."""

from dataclasses import dataclass

from cos.model.passwords import Transport
from profiles import parsers
from profiles.health.settings import CardSettings, PinState
from profiles.settings import Parser, setting

_TRANSPORTS = {
    "random": Transport.TRANSPORT_PIN,
    "derived": Transport.DERIVED,
    "fixed": Transport.FIXED,
    "empty-1": Transport.EMPTY_PIN,  # the empty PIN that generation 2 has kept
    "empty-2": Transport.EMPTY_2,
    "zeros": Transport.ZEROS,
}

# Generation 1 cannot switch a PIN off.
PIN_STATE = parsers.choice({state.value: state for state in PinState if state is not PinState.DISABLED})


def transport_kinds(*names: str) -> Parser[Transport | None]:
    """One of the kinds of transport protection that a PIN's table allows, or nothing."""
    return parsers.optional(parsers.choice({name: _TRANSPORTS[name] for name in names}))


@dataclass(frozen=True, kw_only=True)
class Generation1Settings(CardSettings):
    pin_state: PinState = setting(PinState.READY, PIN_STATE, "The state of the holder's PIN")
