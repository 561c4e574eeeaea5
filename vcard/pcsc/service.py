"""A vpcd with its readers, whoever started it."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from vcard.errors import VcardError
from vcard.pcsc import installation
from vcard.pcsc.installation import Reader
from vcard.pcsc.monitor import Monitor

_THIS_MACHINE = ("localhost", "127.0.0.1")
_LAST_PORT = 0xFFFF


class Service:
    """Without a `socket`, the daemon behind vpcd is out of our sight: on another machine, say."""

    is_private = False

    def __init__(self, readers: Sequence[Reader], socket: Path | None) -> None:
        self.readers = list(readers)
        self.socket = socket
        self._monitor = Monitor(socket) if socket else None

    def wake(self) -> None:
        """Have the daemon running, as far as that is in our power."""
        self.cards_seen()

    def cards_seen(self) -> dict[str, bool]:
        """Whether clients see a card, for each reader of which we can tell."""
        if self._monitor:
            with contextlib.suppress(OSError):
                return self._monitor.readers()
        return {}

    def close(self) -> None:
        if self._monitor:
            self._monitor.close()


def system_service() -> Service | None:
    """The pcscd that clients reach by themselves, if it runs or can be woken, and has vpcd loaded."""
    service = Service([], installation.client_socket())
    listed = service.cards_seen()
    # A daemon at any other socket is somebody's private one: it has the usual names, but other ports.
    if service.socket == installation.SYSTEM_SOCKET:
        service.readers = [reader for reader in installation.configured_readers() if reader.name in listed]
    if service.readers:
        return service
    service.close()
    return None


def service_at(host: str, port: int, slots: int) -> Service:
    """The vpcd whose slots start at this port."""
    if port + slots - 1 > _LAST_PORT:
        raise VcardError(f"{slots} slots do not fit between port {port} and {_LAST_PORT}; choose a lower port")
    known = {}
    if host in _THIS_MACHINE:
        known = {reader.port: reader for reader in installation.configured_readers()}
    readers = [known.get(number, Reader(f"{host}:{number}", host, number)) for number in range(port, port + slots)]
    return Service(readers, installation.SYSTEM_SOCKET if port in known else None)
