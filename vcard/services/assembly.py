"""Puts slots, the services that lead to them and the steering socket together, and takes them apart again."""

from __future__ import annotations

import contextlib
import socket
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from vcard.errors import VcardError
from vcard.services.pcsc import installation
from vcard.services.pcsc.daemon import PrivateDaemon
from vcard.services.pcsc.service import Daemon
from vcard.services.pcsc.vpcd.slot import vpcd_slots
from vcard.services.service import Service
from vcard.slots import steering
from vcard.slots.keypad import Keypad
from vcard.slots.rig import Rig
from vcard.slots.slot import Slot
from vcard.slots.steering.actions import Json
from vcard.slots.steering.server import SteeringServer
from vcard.system.listener import LOOPBACK
from vcard.system.workspace import Workspace

if TYPE_CHECKING:
    from vcard.events import Event
    from vcard.services.sicct.service import Terminal
    from vcard.services.trust.service import Trust
    from vcard.storage.pki import PkiSource

S = TypeVar("S", bound=Service)

EVERYONE = 0o666
OWNER = 0o600


class Assembly(contextlib.ExitStack):
    """Leaving it removes every process and file that it made."""

    def __enter__(self) -> Self:
        self._workspace = Workspace()
        self.callback(self._workspace.close)
        self._control = self._workspace.folder / steering.SOCKET_NAME
        self._services: list[Service] = []
        self._daemon: Daemon | None = None
        self.observers: list[Callable[[Event], None]] = []
        """Each service that is added later tells these."""
        return self

    @property
    def workspace(self) -> Workspace:
        return self._workspace

    @property
    def service(self) -> Daemon:
        """The pcscd in use."""
        assert self._daemon
        return self._daemon

    def add(self, service: S) -> S:
        """Take over a service. Those that are added later close earlier."""
        return self.enter_context(self.including(service))

    @contextlib.contextmanager
    def including(self, service: S) -> Iterator[S]:
        """Do as `add` for the length of a `with` block."""
        self._services.append(service)
        service.observers += self.observers
        try:
            yield service
        finally:
            self._services.remove(service)
            service.close()

    def start_daemon(
        self, slots: int, names: Sequence[str], listener: socket.socket | None = None, **options: Any
    ) -> PrivateDaemon:
        """Use a pcscd of our own. The options are `PrivateDaemon`'s."""
        options["timeout"] = options.pop("patience", None)
        daemon = PrivateDaemon(self._workspace, slots, names, listener, **options)
        self.use(daemon)
        return daemon

    def listen_at(self, path: Path, *, shared: bool) -> socket.socket:
        return self.enter_context(self._workspace.listen_at(path, shared=shared))

    def listen_for_clients(self, *, private: bool) -> socket.socket | None:
        """The best socket for a pcscd that we can have, if any."""
        from vcard.services import socket_names

        for path, shared in socket_names.for_pcscd(private=private):
            with contextlib.suppress(VcardError):
                return self.listen_at(path, shared=shared)
        return None

    def listen_for_tokens(self, *, lasting: bool) -> socket.socket:
        """A `lasting` socket keeps its name from one run to the next, unless another vcard has it."""
        if lasting:
            from vcard.services import socket_names

            with contextlib.suppress(VcardError):
                return self.listen_at(socket_names.lasting("pkcs11"), shared=False)
        return self.listen_at(self._workspace.folder / "pkcs11", shared=False)

    def new_trust(self, rig: Rig, host: str = LOOPBACK, port: int | None = 0, name: str | None = None) -> Trust:
        """The trust services for a rig's cards, to be added."""
        from vcard.services.trust.service import Trust
        from vcard.services.trust.steering import actions

        trust = Trust(rig.pki, host=host, port=port, name=name, workspace=self._workspace)
        vars(trust)["actions"] = actions(trust)
        trust.watch(rig)
        return trust

    def start_tokens(self, *, lasting: bool = False) -> Service:
        """Serve the cards in our pcscd's readers as PKCS#11 tokens; without one, those that clients here see."""
        from vcard.services.pkcs11.service import TokenService

        if self._daemon and not self._daemon.socket:
            raise VcardError("--pkcs11 needs the pcscd behind that vpcd; run `vcard pkcs11` where it is")
        return self.add(TokenService(self._workspace, self.listen_for_tokens(lasting=lasting), self.environment))

    def use(self, service: Daemon) -> None:
        self._daemon = service
        self.callback(service.close)

    @contextlib.contextmanager
    def rig(
        self,
        slots: Sequence[Slot] | None = None,
        *,
        pki: PkiSource = None,
        contactless: bool = False,
        keypad: Keypad | None = None,
    ) -> Iterator[Rig]:
        """These slots, or else the readers as empty slots. Cards that are left in them in the end are pulled."""
        if slots is None:
            daemon = self.service
            slots = (
                daemon.driver.slots(daemon, keypad) if isinstance(daemon, PrivateDaemon) else vpcd_slots(daemon, keypad)
            )
        try:
            yield Rig(slots, pki=pki, contactless=contactless, keypad=keypad)
        finally:
            for slot in slots:
                slot.disconnect()

    def steer(self, rig: Rig) -> contextlib.closing[SteeringServer]:
        """Accept steering requests for the length of a `with` block."""
        actions = {
            name: action for service in self._services for name, action in getattr(service, "actions", {}).items()
        }
        pcsc_socket = self._daemon.socket if self._daemon else None
        return contextlib.closing(SteeringServer(rig, self._control, pcsc_socket, actions, self._report))

    @property
    def environment(self) -> dict[str, str]:
        """What leads a process to these services, and its steering commands to this assembly."""
        variables = {steering.SOCKET_VARIABLE: str(self._control)}
        if self._daemon and self._daemon.socket:
            variables[installation.SOCKET_VARIABLE] = str(self._daemon.socket)
        return variables | self.variables_of_services

    @property
    def variables_of_services(self) -> dict[str, str]:
        return {name: value for service in self._services for name, value in service.environment.items()}

    def _report(self) -> Json:
        report: Json = {}
        for service in self._services:
            own = service.report()
            report |= own | {"notes": report.get("notes", []) + own.get("notes", [])}
        return report


def new_terminal(rig: Rig, module: str | None = None, **options: Any) -> Terminal:
    """A card terminal for a rig, to be added. `module` is a gSMC-KT for its last slot; the options are `Terminal`'s."""
    from vcard.services.sicct.service import Terminal

    if module:
        rig.insert(module, slot=len(rig.slots) - 1)
    return Terminal(rig, **options)


Station = Assembly  # Its name in release 0.1.
