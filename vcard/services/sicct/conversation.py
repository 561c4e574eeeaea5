"""One connection: carries bytes, cards and keys to its interpreter, on the connection's thread."""

import contextlib
import functools
import math
import socket
import threading
import time
from collections import deque
from collections.abc import Callable

from vcard.errors import VcardError
from vcard.events import AnyEvent, Event, FaultStruck, SlotChanged
from vcard.services.sicct import reports
from vcard.services.sicct.context import Condition
from vcard.services.sicct.entries import Guess, right_entry
from vcard.services.sicct.interpreter import Interpreter
from vcard.services.sicct.steps import Wait
from vcard.services.sicct.workers import Order, Outcome, Worker
from vcard.slots.faults import Fault
from vcard.slots.keypad import NoEntry
from vcard.slots.rig import Rig
from vcard.system.platform import Poller
from vcard.system.threads import start_thread
from vcard.terminal.sicct.tls import Tls

HANG_LOOK_SECONDS = 0.05
_MAX_UNREAD = 0x100000  # bytes that a hung terminal takes in
_GUESSED = (
    "the keypad guessed the default PIN for a card that no vcard here holds; "
    "a card with another PIN loses a try, so type that ahead with `vcard keypad`"
)


class Conversation:
    """A slot or a keypad that has to be waited for gets a thread of its own, which posts the outcome."""

    def __init__(
        self, rig: Rig, connected: socket.socket, tls: Tls, interpreter: Interpreter, tell: Callable[[Event], None]
    ) -> None:
        self._tell = tell
        self._rig = rig
        self._socket = connected
        self._tls = tls
        self._interpreter = interpreter
        self._posted: deque[Callable[[float], None]] = deque()
        self._bell, self._ringer = socket.socketpair()
        self._ringer.setblocking(False)
        if self._ringer.family == socket.AF_INET:  # As on Windows, where a ring would wait for the last one's ACK.
            self._ringer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self._workers: dict[int, Worker] = {}
        self._handed_over: set[Order] = set()
        self._prompt: Wait | None = None
        self._reader: threading.Thread | None = None

    def run(self) -> None:
        """Return when the terminal has signed off. Raises `OSError` if the client has gone."""
        interpreter, poller = self._interpreter, Poller(self._socket, self._bell)
        for slot in self._rig.slots:
            slot.events.subscribe(self._card_changed)
            interpreter.card_changed(slot.index + 1, slot.card is not None, time.monotonic())
        try:
            interpreter.receive(self._tls.decrypt(), time.monotonic())
            while self._act():
                deadline = interpreter.deadline
                ready = poller.wait(deadline - time.monotonic())
                if interpreter.state.device.condition is Condition.HUNG:
                    self._sit_out_hang()
                    continue
                if self._bell in ready:
                    self._bell.recv(0x1000)
                self._settle()
                if self._socket in ready:
                    interpreter.receive(self._tls.receive(), time.monotonic())
                if (now := time.monotonic()) >= deadline:
                    interpreter.tick(now)
        finally:
            self._end()

    def _sit_out_hang(self) -> None:
        """Commands are carried out afterwards, unless their host has given up the connection by then."""
        unread, poller = b"", Poller(self._socket)
        while self._interpreter.state.device.condition is Condition.HUNG:
            if poller.wait(HANG_LOOK_SECONDS):
                unread += self._tls.receive()
            if len(unread) > _MAX_UNREAD:
                raise ConnectionError("the hung terminal's input has overflowed")
            if self._tls.is_closed:
                return
        self._settle()
        self._interpreter.receive(unread, time.monotonic())

    def _settle(self) -> None:
        while self._posted:
            self._posted.popleft()(time.monotonic())

    def _act(self) -> bool:
        """The keypad comes before the output, so that a client that has its answer finds the display up to date."""
        interpreter = self._interpreter
        if self._handed_over:
            self._break_off_ended()
        while interpreter.orders:
            self._give(interpreter.orders.popleft())
        self._show(interpreter.prompt)
        if interpreter.output and not self._tls.is_closed:
            self._tls.send(bytes(interpreter.output))
            interpreter.output.clear()
        return not (interpreter.is_closed or self._tls.is_closed)

    def _end(self) -> None:
        """All cards lose their security status with the connection [gemSpec_KT TIP1-A_3258, 3259]."""
        self._interpreter.state.device.show_idle_text()
        self._show(None)
        for worker in self._workers.values():
            worker.close()
        for slot in self._rig.slots:
            slot.events.unsubscribe(self._card_changed)
            with contextlib.suppress(VcardError):
                slot.reset()
        self._bell.close()
        self._ringer.close()

    def _post(self, call: Callable[[float], None]) -> None:
        self._posted.append(call)
        with contextlib.suppress(OSError):  # The bell is ringing already, or the connection has ended.
            self._ringer.send(b"\0")

    def _card_changed(self, event: AnyEvent) -> None:
        if isinstance(event, SlotChanged):
            self._post(functools.partial(self._interpreter.card_changed, event.slot + 1, event.profile is not None))
        elif isinstance(event, FaultStruck) and isinstance(event.fault, Fault) and event.fault.strikes_at_once:
            self._post(lambda now: self._deactivate(event.slot + 1))

    def _deactivate(self, slot: int) -> None:
        self._interpreter.state.active.pop(slot, None)

    def _give(self, order: Order) -> None:
        if not self._interpreter.awaits(order):  # A later command in the same record has ended its command.
            return
        if order.slot not in self._workers:
            self._workers[order.slot] = Worker(self._rig.slots[order.slot - 1].backend, self._report)
        outcome = self._workers[order.slot].give(order)
        if outcome is None:
            self._handed_over.add(order)
        else:
            self._interpreter.finish(order, outcome, time.monotonic())

    def _report(self, order: Order, outcome: Outcome) -> None:
        self._post(functools.partial(self._finish, order, outcome))

    def _finish(self, order: Order, outcome: Outcome, now: float) -> None:
        self._handed_over.discard(order)
        if self._interpreter.awaits(order):
            self._interpreter.finish(order, outcome, now)

    def _break_off_ended(self) -> None:
        """A command that resets the terminal frees the slots of those that it ends, however mute their cards."""
        for order in [order for order in self._handed_over if not self._interpreter.awaits(order)]:
            self._handed_over.remove(order)
            self._workers[order.slot].break_off()

    def _show(self, prompt: Wait | None) -> None:
        if self._reader and prompt is not self._prompt:
            self._prompt = None
            self._reader.join()
            self._reader = None
        if (keypad := self._rig.keypad).display != (text := self._interpreter.state.device.display):
            keypad.display = text
        if prompt and not self._reader:
            self._prompt = prompt
            self._reader = start_thread(functools.partial(self._read, prompt))

    def _read(self, prompt: Wait) -> None:
        keypad = self._rig.keypad
        right = right_entry(self._rig, prompt) if keypad.mode == "auto" else None
        while self._prompt is prompt:
            entry = keypad.read(
                keypad.display,
                timeout=math.inf,
                right=right,
                abandoned=lambda: self._prompt is not prompt,
                takes_digits=bool(prompt.lengths),
                lengths=prompt.lengths,
            )
            if entry is NoEntry.ABANDONED:  # Its command may go on, and have the keypad back later.
                return
            if isinstance(entry, Guess):  # and not an entry that was typed ahead
                self._tell(reports.incident(_GUESSED))
            self._post(functools.partial(self._interpreter.finish, prompt, entry))
            if prompt.ends_with(entry):
                return
