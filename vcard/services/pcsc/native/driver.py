"""Sets the native driver's readers up for a pcscd of our own."""

import contextlib
import functools
import threading
from collections.abc import Callable, Sequence

from vcard.services.pcsc import installation
from vcard.services.pcsc.driver import Driver, Inheritance
from vcard.services.pcsc.installation import VPCD_PORT
from vcard.services.pcsc.native import attributes
from vcard.services.pcsc.native.port import ANSWER_TIMEOUT, plug_in
from vcard.services.pcsc.native.recheck import recheck
from vcard.services.pcsc.native.relay import Relay
from vcard.services.pcsc.native.slot import NativeBackend
from vcard.services.pcsc.service import Daemon
from vcard.slots.keypad import Keypad
from vcard.slots.slot import Slot
from vcard.system.listener import LOOPBACK, Listener
from vcard.system.sockets import bind_adjacent
from vcard.system.threads import start_thread

_CLIENTS_PER_PORT = 2  # The card, and one that is about to take its place.
_SIGNS_OF_LIFE = 5  # Within the driver's timeout.


class NativeDriver(Driver):
    """With `timeout`, a call fails if this process does not run for so many seconds. `on_loss`: pcscd has died."""

    def __init__(
        self,
        cleanup: contextlib.ExitStack,
        names: Sequence[str],
        slots_per_reader: int,
        *,
        standard_ports: bool,
        short_apdus: bool = False,
        timeout: float | None,
        on_loss: Callable[[], None],
    ) -> None:
        super().__init__(installation.find_native_driver())
        self._timeout = timeout
        self._relays: dict[str, list[Relay]] = {}
        self._changed, self._closed = threading.Event(), threading.Event()
        self._rechecking: threading.Thread | None = None
        cleanup.callback(self._changed.set)
        cleanup.callback(self._closed.set)
        for number, name in enumerate(names):
            preferred = VPCD_PORT + len(self.readers) if standard_ports else 0
            ports = bind_adjacent(cleanup, LOOPBACK, slots_per_reader, preferred)
            self.readers += installation.slots_of(name, ports[0].getsockname()[1], slots_per_reader)
            self._relays[name] = []
            for port in ports:
                relay = Relay(attributes.of_reader(number, slots_per_reader), self._changed.set, on_loss)
                cleanup.callback(relay.close)
                relay.handler.short_apdus = short_apdus
                self._relays[name].append(relay)
                port.listen()
                converse = functools.partial(plug_in, relay)
                cleanup.callback(Listener(port, converse, limit=_CLIENTS_PER_PORT, timeout=ANSWER_TIMEOUT).close)
        if timeout:
            start_thread(functools.partial(self._show_life, timeout / _SIGNS_OF_LIFE))

    def devices(self, inheritance: Inheritance) -> dict[str, str]:
        devices = {}
        for name, relays in self._relays.items():
            ours = [each for relay in relays for each in relay.connect(inheritance, self._timeout)]
            devices[name] = ":".join(["vcard", *(str(inheritance.add(descriptor)) for descriptor in ours)])
        return devices

    def slots(self, service: Daemon, keypad: Keypad | None) -> list[Slot]:
        relays = self._all_relays()
        for relay in relays:
            relay.handler.keypad = keypad
        if not self._rechecking:
            by_name = {reader.name: relay for reader, relay in zip(self.readers, relays, strict=True)}
            self._rechecking = start_thread(functools.partial(recheck, service, by_name, self._changed, self._closed))
        return [Slot.of(NativeBackend(n, self.readers[n], service, relay)) for n, relay in enumerate(relays)]

    def _all_relays(self) -> list[Relay]:
        return [relay for relays in self._relays.values() for relay in relays]

    def _show_life(self, interval: float) -> None:
        while not self._closed.wait(interval):
            for relay in self._all_relays():
                relay.show_life()
