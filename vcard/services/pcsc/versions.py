"""Which releases of pcscd and of its client library, libpcsclite, understand each other.

Their protocol is 4:4 up to release 2.2.3, 4:5 from 2.3.0 and 4:6 from 2.5.0. Before 2.4.1, both sides insist on their
own. From then on, pcscd serves older clients, and the library asks again in the protocol of an older pcscd.
"""

from typing import NamedTuple

MISMATCH = 0x8010001E  # SCARD_E_SERVICE_STOPPED, which is all that a refused client is told.
MISMATCH_CURE = "give the client the libpcsclite that belongs to this pcscd, or have either in release 2.4.1 or newer"

Release = tuple[int, ...]
_FIRST_WITH_4_5: Release = (2, 3, 0)
_FIRST_TOLERANT: Release = (2, 4, 1)


class Protocol(NamedTuple):
    """A version of the protocol."""

    major: int
    minor: int

    def __str__(self) -> str:
        return f"{self.major}:{self.minor}"


PROBE = Protocol(0, 0)
"""No library speaks this. vcard sends it to learn pcscd's version, so that its own tries are not taken for a client."""
_OLDEST_TOLERATED = Protocol(4, 4)
_FIRST_ALWAYS_TOLERANT = Protocol(4, 6)


def libraries_served(pcscd: Release) -> str:
    """The releases of libpcsclite that work with this release of pcscd."""
    if pcscd >= _FIRST_TOLERANT:
        return "every libpcsclite that speaks protocol 4:4 or newer"
    return "libpcsclite 2.3.0 and newer" if pcscd >= _FIRST_WITH_4_5 else "libpcsclite up to 2.2.3, and from 2.4.1 on"


def explain_mismatch(client: Protocol, daemon: Protocol, pcscd: Release) -> str | None:
    """The cause and the cure for a client that differs from pcscd, or None if the two get along all the same."""
    if client == PROBE:
        return None
    if client.major == daemon.major and min(client, daemon) >= _OLDEST_TOLERATED:
        is_tolerated = pcscd >= _FIRST_TOLERANT if client < daemon else client >= _FIRST_ALWAYS_TOLERANT
        if is_tolerated:
            return None
    return (
        f"pcscd has turned away a client whose libpcsclite speaks protocol {client}, because pcscd speaks {daemon}. "
        f"If the client fails with {MISMATCH:08X} (SCARD_E_SERVICE_STOPPED), {MISMATCH_CURE}"
    )
