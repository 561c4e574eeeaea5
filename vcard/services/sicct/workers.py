"""Carries out the terminal's orders for a slot: a command for its card, or a reset.

Most orders run on the connection's thread, which is fastest. One that may take long goes to a thread of the slot's own,
so that the terminal can answer other commands meanwhile.
"""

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

_NOT_ACTIVE = Status.CARD_NOT_ACTIVE.to_bytes(2)
_INTERRUPT_SECONDS = 0.01


class Worker:
    """Carries out one slot's orders, in the order in which they are given.

    If `give` cannot return an outcome at once, `report` is called with it later, on the worker's thread.
    """

    def __init__(self, slot: SlotBackend, report: Callable[[Order, Outcome], None]) -> None:
        self._slot = slot
        self._report = report
        self._orders: queue.SimpleQueue[Order | None] | None = None
        self._pending = 0
        self._changed = threading.Condition()

    def give(self, order: Order) -> Outcome | None:
        """Return the outcome, or None if it will be reported later."""
        if not self._pending and (outcome := self._attempt(order, at_once=True)) is not None:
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
        while (
            self._pending
        ):  # Again and again, since a queued order may meet its fault only after the first interruption.
            self._slot.interrupt()
            with self._changed:
                self._changed.wait_for(lambda: not self._pending, _INTERRUPT_SECONDS)

    def close(self) -> None:
        """Cut short the orders that are under way, and end the thread."""
        self.break_off()
        if self._orders:
            self._orders.put(None)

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
        command = None if isinstance(order, Reset) else order.apdu

        def exchange() -> bytes:
            return slot.reset(warm=order.warm) if isinstance(order, Reset) else slot.transmit(order.apdu)

        try:
            answer = slot.at_once(exchange, command) if at_once else exchange()
        except VcardError as error:
            status = Status.NO_CARD if isinstance(error, CardRemovedError) else Status.NO_COMMUNICATION
            if isinstance(order, Reset) and isinstance(error, CardDeadError):
                status = Status.FAILED  # [SICCT 5.12, 5.13]
            return Refusal(status, str(error))
        if answer == _NOT_ACTIVE and slot.awaits_reset:
            # Only a `Refusal` makes the terminal mark the slot as inactive, so that REQUEST ICC then resets the card.
            return Refusal(Status.CARD_NOT_ACTIVE, "a fault has deactivated the card; send REQUEST ICC")
        return answer
