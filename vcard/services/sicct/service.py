"""The terminal on the network."""

import contextlib
import os
import socket
import threading
import time
from collections.abc import Sequence
from datetime import UTC, datetime

from cryptography import x509

from cos.wire.apdu import Response
from profiles.pki.authorities import components
from vcard.errors import ArgumentError, LimitError, VcardError
from vcard.services.service import Json, Service
from vcard.services.sicct import cautions, clients, module, reports
from vcard.services.sicct.context import Device, Job, State
from vcard.services.sicct.conversation import Conversation
from vcard.services.sicct.handshake import accept
from vcard.services.sicct.interpreter import Interpreter
from vcard.services.sicct.memory import BLOCKS, SECRET_SIZE, Memory
from vcard.services.sicct.responder import ANY_ADDRESS, Responder
from vcard.services.sicct.state_file import StateFile
from vcard.slots.backend import InsertedCard, SlotBackend
from vcard.slots.rig import Rig
from vcard.slots.slot import Slot
from vcard.storage.pki import as_pki
from vcard.system.listener import LOOPBACK, Listener, listen_on
from vcard.terminal.sicct.wire import MAX_SLOTS, TERMINAL

ADDRESS_VARIABLE = "VCARD_SICCT_ADDRESS"

_MAX_KNOCKING = 8  # connections, of which one is served
_SEND_SECONDS = 5
_HANDOVER_SECONDS = 3  # for the end of a connection to be noticed, when its host is back at once
_PORT_TRIES = 20
_CURE = "choose another with --listen or --port"


class Terminal(Service):
    """Serves the rig's slots and keypad. Connectors are those of the test PKI and of `client_cas`."""

    def __init__(
        self,
        rig: Rig,
        *,
        host: str = LOOPBACK,
        port: int = 0,
        state: StateFile | None = None,
        client_cas: Sequence[x509.Certificate] = (),
    ) -> None:
        super().__init__()
        self._rig = rig
        pki = as_pki(rig.pki)
        self._authorities = [components.issuer(pki, family).certificate for family in components.FAMILIES]
        self.trust(client_cas)
        memory = state.memory if state else Memory.new(os.urandom)
        self.device = Device(len(rig.slots), memory, os.urandom, state.store if state else None)
        rig.keypad.display = self.device.display
        self._line = threading.Lock()
        self._connected: State | None = None
        self._is_stopping = False
        tcp, self._udp = _sockets(host, port)
        host, port = tcp.getsockname()
        self.address = f"{LOOPBACK if host == ANY_ADDRESS else host}:{port}"
        self.environment = {ADDRESS_VARIABLE: self.address}
        self._responder = Responder(self._udp, self.device, self.tell)
        self._listener = Listener(tcp, self._converse, limit=_MAX_KNOCKING, timeout=_SEND_SECONDS)

    def trust(self, authorities: Sequence[x509.Certificate]) -> None:
        """Take these CAs' connectors too, from the next connection on."""
        self._authorities += authorities

    def connector_files(self) -> tuple[bytes, bytes, bytes]:
        """The certificate and the key of the test PKI's connector, and the CAs, as PEM."""
        exported = components.export(as_pki(self._rig.pki))
        return exported["sicct/connector.pem"], exported["sicct/connector.key"], exported["sicct/cas.pem"]

    def pair(self, connector: x509.Certificate) -> bytes:
        """Enter a connector as if it had paired, and return the shared secret."""
        key, secret = clients.key_of(connector), os.urandom(SECRET_SIZE)
        if len(self.device.memory.blocks) == BLOCKS:
            raise LimitError(f"the terminal holds {BLOCKS} pairings already; pair fewer connectors")
        self.device.remember(self.device.memory.paired(key, secret))
        return secret

    def report(self) -> Json:
        memory, state = self.device.memory, self._connected
        name, mac = memory.name_of(TERMINAL), memory.mac.hex(":").upper()
        client = state.standing.name.lower() if state else None
        facts = {"address": self.address, "name": name, "mac": mac, "pairings": len(memory.blocks), "client": client}
        note = f"terminal {name} at {self.address}, MAC {mac}, {len(memory.blocks)} of {BLOCKS} pairings, "
        return {"sicct": facts, "notes": [note + (f"{client} client" if client else "no client")]}

    def close(self) -> None:
        self._is_stopping = True
        self._listener.close()
        self._responder.close()
        self._udp.close()

    def _converse(self, connected: socket.socket) -> None:
        if not self._line.acquire(timeout=_HANDOVER_SECONDS):
            self._note("refused a second connection")  # [gemSpec_KT TIP1-A_3068]
            return
        try:
            self._serve(connected)
        except (OSError, VcardError) as error:
            self._note(f"{'connection ended' if self._connected else 'no TLS'}: {error}")
        finally:
            self._connected = None
            self._line.release()

    def _serve(self, connected: socket.socket) -> None:
        tls, identity, certificate = accept(connected, self._module_slot())
        client = clients.judge(certificate, self._authorities, datetime.now(UTC))
        state = self._connected = State(self.device, client, identity, {identity.slot}, time.monotonic())
        interpreter = Interpreter(state, self._answered, self._note)
        text = f"TLS with {identity.family.upper()}, {state.standing.name.lower()} client"
        slips = [cautions.CERTIFICATE_NOT_VALID] if client.out_of_date else []
        self.tell(reports.incident(f"{text}: {client.flaw}" if client.flaw else text, *slips))
        try:
            Conversation(self._rig, connected, tls, interpreter).run()
        except OSError:
            if not self._is_stopping:
                raise
            interpreter.sign_off("the terminal stops")
            tls.send(bytes(interpreter.output))
        tls.close()

    def _module_slot(self) -> Slot:
        for slot in self._rig.slots:
            if (card := slot.card) and card.profile == module.PROFILE:
                return slot
        raise VcardError("no slot holds a gSMC-KT; insert one")

    def _answered(self, job: Job, response: Response, reason: str) -> None:
        # A card's own answer is in the trace already, under its slot.
        if job.address == TERMINAL or reason or job.cautions:
            self.tell(reports.exchange(job, response, reason))

    def _note(self, text: str) -> None:
        self.tell(reports.incident(text))


class _ContactBackend(SlotBackend):
    """Contactless slots are an option for product type 1.8.0 [gemSpec_KT A_21614], and this terminal has none."""

    def begin_insert(self, inserted: InsertedCard) -> None:
        if inserted.card.contactless:
            inserted.release()
            raise ArgumentError("the terminal has only slots with contacts; leave out `contactless`")
        super().begin_insert(inserted)

    def _stay_mute(self, interruption: threading.Event) -> None:
        """As in a reader, so that a connector's own timeout can be tried."""
        interruption.wait()


def new_slots(count: int) -> list[Slot]:
    """So many empty slots for a terminal."""
    if count > MAX_SLOTS:
        raise ArgumentError(f"a terminal has at most {MAX_SLOTS} slots, the gSMC-KT's among them; ask for fewer")
    return [Slot.of(_ContactBackend(index, f"SICCT slot {index + 1}")) for index in range(count)]


def _sockets(host: str, port: int) -> tuple[socket.socket, socket.socket]:
    """TCP and UDP under one port number."""
    try:
        address = socket.gethostbyname(host) if host.strip() else ""
    except (OSError, UnicodeError):
        address = ""
    if not address:
        raise VcardError(f"{host!r} is no IPv4 address, which SICCT needs; choose another with --listen")
    for _ in range(1 if port else _PORT_TRIES):
        with contextlib.ExitStack() as opened:
            tcp = opened.enter_context(listen_on(address, port, cure=_CURE))
            udp = opened.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            # A connector on this machine waits for announcements under the same number, on all addresses.
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, bool(port))
            with contextlib.suppress(OSError):
                udp.bind(tcp.getsockname())
                opened.pop_all()
                return tcp, udp
    raise VcardError(f"cannot listen on {host}:{port} (the UDP port is taken); {_CURE}")
