"""A rig behind pcscd, with its steering socket: what `run`, `exec` and the pytest plugin set up."""

import contextlib
import os
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Self

from vcard import steering
from vcard.errors import VcardError
from vcard.pcsc import installation
from vcard.pcsc.daemon import PrivateDaemon
from vcard.pcsc.service import Service
from vcard.pcsc.sockets import MAX_SOCKET_PATH, listen_at
from vcard.pcsc.workspace import PREFIX, Workspace, runtime_folder
from vcard.rig.reader_slot import ReaderSlot
from vcard.rig.rig import Rig
from vcard.steering.server import SteeringServer

EVERYONE = 0o666
OWNER = 0o600


class Station(contextlib.ExitStack):
    """Leaving it removes every process and file that it made."""

    def __enter__(self) -> Self:
        self._workspace = Workspace()
        self.callback(self._workspace.close)
        self._control = self._workspace.folder / steering.SOCKET_NAME
        return self

    def start_daemon(self, slots: int, names: Sequence[str], listener: socket.socket | None = None) -> PrivateDaemon:
        return PrivateDaemon(self._workspace, slots, names, listener)

    def listen_at(self, path: Path, mode: int) -> socket.socket:
        if len(os.fsencode(path.absolute())) > MAX_SOCKET_PATH:
            raise VcardError(f"{path} is too long for a socket; choose a path of at most {MAX_SOCKET_PATH} bytes")
        try:
            listener = self.enter_context(listen_at(path.absolute(), mode))
        except OSError as error:
            raise VcardError(f"cannot listen at {path} ({error.strerror}); choose another path") from None
        self._workspace.adopt(path)
        return listener

    def listen_where_clients_look(self) -> socket.socket | None:
        """The socket that clients use unprompted if we can have it, or else one whose name stays the same."""
        unprompted = installation.client_socket()
        is_system = unprompted == installation.SYSTEM_SOCKET
        if is_system:
            with contextlib.suppress(OSError):
                unprompted.parent.mkdir(mode=0o755)
        with contextlib.suppress(VcardError):
            return self.listen_at(unprompted, EVERYONE if is_system else OWNER)
        with contextlib.suppress(VcardError):
            return self.listen_at(runtime_folder() / f"{PREFIX}{os.geteuid()}.pcsc", OWNER)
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
        """What leads a process to these readers, and its steering commands to this station."""
        variables = {steering.SOCKET_VARIABLE: str(self._control)}
        if self.service.socket:
            variables[installation.SOCKET_VARIABLE] = str(self.service.socket)
        return variables
