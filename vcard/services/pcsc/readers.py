"""An instance's PC/SC readers: which pcscd they belong to, and whether it serves them."""

import contextlib
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path

from vcard.errors import VcardError
from vcard.options import OptionError, Options
from vcard.services.pcsc import installation
from vcard.services.pcsc.daemon import PrivateDaemon
from vcard.services.pcsc.service import Daemon, service_at, system_service
from vcard.services.service import Json, Service
from vcard.slots.keypad import Keypad
from vcard.slots.slot import Slot
from vcard.system.platform import require_linux
from vcard.system.workspace import Workspace, lasting_socket


class Readers(Service):
    """The readers of a pcscd. `notes` say why it is not the one that was expected."""

    def __init__(self, daemon: Daemon, notes: Sequence[str] = ()) -> None:
        super().__init__()
        self.daemon = daemon
        self.notes = list(notes)
        if daemon.socket:
            self.environment = {installation.SOCKET_VARIABLE: str(daemon.socket)}

    def slots(self, keypad: Keypad | None) -> list[Slot]:
        """The readers as empty slots."""
        if isinstance(self.daemon, PrivateDaemon):
            return self.daemon.driver.slots(self.daemon, keypad)
        from vcard.services.pcsc.vpcd.slot import vpcd_slots

        return vpcd_slots(self.daemon, keypad)

    def report(self) -> Json:
        return {"pcsc_socket": self.daemon.socket and str(self.daemon.socket)}

    def check(self) -> None:
        self.daemon.check()

    def close(self) -> None:
        self.daemon.close()


def start_readers(options: Options, workspace: Workspace) -> Readers:
    """Use the vpcd that the options name, or the system's if the instance is lasting and that will do, or our own."""
    slots, notes = options.slot_count, []
    starter = _needs_own_daemon(options)
    names_vpcd = bool(options.vpcd_host or options.vpcd_port)
    if options.pkcs11:
        require_linux("--pkcs11")
    if starter or not names_vpcd:
        require_linux(starter if names_vpcd and starter else "a pcscd of vcard's own")
    if names_vpcd:
        if starter:
            raise OptionError(f"--host and --port name a running vpcd, but {starter} starts a pcscd")
        return Readers(service_at(options.vpcd_host or "localhost", options.vpcd_port or installation.VPCD_PORT, slots))
    if options.lasting and not starter and (system := system_service()):
        if len(system.readers) >= slots:
            return Readers(system)
        notes.append(f"The system's pcscd has {len(system.readers)} vpcd slots, too few for {slots}.")
    daemon = PrivateDaemon(
        workspace,
        slots,
        options.reader_names,
        _listen(options, workspace),
        driver=options.driver,
        slots_per_reader=options.slots_per_reader,
        pinpad=options.pinpad is not None,
        short_apdus=options.short_apdus,
        timeout=options.driver_timeout,
    )
    return Readers(daemon, notes)


def _needs_own_daemon(options: Options) -> str | None:
    """The first option that another's pcscd cannot serve."""
    own_daemon = {
        "--private": options.private,
        "--socket": options.socket,
        "--reader-name": options.reader_names,
        "--driver native": options.driver == installation.NATIVE,
        "--slots-per-reader 1": options.slots_per_reader == 1,
        "--slots 0": not options.slot_count,
        "--pinpad": options.pinpad,
        "--short-apdus": options.short_apdus,
    }
    return next((option for option, given in own_daemon.items() if given), None)


def _listen(options: Options, workspace: Workspace) -> socket.socket | None:
    """The best socket for our pcscd that we can have. With None it gets one in the workspace."""
    if options.socket:
        return workspace.listen_at(Path(options.socket), shared=True)
    for path, shared in _usual_sockets(private=options.private) if options.lasting else ():
        with contextlib.suppress(VcardError):
            return workspace.listen_at(path, shared=shared)
    return None


def _usual_sockets(*, private: bool) -> Iterator[tuple[Path, bool]]:
    """The name that clients use unprompted, then a lasting one; each with whether all users may connect.

    The system's socket is open to all, so a `private` daemon never takes it.
    """
    unprompted = installation.client_socket()
    if unprompted != installation.SYSTEM_SOCKET:
        yield unprompted, False
    elif not private:
        installation.make_system_folder()
        yield unprompted, True
    yield lasting_socket("pcsc"), False
