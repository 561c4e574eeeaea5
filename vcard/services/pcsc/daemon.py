"""A pcscd of our own, which needs no root and disturbs no other."""

import contextlib
import fcntl
import functools
import os
import select
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from vcard.errors import VcardError
from vcard.services.pcsc import installation
from vcard.services.pcsc.installation import (
    MAX_SLOTS,
    SLOTS_PER_READER,
    SYSTEM_FOLDER,
    SYSTEM_SOCKET,
    VPCD_NAME,
    VPCD_PORT,
    Reader,
)
from vcard.services.pcsc.service import Service
from vcard.system.sockets import listen_at, reserve_ports
from vcard.system.workspace import Workspace

NOBODY = 65534
MAX_NAME_BYTES = 118  # pcscd's 128, less " 00 00", our reader number and the closing zero.
_FIRST_SPARE_DESCRIPTOR = 10
_ATTEMPTS = 10
_START_TIMEOUT_MS = 30_000
_START_POLL_MS = 50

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


class PrivateDaemon(Service):
    """Clients reach it through `listener`, by default a socket in the workspace. It is restarted if it dies."""

    is_private = True

    def __init__(
        self, workspace: Workspace, slots: int, names: Sequence[str] = (), listener: socket.socket | None = None
    ) -> None:
        if sys.platform != "linux":
            raise VcardError("a private pcscd needs Linux; elsewhere start vpcd and use `vcard run --host HOST`")
        self._workspace = workspace
        self._lock = threading.Lock()
        self._descriptors: list[int] = []
        with contextlib.ExitStack() as self._cleanup:
            self._listener = self._cleanup.enter_context(listener or listen_at(workspace.folder / "pcscd.comm", 0o600))
            path = Path(self._listener.getsockname())
            pcscd = installation.find_pcscd()
            readers, configuration = self._configure(reader_names(slots, names), standard_ports=path == SYSTEM_SOCKET)
            super().__init__(readers, path)
            self._command = [pcscd, "--foreground", "--config", configuration]
            if installation.uses_polkit(pcscd):
                self._command.append("--disable-polkit")
            self._log = self._memory_file(b"")
            self._cleanup.callback(super().close)
            self._start()
            self._check_readers()
            self._cleanup = self._cleanup.pop_all()

    def close(self) -> None:
        with self._lock:
            self._cleanup.close()

    def _look(self) -> dict[str, bool] | None:
        with self._lock:
            if self.process.poll() is not None and self._listener.fileno() >= 0:
                self._start()
            # We hold the listening socket, so asking a dead daemon would leave us waiting.
            if self.process.poll() is not None:
                return None
        return super()._look()

    def _configure(self, names: list[str], *, standard_ports: bool) -> tuple[list[Reader], str]:
        driver = installation.find_driver().read_bytes()
        readers: list[Reader] = []
        entries = []
        for name in names:
            port = reserve_ports(self._cleanup, SLOTS_PER_READER, VPCD_PORT + len(readers) if standard_ports else 0)
            # vpcd keeps its connections in globals, so readers that shared one copy would share their cards.
            library = _path_of(self._memory_file(driver))
            entries.append(f'FRIENDLYNAME "{name}"\nDEVICENAME /dev/null:{port}\nLIBPATH {library}\nCHANNELID {port}\n')
            readers += installation.slots_of(name, port)
        return readers, _path_of(self._memory_file("\n".join(entries).encode()))

    def _memory_file(self, content: bytes) -> int:
        """Such a file is never left behind, and works where /tmp forbids execution or pcscd may not enter."""
        with os.fdopen(os.memfd_create("vcard"), "wb") as file:
            file.write(content)
            descriptor = fcntl.fcntl(file, fcntl.F_DUPFD_CLOEXEC, _FIRST_SPARE_DESCRIPTOR)
        self._cleanup.callback(os.close, descriptor)
        self._descriptors.append(descriptor)
        return descriptor

    def _start(self) -> None:
        for _ in range(_ATTEMPTS):
            os.ftruncate(self._log, 0)
            os.lseek(self._log, 0, os.SEEK_SET)
            with _system_folder_on_loan():
                self._has_own_run_folder = not (SYSTEM_FOLDER.exists() or os.access(SYSTEM_FOLDER.parent, os.W_OK))
                self.process = self._spawn(_OWN_RUN_FOLDER if self._has_own_run_folder else [])
                self._cleanup.callback(_kill, self.process)
                self._await_greeting()
            # The folder may have been on loan to another vcard, which gave it back too soon for us.
            if self.process.poll() is None or f"{SYSTEM_FOLDER}: " not in self._complaint():
                return

    def _spawn(self, prefix: list[str]) -> subprocess.Popen[bytes]:
        start: Callable[..., subprocess.Popen[Any]] = functools.partial(
            subprocess.Popen,
            ["/bin/sh", "-c", _HAND_OVER, "-", *prefix, *self._command],
            stdin=self._listener.fileno(),
            stdout=self._log,
            stderr=self._log,
            pass_fds=self._descriptors,
            env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"},
            cwd="/",
            process_group=self._workspace.process_group,
        )
        if os.geteuid() == 0:
            # As root it would overwrite the system daemon's pid file, claim its USB readers and face the network.
            # This fails in a user namespace that maps only root, which has none of those powers.
            with contextlib.suppress(OSError):
                return start(user=NOBODY, group=NOBODY, extra_groups=[])
        return start()

    def _await_greeting(self) -> None:
        """pcscd accepts a probe, and hangs up on it, once its readers are set up. Or it dies."""
        with socket.socket(socket.AF_UNIX) as probe:
            probe.connect(self._listener.getsockname())
            probe.shutdown(socket.SHUT_WR)
            hung_up = select.poll()
            hung_up.register(probe, select.POLLIN)
            for _ in range(_START_TIMEOUT_MS // _START_POLL_MS):
                if hung_up.poll(_START_POLL_MS) or self.process.poll() is not None:
                    return

    def _check_readers(self) -> None:
        if self.process.poll() is None and self._monitor:
            with contextlib.suppress(OSError):
                listed = self._monitor.readers()
                if listed is None or all(reader.name in listed for reader in self.readers):
                    return
        said = self._complaint()
        if self._has_own_run_folder and not _may_have_own_run_folder():
            raise VcardError(f"pcscd needs the folder {SYSTEM_FOLDER} ({said}); run `sudo mkdir {SYSTEM_FOLDER}`")
        raise VcardError(
            f"pcscd did not bring up its readers ({said}); reinstall the packages pcscd and vsmartcard-vpcd"
        )

    def _complaint(self) -> str:
        lines = os.pread(self._log, 4096, 0).decode(errors="replace").splitlines()
        return next((line for line in lines if "pcscd.pid" not in line), "it gave no reason")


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


def reader_names(slots: int, wanted: Sequence[str]) -> list[str]:
    """A distinct name for each pair of slots. Those beyond the wanted names are numbered after the last."""
    if not 1 <= slots <= MAX_SLOTS:
        raise VcardError(f"one pcscd has 1 to {MAX_SLOTS} slots, not {slots}; start another `vcard exec` for more")
    for name in wanted:
        if not name or '"' in name or not name.isprintable() or len(name.encode()) > MAX_NAME_BYTES:
            raise VcardError(
                f"pcscd cannot name a reader {name!r}; use 1 to {MAX_NAME_BYTES} bytes of text without '\"'"
            )
    names = list(wanted or [VPCD_NAME])
    needed = -(-slots // SLOTS_PER_READER)
    names += [f"{names[-1]} {number}" for number in range(len(names) + 1, needed + 1)]
    if len(set(names)) < len(names) or len(names) * SLOTS_PER_READER > MAX_SLOTS:
        raise VcardError(f"give at most {MAX_SLOTS // SLOTS_PER_READER} reader names, all different")
    return names


def _path_of(descriptor: int) -> str:
    return f"/proc/self/fd/{descriptor}"
