"""A private folder and a process group that a small shell removes, even if this process is killed."""

import sys

assert sys.platform != "win32"

import contextlib
import os
from pathlib import Path

from vcard.system.posix.watchdog import Watchdog
from vcard.system.sockets import MAX_SOCKET_PATH

_PREFIX = "vcard-"
_ROOM_FOR_NAMES = len(f"/{_PREFIX}4194304-12345678/pcscd.comm")

# Its argument is the folder. It reads lines up to an empty one or the end of its input, which comes when we die.
# Each has a socket's inode and its name in octal escapes, which no character can break out of. The name is removed
# only if it is still that socket. In the end the watchdog kills its group.
_CLEAN_UP = """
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
    """Where temporary folders are made: the first usual place whose name leaves room for a socket's."""
    from tempfile import gettempdir

    for name in (os.environ.get("XDG_RUNTIME_DIR"), gettempdir()):
        if name and os.access(name, os.W_OK) and len(os.fsencode(name)) + _ROOM_FOR_NAMES <= MAX_SOCKET_PATH:
            return Path(name).absolute()
    return Path("/tmp")


def user_tag() -> str:
    """What tells this user's names in the runtime folder from another's."""
    return str(os.geteuid())


def own_folders() -> list[Path]:
    """The temporary folders of this user's vcards. Another kind of login may have chosen another place for its own."""
    from tempfile import gettempdir

    login = os.environ.get("XDG_RUNTIME_DIR") or f"/run/user/{os.geteuid()}"
    found = []
    for place in {runtime_folder(), Path(login), Path(gettempdir())}:
        for folder in place.glob(f"{_PREFIX}*-*") if os.access(place, os.R_OK) else ():
            with contextlib.suppress(OSError):
                if folder.lstat().st_uid == os.geteuid():
                    found.append(folder)
    return sorted(found)


class TemporaryFolder:
    """`folder`, named vcard-PID-…, is its owner's alone. A child that joins `process_group` is killed in the end."""

    def __init__(self) -> None:
        from tempfile import mkdtemp

        self.folder = Path(mkdtemp(prefix=f"{_PREFIX}{os.getpid()}-", dir=runtime_folder()))
        self._watchdog = Watchdog(_CLEAN_UP, self.folder)
        self.process_group = self._watchdog.process_group

    def adopt(self, path: Path) -> None:
        """Remove this socket in the end, unless something else has taken its name by then."""
        escaped = b"".join(b"\\0%03o" % byte for byte in os.fsencode(path.absolute()))
        self._watchdog.tell(b"%d %s" % (path.lstat().st_ino, escaped))

    def close(self) -> None:
        """Remove the files and end the processes."""
        self._watchdog.tell(
            b""
        )  # Closing the pipe would not do, since a child that C code has forked may hold it open.
        self._watchdog.close()
