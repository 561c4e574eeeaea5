"""A private folder on Windows. If this process is killed, the next vcard removes it."""

import sys

assert sys.platform == "win32"

import os
import shutil
import tempfile
from pathlib import Path

import win32file

from vcard.system.windows.api import Claim, is_claimed, os_errors, own_user, private_to

_IN_USE = "workspace"


def runtime_folder() -> Path:
    """Where temporary folders are made."""
    return Path(tempfile.gettempdir())


def user_tag() -> str:
    """What tells this user's names in the runtime folder from another's."""
    return own_user().rpartition("-")[2]


def own_folders() -> list[Path]:
    """The temporary folders of this user's vcards."""
    return sorted(runtime_folder().glob(f"vcard-*-*.user{user_tag()}"))


class TemporaryFolder:
    """`folder` is its owner's alone, and is named vcard-PID-…."""

    process_group = 0  # Only what needs Linux joins one.

    def __init__(self) -> None:
        for folder in own_folders():
            if not is_claimed(_IN_USE, folder):
                shutil.rmtree(folder, ignore_errors=True)
        self.folder = runtime_folder() / f"vcard-{os.getpid()}-{os.urandom(4).hex()}.user{user_tag()}"
        self._claim = Claim(_IN_USE, self.folder)
        self._adopted: list[Path] = []
        with os_errors(self.folder):
            win32file.CreateDirectoryW(str(self.folder), private_to(own_user()))

    def adopt(self, path: Path) -> None:
        """Remove this socket's file in the end."""
        self._adopted.append(path)

    def close(self) -> None:
        """Remove the files."""
        while self._adopted:
            self._adopted.pop().unlink(missing_ok=True)
        shutil.rmtree(self.folder, ignore_errors=True)
        self._claim.close()
