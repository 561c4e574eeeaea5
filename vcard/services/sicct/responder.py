"""Answers discovery requests, and announces the terminal where that is asked for [SICCT 6.2.3]."""

import contextlib
import functools
import ipaddress
import re
import socket
from collections.abc import Callable, Sequence

from cos.wire.tlv import TlvError
from vcard.errors import ArgumentError, VcardError
from vcard.events import Event
from vcard.options import OptionError
from vcard.services.sicct import cautions, reports
from vcard.services.sicct.context import Condition, Device
from vcard.system.listener import AUTHORITY, hang_up, host_and_port
from vcard.system.platform import wakeable
from vcard.system.threads import start_thread
from vcard.terminal.sicct.discovery import DESCRIPTION, MAX_PACKET, Description, Inquiry, address_towards
from vcard.terminal.sicct.wire import PORT, TERMINAL

ANY_ADDRESS = "0.0.0.0"

_WHOLE_LINK = "255.255.255.255"


class Responder:
    """The terminal's TCP port has the number of this UDP socket's. An answer goes only to its request's sender."""

    def __init__(
        self, udp: socket.socket, device: Device, tell: Callable[[Event], None], *, hears_broadcasts: bool = False
    ) -> None:
        self._udp = udp
        self._device = device
        self._tell = tell
        self._open = True
        self._host, self._port = udp.getsockname()
        self._ears = self._broadcast_sockets() if hears_broadcasts and self._host != ANY_ADDRESS else []
        self._threads = [start_thread(functools.partial(self._serve, each)) for each in (udp, *self._ears)]

    def announce(self, targets: Sequence[tuple[str, int]]) -> None:
        """Send the description to each. Raises `VcardError` for the first that cannot be reached, after trying all."""
        failures = []
        for host, port in targets:
            try:
                self._udp.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, True)
                self._describe_to(socket.gethostbyname(host), port)
                self._tell(reports.incident(f"announced to {host}:{port}"))
            except (OSError, UnicodeError) as error:
                failures.append(f"{host}:{port} from {self._host} ({getattr(error, 'strerror', 'no such name')})")
            finally:
                with contextlib.suppress(OSError):  # or a request could have its answer broadcast
                    self._udp.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, False)
        if failures:
            raise VcardError(f"cannot announce to {failures[0]}; give --announce an address that --listen reaches")

    def close(self) -> None:
        """Stop answering. The socket that was given stays open."""
        self._open = False
        for each in (self._udp, *self._ears):
            hang_up(each)
        for thread in self._threads:
            thread.join()
        for each in self._ears:
            each.close()

    def _broadcast_sockets(self) -> list[socket.socket]:
        """A socket on one address gets no broadcasts. Every terminal on this machine gets its own copy of these."""
        addresses = [_broadcast_address(self._host)]
        if not ipaddress.IPv4Address(self._host).is_loopback:
            addresses.append(_WHOLE_LINK)
        ears = []
        for address in filter(None, addresses):
            ear = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            try:
                ear.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
                ear.bind((address, self._port))
                ears.append(wakeable(ear))
            except OSError:  # Not every system binds to a broadcast address.
                ear.close()
        return ears

    def _serve(self, udp: socket.socket) -> None:
        hears_all_links = udp.getsockname()[0] == _WHOLE_LINK
        while self._open:
            with contextlib.suppress(OSError):
                packet, sender = udp.recvfrom(MAX_PACKET)
                if not sender or self._device.condition is not Condition.RUNNING:  # None, once it is hung up
                    continue
                if not hears_all_links or self._is_neighbour(sender[0]):
                    self._answer(packet, sender[0])

    def _is_neighbour(self, sender: str) -> bool:
        """The terminal stays hidden from the machine's other networks."""
        near = address_towards(sender, PORT)
        own = _broadcast_address(self._host)
        return near == self._host or (own is not None and _broadcast_address(near) == own)

    def _answer(self, packet: bytes, sender: str) -> None:
        if packet.startswith(DESCRIPTION.to_bytes()):  # an announcement, which may be our own
            return
        try:
            inquiry = Inquiry.parse(packet)
        except TlvError as error:
            self._tell(reports.incident(f"no discovery request, from {sender}: {error}"))
            return
        slips = [cautions.FOREIGN_ADDRESS] if inquiry.host != sender else []
        self._tell(reports.incident(f"discovery from {sender}", *slips))
        self._describe_to(sender, inquiry.port)

    def _describe_to(self, host: str, port: int) -> None:
        own = address_towards(host, port) if self._host == ANY_ADDRESS else self._host
        memory = self._device.memory
        self._udp.sendto(bytes(Description(own, self._port, memory.mac, memory.name_of(TERMINAL))), (host, port))


def target_of(address: str) -> tuple[str, int]:
    """Where an announcement to HOST[:PORT] goes."""
    try:
        host, port = host_and_port(address, None)
    except ArgumentError:  # Its advice is for a listener, which may ask for port 0.
        raise OptionError(f"--announce cannot be {address!r}; give a port from 1 to 65535") from None
    if not re.fullmatch(AUTHORITY, address.strip()) or ":" in host or port == 0:
        raise OptionError(f"--announce cannot be {address!r}; give a name or an IPv4 address, as HOST or HOST:PORT")
    return host, port or PORT


def _broadcast_address(host: str) -> str | None:
    """That of this machine's network with `host` in it.

    Python cannot ask for a netmask. But a socket refuses to connect to a broadcast address, and trying sends nothing.
    """
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for prefix in range(30, 7, -1):
            candidate = str(ipaddress.IPv4Network((host, prefix), strict=False).broadcast_address)
            try:
                probe.connect((candidate, PORT))
            except PermissionError:
                return candidate
            except OSError:
                continue
    return None
