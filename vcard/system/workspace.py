"""A private folder and a process group that both end with this process, even if it is killed."""

import os
import socket
from pathlib import Path

from vcard.errors import ArgumentError, VcardError
from vcard.system.platform import TemporaryFolder, listen_at, user_tag
from vcard.system.platform import runtime_folder as runtime_folder
from vcard.system.sockets import MAX_SOCKET_PATH

_EVERYONE, _OWNER = 0o666, 0o600


def lasting_socket(suffix: str) -> Path:
    """A socket's name of this user's that stays the same from one run to the next."""
    return runtime_folder() / f"vcard-{user_tag()}.{suffix}"


class Workspace(TemporaryFolder):
    """The temporary folder of a running vcard, which also removes its sockets in other places."""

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
