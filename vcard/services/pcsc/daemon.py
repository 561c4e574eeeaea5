"""A pcscd of our own, which needs no root and disturbs no other."""

import contextlib
import functools
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from vcard.errors import VcardError, WrongStateError
from vcard.services.pcsc import installation
from vcard.services.pcsc.daemon_log import DaemonLog
from vcard.services.pcsc.driver import Driver, Inheritance
from vcard.services.pcsc.installation import (
    SLOTS_PER_READER,
    SYSTEM_FOLDER,
    SYSTEM_SOCKET,
    VPCD,
)
from vcard.services.pcsc.layout import choose_driver, reader_names
from vcard.services.pcsc.monitor import State
from vcard.services.pcsc.native.driver import NativeDriver
from vcard.services.pcsc.service import Daemon
from vcard.services.pcsc.versions import Protocol, explain_mismatch
from vcard.system.linux_descriptors import hangs_up_within, unix_socket
from vcard.system.listener import hang_up
from vcard.system.platform import listen_at, require_linux
from vcard.system.workspace import Workspace

NOBODY = 65534
_ATTEMPTS = 10
_START_POLLS = 600
_START_POLL = 0.05  # Seconds, so pcscd has 30 in all to start.
_RESTART_PAUSE = 0.5  # Seconds, so that a pcscd that keeps dying does not keep us busy.

# pcscd takes a listening socket the way systemd hands it over: as descriptor 3, with its own process id to confirm.
_HAND_OVER = 'LISTEN_FDS=1 LISTEN_PID=$$ exec "$@" 3<&0 </dev/null'
_OWN_RUN_FOLDER = [
    "unshare",
    "--map-root-user",
    "--mount",
    "/bin/sh",
    "-c",
    'mount -t tmpfs run /run && exec "$@"',
    "-",
]


class PrivateDaemon(Daemon):
    """Clients reach it through `listener`, by default a socket in the workspace. It is restarted if it dies."""

    is_private = True

    def __init__(
        self,
        workspace: Workspace,
        slots: int,
        names: Sequence[str] = (),
        listener: socket.socket | None = None,
        *,
        driver: str | None = None,
        slots_per_reader: int = SLOTS_PER_READER,
        pinpad: bool = False,
        short_apdus: bool = False,
        timeout: float | None = None,
    ) -> None:
        require_linux("a pcscd of vcard's own")
        self._explained: set[Protocol] = set()
        self._workspace = workspace
        self._lock = threading.Lock()
        self._closing = threading.Event()
        with self._lock, contextlib.ExitStack() as self._cleanup:
            self._listener = self._cleanup.enter_context(listener or listen_at(workspace.folder / "pcscd.comm", 0o600))
            path = Path(self._listener.getsockname())
            pcscd = installation.find_pcscd()
            self._build = installation.build_of(pcscd)
            installation.require_libsystemd(pcscd, self._build)
            self._command = [pcscd, "--foreground", *(["--disable-polkit"] if self._build.has_polkit else [])]
            names = reader_names(slots, names, slots_per_reader)
            self.driver_name = choose_driver(
                driver, slots_per_reader=slots_per_reader, pinpad=pinpad, short_apdus=short_apdus
            )
            self.driver: Driver
            if self.driver_name == VPCD:
                from vcard.services.pcsc.vpcd.driver import VpcdDriver

                self.driver = VpcdDriver(self._cleanup, names, standard_ports=path == SYSTEM_SOCKET)
            else:
                self.driver = NativeDriver(
                    self._cleanup,
                    names,
                    slots_per_reader,
                    standard_ports=path == SYSTEM_SOCKET,
                    short_apdus=short_apdus,
                    timeout=timeout,
                    on_loss=self._recover,
                )
            super().__init__(self.driver.readers, path)
            self._cleanup.callback(super().close)
            # Before that, or it would wait for a look at the readers that has connected to a socket nobody serves.
            self._cleanup.callback(self._listener.close)
            self._cleanup.callback(hang_up, self._listener)  # A forked child may have a copy.
            self._running = self._cleanup.enter_context(contextlib.ExitStack())
            self._cleanup.callback(self._closing.set)
            self._start()
            self._check_readers()
            self._cleanup = self._cleanup.pop_all()

    def restart(self) -> None:
        """Replace pcscd by a new one, which has none of its clients. The cards stay, and lose their power."""
        with self._lock:
            self._start()

    def check(self) -> None:
        if self.process.poll() is not None and self._look() is None:  # Looking restarts it.
            raise WrongStateError(
                f"pcscd has ended, and does not start again ({self._log.complaint()}); run `vcard doctor`"
            )
        super().check()

    def close(self) -> None:
        with self._lock:
            self._cleanup.close()

    def _recover(self) -> None:
        if not self._closing.wait(_RESTART_PAUSE):
            self._look()

    def _look(self) -> dict[str, State] | None:
        with self._lock:
            if self.process.poll() is not None and not self._closing.is_set():
                self._start()
            # We hold the listening socket, so asking a dead daemon would leave us waiting.
            if self.process.poll() is not None:
                return None
        return super()._look()

    def _start(self) -> None:
        for _ in range(_ATTEMPTS):
            self._running.close()
            self._log = self._running.enter_context(contextlib.closing(DaemonLog(self._tell_of_mismatch)))
            with _system_folder_on_loan():
                self._has_own_run_folder = not (SYSTEM_FOLDER.exists() or os.access(SYSTEM_FOLDER.parent, os.W_OK))
                with Inheritance() as inheritance:
                    self.process = self._spawn(_OWN_RUN_FOLDER if self._has_own_run_folder else [], inheritance)
                self._running.callback(_kill, self.process)
                self._await_greeting()
            # The folder may have been on loan to another vcard, which gave it back too soon for us.
            if self.process.poll() is None or f"{SYSTEM_FOLDER}: " not in self._log.complaint():
                return

    def _spawn(self, prefix: list[str], inheritance: Inheritance) -> subprocess.Popen[bytes]:
        start: Callable[..., subprocess.Popen[Any]] = functools.partial(
            subprocess.Popen,
            ["/bin/sh", "-c", _HAND_OVER, "-", *prefix, *self._command, "--config", self.driver.configure(inheritance)],
            stdin=self._listener.fileno(),
            stdout=self._log.descriptor,
            stderr=self._log.descriptor,
            pass_fds=inheritance.descriptors,
            env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"},
            cwd="/",
            process_group=self._workspace.process_group,
        )
        if sys.platform == "linux" and os.geteuid() == 0:
            # As root it would overwrite the system daemon's pid file, claim its USB readers and face the network.
            # This fails in a user namespace that maps only root, which has none of those powers.
            with contextlib.suppress(OSError):
                return start(user=NOBODY, group=NOBODY, extra_groups=[])
        return start()

    def _await_greeting(self) -> None:
        """pcscd accepts a probe, and hangs up on it, once its readers are set up. Or it dies."""
        with unix_socket() as probe:
            probe.connect(self._listener.getsockname())
            probe.shutdown(socket.SHUT_WR)
            for _ in range(_START_POLLS):
                if hangs_up_within(probe, _START_POLL) or self.process.poll() is not None:
                    break

    def _check_readers(self) -> None:
        if self.process.poll() is None and self._monitor:
            with contextlib.suppress(OSError):
                listed = self._monitor.readers()
                if listed is None or all(reader.name in listed for reader in self.readers):
                    return
        said = self._log.complaint()
        if self._has_own_run_folder and not _may_have_own_run_folder():
            raise VcardError(f"pcscd needs the folder {SYSTEM_FOLDER} ({said}); run `sudo mkdir {SYSTEM_FOLDER}`")
        raise VcardError(
            f"pcscd did not bring up its readers ({said}); reinstall the packages pcscd and vsmartcard-vpcd"
        )

    def _tell_of_mismatch(self, client: Protocol, daemon: Protocol) -> None:
        """Once for each version, since clients tend to try again and again."""
        if client not in self._explained and (text := explain_mismatch(client, daemon, self._build.release)):
            import logging  # Loading it would delay every start.

            self._explained.add(client)
            logging.getLogger(__name__).warning("vcard: %s", text)


@contextlib.contextmanager
def _system_folder_on_loan() -> Iterator[None]:
    """pcscd exits unless the system's folder exists when it starts, although it needs nothing in there."""
    made = installation.make_system_folder()
    try:
        yield
    finally:
        if made:
            with contextlib.suppress(OSError):  # The system's pcscd has moved in.
                SYSTEM_FOLDER.rmdir()


def _may_have_own_run_folder() -> bool:
    try:
        return subprocess.run([*_OWN_RUN_FOLDER, "true"], capture_output=True).returncode == 0
    except OSError:
        return False


def _kill(process: subprocess.Popen[bytes]) -> None:
    # Asked politely, pcscd would try to remove the system daemon's pid file.
    process.kill()
    process.wait()
