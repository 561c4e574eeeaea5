"""Answers discovery requests, only to the address that sent them [SICCT 6.2.3.1; gemSpec_KT TIP1-A_3151]."""

import contextlib
import socket
from collections.abc import Callable

from cos.wire.tlv import TlvError
from vcard.events import Event
from vcard.services.sicct import cautions, reports
from vcard.services.sicct.context import Condition, Device
from vcard.system.listener import hang_up
from vcard.system.threads import start_thread
from vcard.terminal.sicct.discovery import MAX_PACKET, Description, Inquiry
from vcard.terminal.sicct.wire import TERMINAL

ANY_ADDRESS = "0.0.0.0"


class Responder:
    """The terminal's TCP port has the number of this UDP socket's."""

    def __init__(self, udp: socket.socket, device: Device, tell: Callable[[Event], None]) -> None:
        self._udp = udp
        self._device = device
        self._tell = tell
        self._open = True
        self._thread = start_thread(self._serve)

    def close(self) -> None:
        self._open = False
        hang_up(self._udp)
        self._thread.join()

    def _serve(self) -> None:
        while self._open:
            with contextlib.suppress(OSError):
                packet, sender = self._udp.recvfrom(MAX_PACKET)
                if sender and self._device.condition is Condition.RUNNING:  # No sender, once it is hung up.
                    self._answer(packet, sender[0])

    def _answer(self, packet: bytes, sender: str) -> None:
        try:
            inquiry = Inquiry.parse(packet)
        except TlvError as error:
            self._tell(reports.incident(f"no discovery request, from {sender}: {error}"))
            return
        slips = [cautions.FOREIGN_ADDRESS] if inquiry.host != sender else []
        self._tell(reports.incident(f"discovery from {sender}", *slips))
        host, port = self._udp.getsockname()
        memory = self._device.memory
        own = _address_towards(sender, inquiry.port) if host == ANY_ADDRESS else host
        self._udp.sendto(bytes(Description(own, port, memory.mac, memory.name_of(TERMINAL))), (sender, inquiry.port))


def _address_towards(host: str, port: int) -> str:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((host, port))  # chooses the route, and sends nothing
        return str(probe.getsockname()[0])
