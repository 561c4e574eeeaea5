"""Carries out the steps of a script on one card, and words each answer."""

from functools import partial

from cos.engine import Exchange
from vcard.card import Card
from vcard.cli.console.script import Control, Step
from vcard.trace import Tracer
from vcard.trace.rendering import explain, explain_reset


class Dialogue:
    def __init__(
        self, card: Card, *, explained: bool, show_pins: bool, tracer: Tracer | None, pace_password: str | None
    ) -> None:
        self._card = card
        self._explained = explained
        self._show_pins = show_pins
        self._tracer = tracer
        self._last: Exchange
        if explained:
            card.observers.append(self._remember)
        if tracer:
            card.observers.append(partial(tracer.exchange, card.profile))
        self._wrapper = None
        if pace_password is not None:
            from vcard.cli.console.protection import PaceWrapper

            self._wrapper = PaceWrapper(card, pace_password)

    def answer(self, step: Step) -> str:
        if step is Control.RESET:
            return self._reset()
        response = (self._wrapper or self._card).transmit(step)
        return explain(self._last, show_pins=self._show_pins) if self._explained else response.hex().upper()

    def _reset(self) -> str:
        atr = self._card.reset()
        if self._wrapper:
            self._wrapper.forget_sessions()
        if self._tracer:
            self._tracer.reset(self._card.profile, atr)
        return explain_reset(atr) if self._explained else atr.hex().upper()

    def _remember(self, exchange: Exchange) -> None:
        self._last = exchange
