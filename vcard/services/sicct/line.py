"""The terminal's TCP port, which serves one connection at a time [gemSpec_KT TIP1-A_3068]."""

import contextlib
import socket
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

from cryptography import x509

from cos.wire.apdu import Response
from vcard.errors import VcardError
from vcard.events import Event, EventStream, Notice
from vcard.services.sicct import cautions, clients, module, reports
from vcard.services.sicct.context import Client, Condition, Device, Job, State
from vcard.services.sicct.conversation import HANG_LOOK_SECONDS, Conversation
from vcard.services.sicct.handshake import accept
from vcard.services.sicct.interpreter import Interpreter
from vcard.slots.rig import Rig
from vcard.system.listener import hang_up
from vcard.terminal.sicct.wire import TERMINAL

_HANDOVER_SECONDS = 3  # for the end of a connection to be noticed, when its host is back at once


@dataclass
class Connection:
    """The one that is being served. It has a `state` once its handshake is done."""

    socket: socket.socket
    host: str
    state: State | None = None
    cause: str = ""  # why the terminal ends it
    signs_off: bool = False
    is_over: threading.Event = field(default_factory=threading.Event)


class Line:
    """Takes connections from the handshake to their end. `authorities` may grow meanwhile."""

    def __init__(
        self, rig: Rig, device: Device, authorities: Sequence[x509.Certificate], tell: Callable[[Event], None]
    ) -> None:
        self.connection: Connection | None = None
        self.notices = EventStream()
        self._rig = rig
        self._device = device
        self._authorities = authorities
        self._tell = tell
        self._taken = threading.Lock()

    def converse(self, connected: socket.socket) -> None:
        """Serve a client, if the terminal runs and has no other."""
        if self._device.condition is Condition.HUNG:
            self._ignore(connected)
            return
        connection = Connection(connected, connected.getpeername()[0])
        if not self._taken.acquire(timeout=_HANDOVER_SECONDS):
            self._note("refused a second connection")
            return
        ending = ""
        try:
            self.connection = connection
            if self._device.condition is Condition.RUNNING:
                self._serve(connection)
        except (OSError, VcardError) as error:
            ending = f"{'connection ended' if connection.state else 'no TLS'}: {connection.cause or error}"
        finally:
            self.connection = None
            if ending:
                self._note(ending)
            if connection.state:
                self.notices.publish(Notice(reports.SOURCE, "connection", "connector disconnected"))
            self._taken.release()
            connection.is_over.set()

    def end(self, cause: str, *, signs_off: bool) -> None:
        """End the connection, if there is one, and wait for that."""
        if connection := self.connection:
            connection.cause, connection.signs_off = cause, signs_off
            hang_up(connection.socket, socket.SHUT_RD if signs_off else socket.SHUT_RDWR)
            if not connection.state and (slot := module.slot_in(self._rig)):
                slot.backend.interrupt()  # The handshake may be waiting for it.
            connection.is_over.wait(_HANDOVER_SECONDS)

    def _ignore(self, connected: socket.socket) -> None:
        """The network stack of a hung device still accepts, but nobody is behind it."""
        connected.settimeout(HANG_LOOK_SECONDS)
        while self._device.condition is Condition.HUNG:
            with contextlib.suppress(TimeoutError):
                if not connected.recv(0x1000):
                    return

    def _serve(self, connection: Connection) -> None:
        if not (slot := module.slot_in(self._rig)):
            raise VcardError("no slot holds a gSMC-KT; insert one")
        tls, identity, certificate, flaw = accept(connection.socket, slot)
        client = Client(None, flaw) if flaw else clients.judge(certificate, self._authorities, datetime.now(UTC))
        state = connection.state = State(self._device, client, identity, {identity.slot}, time.monotonic())
        state.atr_of = self._atr_of
        interpreter = Interpreter(state, self._answered, self._note)
        self.notices.publish(Notice(reports.SOURCE, "connection", f"connector connected from {connection.host}"))
        text = f"TLS with {identity.family.upper()}, {state.standing.name.lower()} client"
        slips = [cautions.CERTIFICATE_NOT_VALID] if client.out_of_date else []
        self._tell(reports.incident(f"{text}: {client.flaw}" if client.flaw else text, *slips))
        try:
            Conversation(self._rig, connection.socket, tls, interpreter, self._tell).run()
        except OSError:
            if not connection.signs_off:
                raise
            interpreter.sign_off(connection.cause)
            tls.send(bytes(interpreter.output))
        tls.close()

    def _atr_of(self, slot: int) -> bytes | None:
        inserted = self._rig.slots[slot - 1].backend.inserted
        return inserted.answer_to_reset if inserted else None

    def _answered(self, job: Job, response: Response, reason: str) -> None:
        # A card's own answer is in the trace already, under its slot.
        if job.address == TERMINAL or reason or job.cautions:
            self._tell(reports.exchange(job, response, reason))
        if job.has_paired:
            self.notices.publish(Notice(reports.SOURCE, "pairing", "connector paired"))

    def _note(self, text: str) -> None:
        self._tell(reports.incident(text))
