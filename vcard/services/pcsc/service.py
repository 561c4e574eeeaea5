"""A pcscd with its readers, whoever started it."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from vcard.errors import VcardError, WrongStateError
from vcard.services.pcsc import installation
from vcard.services.pcsc.installation import Reader
from vcard.services.pcsc.monitor import Monitor, State
from vcard.services.pcsc.versions import Protocol
from vcard.system import platform
from vcard.system.listener import LOOPBACK

_THIS_MACHINE = ("localhost", LOOPBACK)
_LAST_PORT = 0xFFFF
_CHECK_TIMEOUT = 3.0


class Daemon:
    """Without a `socket`, the daemon behind vpcd is out of our sight: on another machine, say."""

    is_private = False

    def __init__(self, readers: Sequence[Reader], socket: Path | None) -> None:
        self.readers = list(readers)
        self.socket = socket
        self.ports_reached: set[int] = set()
        """vpcd's ports that have taken a connection of ours."""
        self._monitor = Monitor(socket) if socket else None

    @property
    def protocol(self) -> Protocol | None:
        """The version of the protocol that pcscd speaks, if it has answered us."""
        return self._monitor.protocol if self._monitor else None

    def is_in_reach(self) -> bool:
        """Whether pcscd answers us, even in a protocol that we do not know. Asking wakes it."""
        return self._look() is not None

    def check(self) -> None:
        """Raise `WrongStateError` unless a new client gets an answer from pcscd, as far as we can ask it."""
        if not self.socket:
            return
        try:
            with contextlib.closing(Monitor(self.socket, _CHECK_TIMEOUT)) as monitor:
                monitor.states()
        except (TimeoutError, BlockingIOError):
            raise WrongStateError(
                f"pcscd gives no answer at {self.socket} in {_CHECK_TIMEOUT:g} s; it is stopped or hangs, so restart it"
            ) from None
        except OSError as error:
            raise WrongStateError(
                f"pcscd cannot be reached at {self.socket} ({error.strerror or error}); start it or vcard again"
            ) from None

    def states(self) -> dict[str, State]:
        """What clients see, for each reader of which we can tell."""
        return self._look() or {}

    def cards_seen(self) -> dict[str, bool]:
        return {name: each.has_card for name, each in self.states().items()}

    def handles(self) -> dict[str, int]:
        """How many handles clients have on each reader that has any."""
        return {name: each.handles for name, each in self.states().items() if each.handles}

    def _look(self) -> dict[str, State] | None:
        if self._monitor:
            with contextlib.suppress(OSError):
                return self._monitor.states() or {}
        return None

    def close(self) -> None:
        if self._monitor:
            self._monitor.close()


def system_service() -> Daemon | None:
    """The pcscd that clients reach by themselves, if it runs or can be woken, and has vpcd loaded."""
    # A daemon at any other socket is somebody's private one: it has the usual names, but other ports.
    if installation.client_socket() != installation.SYSTEM_SOCKET:
        return None
    try:
        with contextlib.closing(Monitor(installation.SYSTEM_SOCKET)) as monitor:
            listed = monitor.readers()
    except OSError:
        return None
    readers = [reader for reader in installation.configured_readers() if listed is None or reader.name in listed]
    return Daemon(readers, installation.SYSTEM_SOCKET) if readers else None


def service_at(host: str, port: int, slots: int) -> Daemon:
    """The vpcd whose slots start at this port."""
    if port + slots - 1 > _LAST_PORT:
        raise VcardError(f"{slots} slots do not fit between port {port} and {_LAST_PORT}; choose a lower port")
    known = {}
    address = host
    if host in _THIS_MACHINE and platform.NAME == "Linux":
        known = {reader.port: reader for reader in installation.configured_readers()}
    elif host in _THIS_MACHINE:
        address = LOOPBACK  # vpcd has no IPv6, and Windows would spend two seconds on finding that out.
    readers = [known.get(number, Reader(f"{host}:{number}", address, number)) for number in range(port, port + slots)]
    return Daemon(readers, installation.SYSTEM_SOCKET if port in known else None)
