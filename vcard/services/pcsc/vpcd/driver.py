"""Sets vpcd's readers up for a pcscd of our own."""

import contextlib
from collections.abc import Sequence

from vcard.services.pcsc import installation
from vcard.services.pcsc.driver import Driver, Inheritance
from vcard.services.pcsc.installation import SLOTS_PER_READER, VPCD_PORT
from vcard.services.pcsc.service import Daemon
from vcard.services.pcsc.vpcd.slot import vpcd_slots
from vcard.slots.keypad import Keypad
from vcard.slots.slot import Slot
from vcard.system.sockets import reserve_ports


class VpcdDriver(Driver):
    def __init__(self, cleanup: contextlib.ExitStack, names: Sequence[str], *, standard_ports: bool) -> None:
        super().__init__(installation.find_driver())
        self._devices = {}
        for name in names:
            port = reserve_ports(cleanup, SLOTS_PER_READER, VPCD_PORT + len(self.readers) if standard_ports else 0)
            self._devices[name] = f"/dev/null:{port}"
            self.readers += installation.slots_of(name, port)

    def devices(self, inheritance: Inheritance) -> dict[str, str]:
        return self._devices

    def slots(self, service: Daemon, keypad: Keypad | None) -> list[Slot]:
        return vpcd_slots(service, keypad)
