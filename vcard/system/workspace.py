"""A private folder and a process group that both end with this process, even if it is killed."""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

from vcard.system.sockets import MAX_SOCKET_PATH

PREFIX = "vcard-"
_ROOM_FOR_NAMES = len(f"/{PREFIX}4194304-12345678/pcscd.comm")

# Reads names up to an empty line or the end of its input, which comes when we die.
# Then it removes them and ends its group.
_WATCHDOG = """
trap '' HUP INT TERM
while IFS= read -r name && [ -n "$name" ]; do set -- "$@" "$name"; done
command -p rm -rf -- "$@"
kill -s KILL 0
"""


def runtime_folder() -> Path:
    """Where workspaces are made: the first usual place whose name leaves room for a socket's."""
    for name in (os.environ.get("XDG_RUNTIME_DIR"), tempfile.gettempdir()):
        if name and os.access(name, os.W_OK) and len(os.fsencode(name)) + _ROOM_FOR_NAMES <= MAX_SOCKET_PATH:
            return Path(name).absolute()
    return Path("/tmp")


def workspaces() -> list[Path]:
    """The folders of all vcards. One that was started from another kind of login may have chosen another place."""
    login = os.environ.get("XDG_RUNTIME_DIR") or f"/run/user/{os.geteuid()}"
    places = {runtime_folder(), Path(login), Path(tempfile.gettempdir())}
    return sorted(folder for place in places if os.access(place, os.R_OK) for folder in place.glob(f"{PREFIX}*-*"))


class Workspace:
    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix=f"{PREFIX}{os.getpid()}-", dir=runtime_folder()))
        # In a group of its own, Ctrl-C at the terminal does not take pcscd from a client that is still tidying up.
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, "vcard-watchdog", self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            cwd="/",
            process_group=0,
        )
        self.process_group = self._watchdog.pid
        assert self._watchdog.stdin
        # A forked child's copy of the pipe would hide our death from the watchdog.
        os.register_at_fork(after_in_child=self._watchdog.stdin.close)

    def adopt(self, path: Path) -> None:
        """Remove this file, too, in the end."""
        self._tell(os.fsencode(path.absolute()))

    def close(self) -> None:
        # Closing the pipe would not do, since a child that C code has forked may hold it open.
        with contextlib.suppress(BrokenPipeError, ValueError):
            self._tell(b"")
        self._watchdog.communicate()

    def _tell(self, line: bytes) -> None:
        assert self._watchdog.stdin
        self._watchdog.stdin.write(line + b"\n")
