"""Finding terminals over UDP [SICCT 6.2.3; gemSpec_KT 3.7.8]."""

import contextlib
import socket
import time
from dataclasses import dataclass
from typing import Self

from cos.terminal.errors import TerminalError
from cos.wire import tlv
from vcard.terminal.sicct.wire import PORT

MAX_PACKET = 1500
INQUIRY, DESCRIPTION = 0xA0, 0xA1

_VERSION = bytes.fromhex("011E")
_TLS_1_2 = tlv.encode(0xA3, tlv.encode(0x8A, b"\x30"))


@dataclass(frozen=True)
class Inquiry:
    """A host's request, which names the address for the answer."""

    host: str
    port: int

    @classmethod
    def parse(cls, packet: bytes) -> Self:
        """Parse a request's packet, or raise `TlvError`."""
        return cls(*_address(_fields(packet, INQUIRY)))

    def __bytes__(self) -> bytes:
        return _packet(INQUIRY, self.host, self.port)


@dataclass(frozen=True)
class Description:
    """A terminal's answer. A connector tells terminals apart by `mac`."""

    host: str
    port: int
    mac: bytes
    name: str

    @property
    def address(self) -> str:
        """HOST:PORT of the terminal's command interpreter."""
        return f"{self.host}:{self.port}"

    @classmethod
    def parse(cls, packet: bytes) -> Self:
        """Parse an answer's packet, or raise `TlvError`."""
        fields = _fields(packet, DESCRIPTION)
        if len(fields.get(0x83, b"")) != 6 or 0x84 not in fields:
            raise tlv.TlvError("the MAC address or the name is missing")
        return cls(*_address(fields), fields[0x83], fields[0x84].decode("ascii", "replace"))

    def __bytes__(self) -> bytes:
        identity = tlv.encode(0x83, self.mac), tlv.encode(0x84, self.name.encode())
        return _packet(DESCRIPTION, self.host, self.port, *identity, _TLS_1_2)


def discover(address: str, *, timeout: float = 3) -> Description:
    """Ask the terminal at `HOST[:PORT]` to describe itself. It may answer from another port or address."""
    target, deadline = split_address(address), time.monotonic() + timeout
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        try:
            udp.bind((address_towards(*target), 0))
            udp.sendto(bytes(Inquiry(*udp.getsockname())), target)
            while (left := deadline - time.monotonic()) > 0:
                udp.settimeout(left)
                with contextlib.suppress(tlv.TlvError):
                    return Description.parse(udp.recv(MAX_PACKET))
            raise TimeoutError("timed out")
        except (OSError, UnicodeError) as error:
            raise TerminalError(f"no SICCT terminal answers at {address} ({error}); check the address") from None


def address_towards(host: str, port: int) -> str:
    """Return the local address from which this machine reaches a host or a broadcast address."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, True)
        probe.connect((host, port))  # chooses the route, and sends nothing
        return str(probe.getsockname()[0])


def split_address(address: str) -> tuple[str, int]:
    """Take HOST or HOST:PORT apart."""
    host, _, port = (address.strip() if isinstance(address, str) else "").partition(":")
    if not host or (port and not (port.isdecimal() and int(port) <= 0xFFFF)):
        raise TerminalError(f"{address!r} is no terminal's address; give HOST or HOST:PORT, as text")
    return host, int(port or PORT)


def _packet(tag: int, host: str, port: int, *more: bytes) -> bytes:
    address = tlv.encode(0x81, socket.inet_aton(host)), tlv.encode(0x82, port.to_bytes(2))
    return tlv.encode(tag, tlv.encode(0x80, _VERSION), *address, *more)


def _fields(packet: bytes, tag: int) -> dict[int, bytes]:
    """Return a packet's data objects by tag, after checking that it begins with a protocol version 1.x.

    Unknown tags are no error [SICCT 6.2.3.3].
    """
    objects = tlv.parse(tlv.unwrap(packet, tag))
    first, version = objects[0] if objects else (None, b"")
    if first != 0x80 or len(version) != len(_VERSION) or version[0] != _VERSION[0]:
        raise tlv.TlvError("the packet does not begin with a protocol version 1.x")
    return dict(objects)


def _address(fields: dict[int, bytes]) -> tuple[str, int]:
    host, port = fields.get(0x81, b""), fields.get(0x82, b"")
    if len(host) != 4 or len(port) != 2 or not any(port):
        raise tlv.TlvError("the address or the port is missing")
    return socket.inet_ntoa(host), int.from_bytes(port)
