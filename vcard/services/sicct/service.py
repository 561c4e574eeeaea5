"""The terminal on the network."""

import contextlib
import os
import re
import socket
import threading
from collections.abc import Callable, Sequence

from cryptography import x509

from cos.wire.status import Refusal
from profiles.pki.authorities import components
from vcard.errors import ArgumentError, LimitError, NotFoundError, VcardError, WrongStateError
from vcard.services.service import Json, Service
from vcard.services.sicct import clients, entries, module, overview, reports
from vcard.services.sicct.accounts import Accounts
from vcard.services.sicct.context import Condition, Device
from vcard.services.sicct.line import Line
from vcard.services.sicct.memory import BLOCKS, NO_FREE_BLOCK, SECRET_SIZE, Memory
from vcard.services.sicct.responder import ANY_ADDRESS, Responder, target_of
from vcard.services.sicct.state_file import StateFile
from vcard.slots.rig import Rig
from vcard.storage.pki import as_pki
from vcard.system.listener import LOOPBACK, Listener, listen_on
from vcard.system.platform import wakeable
from vcard.system.threads import start_thread

ADDRESS_VARIABLE = "VCARD_SICCT_ADDRESS"

_MAX_KNOCKING = 8  # connections, of which one is served
_SEND_SECONDS = 5
_LONGEST_OUTAGE = 86400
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
        accounts: Accounts | None = None,
        announce: Sequence[str] = (),
        hears_broadcasts: bool = False,
    ) -> None:
        super().__init__()
        self._targets = [target_of(address) for address in announce]
        self._rig = rig
        pki = as_pki(rig.pki)
        self._authorities = [components.issuer(pki, family).certificate for family in components.FAMILIES]
        self.trust(client_cas)
        memory = state.memory if state else Memory.new(os.urandom)
        self.device = Device(len(rig.slots), memory, os.urandom, state.store if state else None)
        self.device.accounts, self.device.announce = accounts or Accounts(), self._announce
        rig.keypad.display = self.device.display
        self._line = Line(rig, self.device, self._authorities, self.tell)
        self._line.notices.subscribe(self.events.publish)
        self._switching = threading.RLock()
        self._outage_ended = threading.Event()
        tcp, self._udp = _sockets(host, port)
        host, port = tcp.getsockname()
        self.address = f"{LOOPBACK if host == ANY_ADDRESS else host}:{port}"
        self.environment = {ADDRESS_VARIABLE: self.address}
        self._responder = Responder(self._udp, self.device, self.tell, hears_broadcasts=hears_broadcasts)
        self._listener = Listener(tcp, self._line.converse, limit=_MAX_KNOCKING, timeout=_SEND_SECONDS)
        entries.RIGS.add(rig)
        try:
            self._responder.announce(self._targets)
        except BaseException:
            self.close()
            raise

    def announce_to(self, address: str) -> None:
        """Send the terminal's description to HOST[:PORT] now, and after each reboot and new name [SICCT 6.2.4.7]."""
        self._responder.announce([target := target_of(address)])
        self._targets.append(target)

    def trust(self, authorities: Sequence[x509.Certificate]) -> None:
        """Take these CAs' connectors too, from the next connection on."""
        self._authorities += authorities

    def connector_files(self) -> tuple[bytes, bytes, bytes]:
        """The certificate and the key of the test PKI's connector, and the CAs, as PEM.

        The connector is the ECC one, unless the gSMC-KT has RSA alone.
        """
        exported = components.export(as_pki(self._rig.pki))
        stem = module.connector_name(self._rig)
        return exported[f"sicct/{stem}.pem"], exported[f"sicct/{stem}.key"], exported["sicct/cas.pem"]

    def pair(self, connector: x509.Certificate, *, anew: bool = True) -> bytes:
        """Enter a connector as if it had paired, and return the shared secret.

        Each pairing takes a block, as in a real terminal. Without `anew`, a connector that is paired keeps its secret.
        """
        key, secret = clients.key_of(connector), os.urandom(SECRET_SIZE)
        if not anew and (own := self.device.memory.block_of(key)):
            return own.secret
        if len(self.device.memory.blocks) == BLOCKS:
            raise LimitError(NO_FREE_BLOCK)
        self._remember(lambda memory: memory.paired(key, secret))
        self._note("a connector was entered as paired")
        return secret

    def unpair(self, block: int | None = None, *, key: str | None = None) -> None:
        """Delete the pairing with this number, or all; or of these only the key whose fingerprint begins so."""
        blocks = self.device.memory.blocks
        if block is not None:
            if block not in range(1, len(blocks) + 1):
                raise NotFoundError(f"there is no pairing {block}; the terminal holds {len(blocks)}, counted from 1")
            blocks = (blocks[block - 1],)
        if key is None:
            self._remember(lambda memory: memory.without_blocks(*blocks))
            self._note("all pairings were deleted" if block is None else f"pairing {block} was deleted")
            return
        start, keys = re.sub(r"[\s:-]", "", key).upper(), [each for block in blocks for each in block.keys]
        found = [each for each in keys if start and overview.fingerprint(each).replace(":", "").startswith(start)]
        if len(found) != 1:
            raise NotFoundError(f"{len(found)} paired keys begin with {key!r}; name one as `vcard status` shows it")
        self._remember(lambda memory: memory.without_key(found[0]))
        self._note("a connector's key was deleted")

    def reboot(self, seconds: float = 0) -> None:
        """Sign off, reset the cards, and answer again after so many seconds."""
        _require_seconds(seconds)
        with self._switching:
            was_hung = self.device.condition is Condition.HUNG
            if was_hung:  # First, or it would carry out the commands that have piled up.
                self._line.end("the terminal reboots", signs_off=False)
            self._switch(Condition.BOOTING)
            self._line.end("the terminal reboots", signs_off=True)
            for slot in self._rig.slots:
                with contextlib.suppress(VcardError):
                    slot.reset()
            self._recover_after(seconds)

    def drop(self) -> None:
        """Cut the connection, if there is one, without a word to the connector."""
        self._line.end("it was dropped", signs_off=False)

    def hang(self, seconds: float | None = None) -> None:
        """Answer nothing for so many seconds, or until `reboot` or `reset`. The connection stays open."""
        _require_seconds(seconds or 0)
        with self._switching:
            self._switch(Condition.HUNG)
            if seconds is not None:
                self._recover_after(seconds)

    def reset(self) -> None:
        """End a hang or a reboot. The pairings and the connection stay."""
        self._switch(Condition.RUNNING)

    def check(self) -> None:
        """Raise `WrongStateError` during a hang or a reboot."""
        if (condition := self.device.condition) is not Condition.RUNNING:
            raise WrongStateError(f"the terminal is {condition}; `vcard terminal reboot` brings it back")

    def report(self) -> Json:
        """The terminal's identity, its pairings and its connector."""
        certificates = module.printed_certificates(self._rig)
        return overview.describe(self.address, self.device, self._line.connection, certificates)

    def close(self) -> None:
        """Sign off, and leave the network."""
        with self._switching:
            self._outage_ended.set()
        entries.RIGS.discard(self._rig)
        self._line.end("the terminal stops", signs_off=True)
        self._listener.close()
        self._responder.close()
        self._udp.close()

    def _switch(self, condition: Condition) -> None:
        with self._switching:
            self._outage_ended.set()
            self._outage_ended = threading.Event()
            before, self.device.condition = self.device.condition, condition
            if condition is not before:
                self._note(f"the terminal is {condition}")
            if (before, condition) == (Condition.BOOTING, Condition.RUNNING):
                self._announce()

    def _announce(self) -> None:
        try:
            self._responder.announce(self._targets)
        except VcardError as error:
            self._note(str(error))

    def _recover_after(self, seconds: float) -> None:
        ended = self._outage_ended

        def recover() -> None:
            ended.wait(seconds)
            with self._switching:
                if not ended.is_set():
                    self._switch(Condition.RUNNING)

        if seconds:
            start_thread(recover)
        else:
            recover()

    def _remember(self, change: Callable[[Memory], Memory]) -> None:
        try:
            self.device.remember(change)
        except Refusal as refusal:
            raise VcardError(f"{refusal.reason}; nothing was changed") from None

    def _note(self, text: str) -> None:
        self.tell(reports.incident(text))


def _require_seconds(seconds: float) -> None:
    if not 0 <= seconds <= _LONGEST_OUTAGE:
        raise ArgumentError(f"that cannot last {seconds:g} seconds; give 0 to {_LONGEST_OUTAGE}")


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
                return tcp, wakeable(udp)
    raise VcardError(f"cannot listen on {host}:{port} (the UDP port is taken); {_CURE}")
