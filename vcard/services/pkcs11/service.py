"""The tokens of one pcscd, served from a child process.

libpcsclite keeps to the first pcscd that a process has used, and this process may be a test's, with its own client.
"""

import contextlib
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from pathlib import Path

from vcard.errors import VcardError, WrongStateError
from vcard.services.pkcs11 import installation
from vcard.services.service import Service
from vcard.system.listener import hang_up
from vcard.system.platform import connect_at, death_of, require_linux
from vcard.system.threads import start_thread
from vcard.system.workspace import Workspace, lasting_socket

_CHECK_TIMEOUT = 10.0  # The child may still be starting.
_MAX_EARLY_ENDS = 5
_EARLY = 5.0  # Seconds after its start.
_FIRST_VERSION = b"\0"  # A p11-kit client begins with its protocol's version, and gets one back.


class TokenService(Service):
    """`variables` lead to the pcscd. Applications may connect at once, and during a restart: they wait in the queue."""

    def __init__(self, workspace: Workspace, listening: socket.socket, variables: Mapping[str, str]) -> None:
        super().__init__()
        self._workspace = workspace
        self._listening = listening
        self._path = Path(listening.getsockname())
        self._variables = {**os.environ, **variables}
        self._lock = threading.RLock()
        self._is_open = True
        self._unreported_end: str | None = None
        with contextlib.ExitStack() as cleanup:
            cleanup.enter_context(listening)
            self.environment = installation.environment(self._path)
            self._can = installation.access_number()
            self._child = self._spawn()
            cleanup.callback(self.close)
            start_thread(self._supervise)
            cleanup.pop_all()

    def check(self) -> None:
        """A child that has ended fails the next check, since its applications have lost their sessions."""
        with self._lock:
            if not self._is_open:
                raise WrongStateError("the PKCS#11 process ends whenever it starts; see what vcard has printed")
            if self._unreported_end:
                end, self._unreported_end = self._unreported_end, None
                raise WrongStateError(f"the PKCS#11 process {end} and was restarted; applications must connect again")
            child = self._child
        try:
            with connect_at(self._path, _CHECK_TIMEOUT) as probe:
                probe.sendall(_FIRST_VERSION)
                if not probe.recv(1):
                    raise ConnectionResetError("it turns applications away")
        except TimeoutError:
            raise WrongStateError(
                f"the PKCS#11 process gives no answer in {_CHECK_TIMEOUT:g} s; kill process {child.pid} to restart it"
            ) from None
        except OSError as error:
            raise WrongStateError(
                f"the tokens cannot be reached at {self._path} ({error.strerror or error}); close idle applications, "
                "or start vcard again"
            ) from None
        if child is not self._child:
            self.check()

    def close(self) -> None:
        with self._lock:
            self._is_open = False
            self._child.kill()
        self._child.wait()
        hang_up(self._listening)  # Applications are refused instead of left waiting.
        self._listening.close()

    def _spawn(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-m", "vcard.services.pkcs11.server", str(self._listening.fileno()), self._can],
            pass_fds=[self._listening.fileno()],
            env=self._variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            cwd=Path(__file__).parents[3],  # Where no folder of the user's passes for a package of ours.
            process_group=self._workspace.process_group,
        )

    def _supervise(self) -> None:
        early_ends = 0
        while True:
            start = time.monotonic()
            status = self._child.wait()
            # One that a signal has ended was not at fault itself.
            early_ends = early_ends + 1 if status >= 0 and time.monotonic() - start < _EARLY else 0
            with self._lock:
                if not self._is_open:
                    return
                death = death_of(status)
                self._unreported_end = (
                    f"was ended by {death[0]} ({death[1]})" if death else f"has ended with status {status}"
                )
                if early_ends < _MAX_EARLY_ENDS:
                    with contextlib.suppress(OSError):
                        self._child = self._spawn()
                        continue
                self.close()
                return


def listen(workspace: Workspace, *, lasting: bool) -> socket.socket:
    """The tokens' socket. A `lasting` one keeps its name from one run to the next, unless another vcard has it."""
    require_linux("serving PKCS#11 tokens")
    if lasting:
        with contextlib.suppress(VcardError):
            return workspace.listen_at(lasting_socket("pkcs11"))
    return workspace.listen_at(workspace.folder / "pkcs11")
