"""Where the services listen, and the addresses under which clients know them."""

import contextlib
import ipaddress
import re
import socket
from dataclasses import dataclass
from typing import Self

from profiles.pki import USUAL_PORT
from vcard.errors import VcardError
from vcard.system.listener import AUTHORITY, host_and_port, listen_on

DEFAULT_PORT = USUAL_PORT

# These paths have no suffix: a list is at .xml, and clients find its hash and signature at .sha2 and .sig.
TI_LIST = "/tsl"
QUALIFIED_LIST = "/qes"
ANCHOR = "/anchor.pem"
BUNDLES = ("/roots.pem", "/cas.pem")
OCSP = "/ocsp"


@dataclass(frozen=True)
class Addresses:
    base: str

    @classmethod
    def of(cls, name: str, port: int) -> Self:
        """Return the addresses under `name`, [SCHEME://]HOST[:PORT]. `port` is added if it has no scheme or port."""
        scheme, host, own_port = _split(name)
        suffix = f":{own_port or port}" if own_port or not scheme else ""
        return cls(f"{scheme or 'http://'}{host}{suffix}".lower())

    @property
    def tsl(self) -> str:
        return f"{self.base}{TI_LIST}.xml"

    @property
    def qualified_list(self) -> str:
        return f"{self.base}{QUALIFIED_LIST}.xml"

    @property
    def ocsp(self) -> str:
        return self.base + OCSP


def listen(host: str, port: int | None, name: str | None) -> tuple[socket.socket, Addresses]:
    """Open the listening socket, and return it with the addresses that clients are to use.

    Without `port`, take the port in `host` or `name`. Failing that, take the default port, or a free one if the default
    is in use.
    """
    host, port = host_and_port(host, port)
    if name is not None:
        port = port or _split(name)[2] or port
    listening = None
    if port is None:
        with contextlib.suppress(VcardError):
            listening = listen_on(host, DEFAULT_PORT, cure="")
    listening = listening or listen_on(host, port or 0, cure="give the trust services another port or address")
    address, port = listening.getsockname()[:2]
    if name is None:
        own = ipaddress.ip_address(address.partition("%")[0])
        name = socket.gethostname() if own.is_unspecified else f"[{own}]" if own.version == 6 else address
    return listening, Addresses.of(name, port)


def _split(name: str) -> tuple[str | None, str, int | None]:
    found = re.fullmatch(AUTHORITY, name.strip())
    if not found or not 0 < int(found[3] or 1) <= 0xFFFF:
        raise VcardError(f"{name!r} is no name to publish the trust services under; give HOST or HOST:PORT in ASCII")
    return found[1], found[2], int(found[3]) if found[3] else None
