"""What `vcard_sicct` gives a test."""

from pathlib import Path

from profiles.pki.authorities import components
from vcard.services.sicct.service import Terminal, new_slots
from vcard.slots.keypad import Keypad
from vcard.slots.rig import Rig
from vcard.storage.pem import read_certificates
from vcard.storage.pki import as_pki
from vcard.terminal.sicct.client import SicctClient, StrPath


class SicctRig(Rig):
    """The rig's slot n is the terminal's slot n + 1. `certificate` and `key` are a connector's; `ca` has the CAs."""

    terminal: Terminal

    def __init__(self, slots: int, pinpad: str, folder: Path) -> None:
        pki = as_pki(None)
        super().__init__(new_slots(slots), pki=pki, keypad=Keypad(pinpad))
        exported = components.export(pki)
        self.certificate, self.key, self.ca = (folder / name for name in ("connector.pem", "connector.key", "cas.pem"))
        for path in (self.certificate, self.key, self.ca):
            path.write_bytes(exported[f"sicct/{path.name}"])
        self._clients: list[SicctClient] = []

    @property
    def address(self) -> str:
        """HOST:PORT, for TCP and for discovery."""
        return self.terminal.address

    def add_client_ca(self, path: StrPath) -> None:
        """As `--client-ca`."""
        self.terminal.trust(read_certificates(Path(path)))

    def pair(self, certificate: StrPath | None = None) -> bytes:
        """Enter a connector as if it had paired, and return the shared secret."""
        return self.terminal.pair(read_certificates(Path(certificate or self.certificate))[0])

    def connect(self) -> SicctClient:
        """Open a session as the test PKI's connector. It ends with the test, if not before."""
        self._clients.append(SicctClient(self.address, self.certificate, self.key, ca=self.ca))
        return self._clients[-1]

    def hang_up(self) -> None:
        """End the sessions that `connect` has opened."""
        while self._clients:
            self._clients.pop().link.close()
