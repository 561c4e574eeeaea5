"""Where the services of a long-running vcard listen, so that clients find them with the least setting."""

import os
from collections.abc import Iterator
from pathlib import Path

from vcard.services.pcsc import installation
from vcard.system.workspace import PREFIX, runtime_folder


def lasting(suffix: str) -> Path:
    """A name of this user's that stays the same from one run to the next."""
    return runtime_folder() / f"{PREFIX}{os.geteuid()}.{suffix}"


def for_pcscd(*, private: bool) -> Iterator[tuple[Path, bool]]:
    """The name that clients use unprompted, then a lasting one; each with whether all users may connect.

    The system's socket is open to all, so a `private` daemon never takes it.
    """
    unprompted = installation.client_socket()
    if unprompted != installation.SYSTEM_SOCKET:
        yield unprompted, False
    elif not private:
        installation.make_system_folder()
        yield unprompted, True
    yield lasting("pcsc"), False
