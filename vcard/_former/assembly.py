"""`Assembly` of release 0.2, which was `Station` in 0.1, on top of today's `Instance`."""

import contextlib
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from vcard.instance.core import Instance
from vcard.services.pcsc.daemon import PrivateDaemon
from vcard.services.pcsc.readers import Readers
from vcard.services.pcsc.service import Daemon
from vcard.services.service import Service
from vcard.slots.keypad import Keypad
from vcard.slots.rig import Rig
from vcard.slots.slot import Slot

if TYPE_CHECKING:
    from vcard.services.sicct.service import Terminal

S = TypeVar("S", bound=Service)


class Assembly(contextlib.ExitStack):
    """Puts an instance together step by step. Leaving it removes every process and file that it made."""

    def __enter__(self) -> Self:
        self._instance = self.enter_context(Instance())
        self.workspace = self._instance.workspace
        return self

    @property
    def service(self) -> Daemon:
        """The pcscd in use."""
        daemon: Daemon = self._instance.service("readers").daemon
        return daemon

    @property
    def environment(self) -> dict[str, str]:
        """What leads a process to the services."""
        return self._instance.environment

    def add(self, service: S) -> S:
        """Take over a service, unless `new_trust` has done so."""
        if service not in self._instance.services.values():
            self._instance.add(name := type(service).__name__.lower(), service)
            self.callback(self._instance.stop, name)
        return service

    def use(self, service: Daemon) -> None:
        """Use this pcscd."""
        self.add(Readers(service))

    def start_daemon(
        self, slots: int, names: Sequence[str], listener: socket.socket | None = None, **options: Any
    ) -> PrivateDaemon:
        """Use a pcscd of our own."""
        daemon = PrivateDaemon(self.workspace, slots, names, listener, timeout=options.pop("patience", None), **options)
        self.use(daemon)
        return daemon

    def listen_at(self, path: Path, *, shared: bool) -> socket.socket:
        """A listening socket that goes in the end."""
        return self.enter_context(self.workspace.listen_at(path, shared=shared))

    def start_tokens(self, *, lasting: bool = False) -> Any:
        """Serve the cards as PKCS#11 tokens."""
        return self._instance.start("tokens", lasting=lasting)

    def new_trust(self, rig: Rig, host: str | None = None, port: int | None = 0, name: str | None = None) -> Any:
        """Start the trust services for a rig's cards."""
        self._instance.rig = rig
        return self._instance.start("trust", trust_host=host, trust_port=port, trust_name=name, lasting=port is None)

    @contextlib.contextmanager
    def rig(
        self, slots: Sequence[Slot] | None = None, *, keypad: Keypad | None = None, **options: Any
    ) -> Iterator[Rig]:
        """These slots, or else the readers as empty slots. Cards that are left in them in the end are pulled."""
        rig = Rig(self._instance.service("readers").slots(keypad) if slots is None else slots, keypad=keypad, **options)
        try:
            yield rig
        finally:
            for slot in rig.slots:
                slot.backend.close()

    def steer(self, rig: Rig) -> contextlib.AbstractContextManager[None]:
        """Have the steering socket act on this rig."""
        self._instance.rig = rig
        return contextlib.nullcontext()


def new_terminal(rig: Rig, module: str | None = None, **options: Any) -> "Terminal":
    """A card terminal for a rig. `module` is a gSMC-KT for its last slot."""
    from vcard.services.sicct.service import Terminal

    if module:
        rig.insert(module, slot=len(rig.slots) - 1)
    return Terminal(rig, **options)


Station = Assembly
