"""Puts a daemon, its readers' slots and the steering socket together, and takes them apart again."""

import contextlib
import os
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Self

from vcard.errors import VcardError
from vcard.services.pcsc import installation
from vcard.services.pcsc.daemon import PrivateDaemon
from vcard.services.pcsc.service import Service
from vcard.services.pcsc.vpcd.slot import ReaderSlot
from vcard.slots import steering
from vcard.slots.rig import Rig
from vcard.slots.steering.server import SteeringServer
from vcard.system.sockets import MAX_SOCKET_PATH, listen_at
from vcard.system.workspace import PREFIX, Workspace, runtime_folder

EVERYONE = 0o666
OWNER = 0o600


class Assembly(contextlib.ExitStack):
    """Leaving it removes every process and file that it made."""

    def __enter__(self) -> Self:
        self._workspace = Workspace()
        self.callback(self._workspace.close)
        self._control = self._workspace.folder / steering.SOCKET_NAME
        return self

    def start_daemon(self, slots: int, names: Sequence[str], listener: socket.socket | None = None) -> PrivateDaemon:
        """Use a pcscd of our own."""
        daemon = PrivateDaemon(self._workspace, slots, names, listener)
        self.use(daemon)
        return daemon

    def listen_at(self, path: Path, *, shared: bool) -> socket.socket:
        if len(os.fsencode(path.absolute())) > MAX_SOCKET_PATH:
            raise VcardError(f"{path} is too long for a socket; choose a path of at most {MAX_SOCKET_PATH} bytes")
        try:
            listener = self.enter_context(listen_at(path.absolute(), EVERYONE if shared else OWNER))
        except OSError as error:
            raise VcardError(f"cannot listen at {path} ({error.strerror}); choose another path") from None
        self._workspace.adopt(path)
        return listener

    def listen_for_clients(self, *, private: bool) -> socket.socket | None:
        """The socket that clients use unprompted if we can have it, or else one whose name stays the same.

        The system's socket is open to all users, so a `private` daemon never takes it.
        """
        unprompted = installation.client_socket()
        with contextlib.suppress(VcardError):
            if unprompted != installation.SYSTEM_SOCKET:
                return self.listen_at(unprompted, shared=False)
            if not private:
                installation.make_system_folder()
                return self.listen_at(unprompted, shared=True)
        with contextlib.suppress(VcardError):
            return self.listen_at(runtime_folder() / f"{PREFIX}{os.geteuid()}.pcsc", shared=False)
        return None

    def use(self, service: Service) -> None:
        self.service = service
        self.callback(service.close)

    @contextlib.contextmanager
    def rig(self, *, pki: Path | None = None, contactless: bool = False) -> Iterator[Rig]:
        """The readers as empty slots. Cards that are left in them in the end are pulled."""
        slots = [ReaderSlot(index, reader, self.service) for index, reader in enumerate(self.service.readers)]
        try:
            yield Rig(slots, pki=pki, contactless=contactless)
        finally:
            for slot in slots:
                slot.disconnect()

    def steer(self, rig: Rig) -> contextlib.closing[SteeringServer]:
        """Accept steering requests for the length of a `with` block."""
        return contextlib.closing(SteeringServer(rig, self._control, self.service.socket))

    @property
    def environment(self) -> dict[str, str]:
        """What leads a process to these readers, and its steering commands to this assembly."""
        variables = {steering.SOCKET_VARIABLE: str(self._control)}
        if self.service.socket:
            variables[installation.SOCKET_VARIABLE] = str(self.service.socket)
        return variables


Station = Assembly  # Its name in release 0.1.
