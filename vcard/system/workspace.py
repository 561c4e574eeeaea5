"""A private folder and a process group that both end with this process, even if it is killed."""

import contextlib
import os
import socket
import subprocess
import tempfile
from pathlib import Path
from weakref import WeakSet

from vcard.errors import ArgumentError, VcardError
from vcard.system.sockets import MAX_SOCKET_PATH, listen_at

PREFIX = "vcard-"
_EVERYONE, _OWNER = 0o666, 0o600
_ROOM_FOR_NAMES = len(f"/{PREFIX}4194304-12345678/pcscd.comm")

# Its argument is the folder. It reads lines up to an empty one or the end of its input, which comes when we die.
# Each has a socket's inode and its name in octal escapes, which no character can break out of. The name is removed
# only if it is still that socket. In the end the watchdog kills its group.
_WATCHDOG = """
trap '' HUP INT TERM
folder=$1
shift
while IFS= read -r line && [ -n "$line" ]; do set -- "$@" "$line"; done
for line; do
    name=$(printf '%b/' "${line#* }")
    name=${name%/}
    inode=$(command -p ls -di -- "$name" | { read -r inode _; echo "$inode"; })
    [ -S "$name" ] && [ "$inode" = "${line%% *}" ] && command -p rm -f -- "$name"
done
command -p rm -rf -- "$folder"
kill -s KILL 0
"""


def runtime_folder() -> Path:
    """Where workspaces are made: the first usual place whose name leaves room for a socket's."""
    for name in (os.environ.get("XDG_RUNTIME_DIR"), tempfile.gettempdir()):
        if name and os.access(name, os.W_OK) and len(os.fsencode(name)) + _ROOM_FOR_NAMES <= MAX_SOCKET_PATH:
            return Path(name).absolute()
    return Path("/tmp")


def lasting_socket(suffix: str) -> Path:
    """A socket's name of this user's that stays the same from one run to the next."""
    return runtime_folder() / f"{PREFIX}{os.geteuid()}.{suffix}"


def workspaces() -> list[Path]:
    """The folders of all vcards. One that was started from another kind of login may have chosen another place."""
    login = os.environ.get("XDG_RUNTIME_DIR") or f"/run/user/{os.geteuid()}"
    places = {runtime_folder(), Path(login), Path(tempfile.gettempdir())}
    return sorted(folder for place in places if os.access(place, os.R_OK) for folder in place.glob(f"{PREFIX}*-*"))


class Workspace:
    """`folder` is its owner's alone. A child that joins `process_group` is killed in the end."""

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
        _open.add(self)

    def listen_at(self, path: Path, *, shared: bool = False) -> socket.socket:
        """A listening socket anywhere, whose name is removed in the end. All users may connect to a `shared` one."""
        if len(os.fsencode(path.absolute())) > MAX_SOCKET_PATH:
            raise ArgumentError(f"{path} is too long for a socket; choose a path of at most {MAX_SOCKET_PATH} bytes")
        try:
            listening = listen_at(path.absolute(), _EVERYONE if shared else _OWNER)
        except OSError as error:
            raise VcardError(f"cannot listen at {path} ({error.strerror}); choose another path") from None
        self.adopt(path)
        return listening

    def adopt(self, path: Path) -> None:
        """Remove this socket in the end, unless something else has taken its name by then."""
        escaped = b"".join(b"\\0%03o" % byte for byte in os.fsencode(path.absolute()))
        self._tell(b"%d %s" % (path.lstat().st_ino, escaped))

    def close(self) -> None:
        """Remove the files and end the processes."""
        # Closing the pipe would not do, since a child that C code has forked may hold it open.
        with contextlib.suppress(BrokenPipeError, ValueError):
            self._tell(b"")
        self._watchdog.communicate()

    def _tell(self, line: bytes) -> None:
        assert self._watchdog.stdin
        self._watchdog.stdin.write(line + b"\n")


_open: WeakSet[Workspace] = WeakSet()


def _leave_to_parent() -> None:
    """A forked child's copy of the pipe would hide our death from the watchdog."""
    for each in _open:
        if each._watchdog.stdin:
            each._watchdog.stdin.close()


os.register_at_fork(after_in_child=_leave_to_parent)
