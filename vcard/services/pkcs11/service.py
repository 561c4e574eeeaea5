"""The tokens of one pcscd, served from a child process.

libpcsclite keeps to the first pcscd that a process has used, and this process may be a test's, with its own client.
"""

import os
import socket
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from vcard.services.pkcs11 import installation
from vcard.services.service import Service
from vcard.system.workspace import Workspace


class TokenService(Service):
    """`variables` lead to the pcscd. Applications may connect at once: they wait in the socket's queue."""

    def __init__(self, workspace: Workspace, listening: socket.socket, variables: Mapping[str, str]) -> None:
        super().__init__()
        self.environment = installation.environment(Path(listening.getsockname()))
        can = installation.access_number()
        with listening:  # Should the child die, applications are refused instead of left waiting.
            self._child = subprocess.Popen(
                [sys.executable, "-m", "vcard.services.pkcs11.server", str(listening.fileno()), can],
                pass_fds=[listening.fileno()],
                env={**os.environ, **variables},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                cwd=Path(__file__).parents[3],  # Where no folder of the user's passes for a package of ours.
                process_group=workspace.process_group,
            )

    def close(self) -> None:
        self._child.kill()
        self._child.wait()
