"""Carries the terminal's orders to a slot, on a thread of the slot's own only where the card may keep it waiting."""

import queue
import threading
from collections.abc import Callable

from cos.wire.status import Refusal
from vcard.errors import VcardError
from vcard.services.sicct.steps import Reset, Transmit
from vcard.slots.backend import CardDeadError, CardRemovedError, SlotBackend
from vcard.system.threads import start_thread
from vcard.terminal.sicct.wire import Status

Order = Transmit | Reset
Outcome = bytes | Refusal

_KEY_GENERATION = (b"\x46", b"\x47")  # instructions that take seconds for RSA
_SLOW_DIALECT = "gateway"  # It pauses after wrong PINs.
_NOT_ACTIVE = Status.CARD_NOT_ACTIVE.to_bytes(2)
_INTERRUPT_SECONDS = 0.01


class Worker:
    """Keeps its orders in line. `report` gets, on another thread, the outcomes that `give` could not return."""

    def __init__(self, slot: SlotBackend, report: Callable[[Order, Outcome], None]) -> None:
        self._slot = slot
        self._report = report
        self._orders: queue.SimpleQueue[Order | None] | None = None
        self._pending = 0
        self._changed = threading.Condition()

    def give(self, order: Order) -> Outcome | None:
        """Return the outcome, or None if it will be reported later."""
        is_quick = not (self._pending or self._may_take_long(order))
        if is_quick and (outcome := self._attempt(order, at_once=True)) is not None:
            return outcome
        if self._orders is None:
            orders: queue.SimpleQueue[Order | None] = queue.SimpleQueue()
            start_thread(lambda: self._work(orders))
            self._orders = orders
        with self._changed:
            self._pending += 1
        self._orders.put(order)
        return None

    def break_off(self) -> None:
        """Cut short the orders that are under way, and wait for their end."""
        while self._pending:  # The fault may have yet to strike.
            self._slot.interrupt()
            with self._changed:
                self._changed.wait_for(lambda: not self._pending, _INTERRUPT_SECONDS)

    def close(self) -> None:
        """Break off, and end the thread."""
        self.break_off()
        if self._orders:
            self._orders.put(None)

    def _may_take_long(self, order: Order) -> bool:
        if isinstance(order, Reset) or not (card := self._slot.card):
            return False
        return order.apdu[1:2] in _KEY_GENERATION or card.system.dialect == _SLOW_DIALECT

    def _work(self, orders: queue.SimpleQueue[Order | None]) -> None:
        while order := orders.get():
            try:
                outcome = self._attempt(order, at_once=False)
            finally:
                with self._changed:
                    self._pending -= 1
                    self._changed.notify_all()
            assert outcome is not None
            self._report(order, outcome)

    def _attempt(self, order: Order, *, at_once: bool) -> Outcome | None:
        slot = self._slot

        def exchange() -> bytes:
            return slot.reset(warm=order.warm) if isinstance(order, Reset) else slot.transmit(order.apdu)

        try:
            answer = slot.at_once(exchange) if at_once else exchange()
        except VcardError as error:
            status = Status.NO_CARD if isinstance(error, CardRemovedError) else Status.NO_COMMUNICATION
            if isinstance(order, Reset) and isinstance(error, CardDeadError):
                status = Status.FAILED  # [SICCT 5.12, 5.13]
            return Refusal(status, str(error))
        if answer == _NOT_ACTIVE and slot.awaits_reset:
            # As a refusal it deactivates the slot, so that REQUEST ICC resets the card.
            return Refusal(Status.CARD_NOT_ACTIVE, "a fault has deactivated the card; send REQUEST ICC")
        return answer
