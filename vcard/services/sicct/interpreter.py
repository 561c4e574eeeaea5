"""One connection's command interpreter, without I/O: bytes and the time go in, bytes and orders come out."""

import itertools
import math
from collections import deque
from collections.abc import Callable
from enum import IntEnum

from cos.wire import tlv
from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct import dispatch
from vcard.services.sicct.context import Job, State
from vcard.services.sicct.framing import Deframer, Header
from vcard.services.sicct.steps import Reset, Step, Transmit, Wait
from vcard.slots.keypad import NoEntry
from vcard.terminal.sicct.wire import FIRST_EVENT_NUMBER, KEYPAD, TERMINAL, Envelope, EventKind, Kind

KEEP_ALIVE_SECONDS = 5
IDLE_SECONDS = 120
MAX_ERRORS_IN_A_ROW = 5


class ProtocolError(IntEnum):
    """The codes of the event that reports a protocol error [SICCT table 31]."""

    HEADER_STALLED = 0x00
    BODY_STALLED = 0x01
    UNKNOWN_MESSAGE_TYPE = 0x10
    UNKNOWN_UNIT = 0x11
    BAD_SEQUENCE_NUMBER = 0x12


class Interpreter:
    """Runs the commands of one connection.

    After each call, the caller must send `output` to the client, give `orders` to the cards, and show `prompt` at the
    keypad.
    """

    def __init__(
        self,
        state: State,
        on_response: Callable[[Job, Response, str], None],
        on_incident: Callable[[str], None],
    ) -> None:
        self.state = state
        self.output = bytearray()
        self.orders: deque[Transmit | Reset] = deque()
        self.is_closed = False
        self._on_response = on_response
        self._on_incident = on_incident
        self._deframer = Deframer()
        self._event_numbers = itertools.cycle(range(FIRST_EVENT_NUMBER, 0x10000))
        self._errors = 0
        self._last_sent = self._last_used = state.now

    @property
    def prompt(self) -> Wait | None:
        """The wait that keypad input goes to: that of the command that holds the keypad, or else the oldest one."""
        waiting = None
        for job in self.state.jobs.values():
            wait = job.step if isinstance(job.step, Wait) else None
            if KEYPAD in job.held:
                return wait
            waiting = waiting or wait
        return waiting

    @property
    def deadline(self) -> float:
        """When `tick` is due."""
        waits = (job.deadline for job in self.state.jobs.values())
        return min(self._deframer.deadline, self._keep_alive_time, self._idle_time, *waits)

    def awaits(self, step: Step) -> bool:
        """Whether a command still waits for this step's outcome."""
        return self._job_at(step) is not None

    def receive(self, data: bytes, now: float) -> None:
        self.state.now = now
        for header, body in self._deframer.feed(data, now):
            if self.is_closed:
                return
            if body is None:
                self._check(header)
            elif not self._errors:
                self._start(header, body)

    def finish(self, step: Step, outcome: object, now: float) -> None:
        """Report a card's answer, a `Refusal` in its place, or what was done at the keypad."""
        self.state.now = now
        if isinstance(step, Wait) and not step.ends_with(outcome):
            self._on_incident("the entry has the wrong length; the keypad goes on waiting")
            return
        if isinstance(step, Transmit) and isinstance(outcome, Refusal):
            self.state.active.pop(step.slot, None)  # A card that has not answered needs a reset.
        if job := self._job_at(step):
            self._advance(job, outcome)
            self._start_queued()

    def card_changed(self, slot: int, is_present: bool, now: float) -> None:
        state = self.state
        state.now = now
        if is_present == (slot in state.present):
            return
        state.present ^= {slot}
        state.active.pop(slot, None)
        self._signal(EventKind.CARD_INSERTED if is_present else EventKind.CARD_REMOVED, slot.to_bytes(2))
        if slot == state.identity.slot and not is_present:
            self.sign_off("the gSMC-KT was pulled")  # [gemSpec_KT TIP1-A_3112]
        self._resume(lambda job: isinstance(job.step, Wait) and job.step.slot == slot, NoEntry.ABANDONED)

    def tick(self, now: float) -> None:
        self.state.now = now
        self._resume(lambda job: now >= job.deadline, NoEntry.TIMED_OUT)
        if now >= self._deframer.deadline:
            self._protest(ProtocolError.BODY_STALLED if self._deframer.header else ProtocolError.HEADER_STALLED)
            self.sign_off("a message has stalled")
        elif now >= self._idle_time:
            self.sign_off(f"no command has come for {IDLE_SECONDS} s")
        elif now >= self._keep_alive_time:
            self._signal(EventKind.KEEP_ALIVE, TERMINAL.to_bytes(2))

    def sign_off(self, reason: str) -> None:
        if not self.is_closed:
            self._signal(EventKind.SIGN_OFF, TERMINAL.to_bytes(2))
            self._on_incident(f"signed off: {reason}")
            self.is_closed = True
            self.state.session = None
            self.state.jobs.clear()

    @property
    def _keep_alive_time(self) -> float:
        return self._last_sent + KEEP_ALIVE_SECONDS if self.state.session else math.inf

    @property
    def _idle_time(self) -> float:
        """When the connection ends for lack of commands [SICCT 6.2.4.5].

        The time does not run out while a command waits for the user, but does while a command waits for a card.
        """
        for job in self.state.jobs.values():
            if isinstance(job.step, Wait):
                return math.inf
        return self._last_used + IDLE_SECONDS

    def _job_at(self, step: Step) -> Job | None:
        for job in self.state.jobs.values():
            if job.step is step:
                return job
        return None

    def _check(self, header: Header) -> None:
        if header.kind != Kind.COMMAND:
            self._protest(ProtocolError.UNKNOWN_MESSAGE_TYPE)
        elif header.unit > self.state.device.slots:
            self._protest(ProtocolError.UNKNOWN_UNIT)
        elif header.number >= FIRST_EVENT_NUMBER or header.number in self.state.jobs:
            self._protest(ProtocolError.BAD_SEQUENCE_NUMBER)
        else:
            self._errors = 0
        if self._errors > MAX_ERRORS_IN_A_ROW:
            self.sign_off(f"more than {MAX_ERRORS_IN_A_ROW} bad headers in a row")

    def _protest(self, error: ProtocolError) -> None:
        self._errors += 1
        self._on_incident(f"protocol error {error:02X}: {error.name.lower().replace('_', ' ')}")
        self._signal(EventKind.PROTOCOL_ERROR, error.to_bytes())

    def _start(self, header: Header, body: bytes) -> None:
        state = self.state
        # Any command ends the wait for a pairing's proof [gemSpec_KT TIP1-A_3113].
        job = Job(state, header.unit, header.number, body, state.challenge)
        state.challenge, state.jobs[job.number], self._last_used = None, job, state.now
        try:
            if job.address != TERMINAL:
                dispatch.admit(job)
        except Refusal as refusal:
            self._refuse(job, refusal)
        if len(state.jobs) == 1 and job.number in state.jobs:
            self._begin(job)
        else:
            self._start_queued()

    def _begin(self, job: Job) -> None:
        job.steps = dispatch.run(job)
        self._advance(job, None)

    def _start_queued(self) -> None:
        if not self.state.jobs:
            return
        jobs = list(self.state.jobs.values())
        taken = {unit for job in jobs if job.address == TERMINAL for unit in job.held} - {TERMINAL}
        for job in jobs:
            if job.steps is None and job.address not in taken:
                self._begin(job)
            if job.address != TERMINAL and job.number in self.state.jobs:
                taken.add(job.address)

    def _resume(self, is_meant: Callable[[Job], bool], outcome: object) -> None:
        for job in [job for job in self.state.jobs.values() if is_meant(job)]:
            self._advance(job, outcome)
        self._start_queued()

    def _advance(self, job: Job, outcome: object) -> None:
        assert job.steps
        self._last_used = self.state.now
        try:
            job.step = job.steps.throw(outcome) if isinstance(outcome, Refusal) else job.steps.send(outcome)
        except Refusal as refusal:
            self._refuse(job, refusal)
        except StopIteration as end:
            for other in job.others():
                if other.doom:
                    self._refuse(other, other.doom)
            self._respond(job, end.value, "")
        else:
            job.deadline = self.state.now + job.step.seconds if isinstance(job.step, Wait) else math.inf
            if not isinstance(job.step, Wait):
                self.orders.append(job.step)

    def _refuse(self, job: Job, refusal: Refusal) -> None:
        job.cautions.clear()
        self._respond(job, Response(b"", refusal.status), refusal.reason)

    def _respond(self, job: Job, response: Response, reason: str) -> None:
        del self.state.jobs[job.number]
        self._last_used = self.state.now
        self._send(Envelope(Kind.RESPONSE, job.address, job.number, bytes(response)))
        self._on_response(job, response, reason)

    def _signal(self, kind: EventKind, value: bytes) -> None:
        """Send an event, but only if a session is open [SICCT 6.2.4.4]."""
        if self.state.session:
            self._send(Envelope(Kind.EVENT, TERMINAL, next(self._event_numbers), tlv.encode(kind, value)))

    def _send(self, envelope: Envelope) -> None:
        self.output += bytes(envelope)
        self._last_sent = self.state.now
