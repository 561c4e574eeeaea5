"""What a pcscd of our own needs of a reader driver."""

import abc
import contextlib
import os
from pathlib import Path

from vcard.services.pcsc.installation import Reader
from vcard.services.pcsc.service import Daemon
from vcard.slots.keypad import Keypad
from vcard.slots.slot import Slot
from vcard.system.linux_descriptors import memory_file, spare_copy


class Inheritance(contextlib.ExitStack):
    """The descriptors that a pcscd starts with. Leaving it closes our copies."""

    def __init__(self) -> None:
        super().__init__()
        self.descriptors: list[int] = []

    def add(self, descriptor: int) -> int:
        """Return the number under which pcscd will have it."""
        self.descriptors.append(spare_copy(descriptor))
        self.callback(os.close, self.descriptors[-1])
        return self.descriptors[-1]

    def add_file(self, content: bytes) -> str:
        """Such a file is never left behind, and works where /tmp forbids execution or pcscd may not enter."""
        with os.fdopen(memory_file(), "wb") as file:
            file.write(content)
            return f"/proc/self/fd/{self.add(file.fileno())}"


class Driver(abc.ABC):
    def __init__(self, library: Path) -> None:
        self.readers: list[Reader] = []
        self._library = library.read_bytes()

    def configure(self, inheritance: Inheritance) -> str:
        """The path of the readers' configuration for a pcscd that is about to start."""
        # Both drivers keep their slots in globals, so readers that shared one copy would share their cards.
        entries = (
            f'FRIENDLYNAME "{name}"\nDEVICENAME {device}\nLIBPATH {inheritance.add_file(self._library)}\n\n'
            for name, device in self.devices(inheritance).items()
        )
        return inheritance.add_file("".join(entries).encode())

    @abc.abstractmethod
    def devices(self, inheritance: Inheritance) -> dict[str, str]:
        """Each reader's DEVICENAME."""

    @abc.abstractmethod
    def slots(self, service: Daemon, keypad: Keypad | None) -> list[Slot]:
        """The readers as empty slots."""
