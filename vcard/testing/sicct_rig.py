"""What `vcard_sicct` gives a test."""

from pathlib import Path

from profiles.pki.authorities import components
from vcard.services.sicct import module
from vcard.services.sicct.backend import new_slots
from vcard.services.sicct.service import Terminal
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
        for name, content in components.export(pki).items():
            if name.startswith("sicct/"):
                (folder / Path(name).name).write_bytes(content)
        self._folder, self.ca = folder, folder / "cas.pem"
        self._certificate: Path | None = None
        self._key: Path | None = None
        self._clients: list[SicctClient] = []

    @property
    def address(self) -> str:
        """HOST:PORT, for TCP and for discovery."""
        return self.terminal.address

    @property
    def certificate(self) -> Path:
        """Unless it is set, that of the test PKI's ECC connector, or of the RSA one if the gSMC-KT has RSA alone."""
        return self._certificate or self._folder / f"{module.connector_name(self)}.pem"

    @certificate.setter
    def certificate(self, path: Path) -> None:
        self._certificate = path

    @property
    def key(self) -> Path:
        """The key of `certificate`."""
        return self._key or self._folder / f"{module.connector_name(self)}.key"

    @key.setter
    def key(self, path: Path) -> None:
        self._key = path

    def add_client_ca(self, path: StrPath) -> None:
        """As `--client-ca`."""
        self.terminal.trust(read_certificates(Path(path)))

    def add_account(self, name: str, password: str) -> None:
        """As `--account`."""
        self.terminal.device.accounts.add(name, password)

    def announce(self, address: str) -> None:
        """As `--announce`: tell HOST[:PORT] of the terminal now, and after each reboot and new name."""
        self.terminal.announce_to(address)

    def pair(self, certificate: StrPath | None = None) -> bytes:
        """Enter a connector as if it had paired, and return the shared secret."""
        return self.terminal.pair(read_certificates(Path(certificate or self.certificate))[0])

    def unpair(self, block: int | None = None, *, key: str | None = None) -> None:
        """As `vcard terminal unpair`."""
        self.terminal.unpair(block, key=key)

    def reboot(self, seconds: float = 0) -> None:
        """As `vcard terminal reboot`."""
        self.terminal.reboot(seconds)

    def drop(self) -> None:
        """As `vcard terminal drop`."""
        self.terminal.drop()

    def hang(self, seconds: float | None = None) -> None:
        """As `vcard terminal hang`."""
        self.terminal.hang(seconds)

    def connect(self, *, user: str = "", password: str = "") -> SicctClient:
        """Open a session as the test PKI's connector. It ends with the test, if not before."""
        self._clients.append(
            SicctClient(self.address, self.certificate, self.key, ca=self.ca, user=user, password=password)
        )
        return self._clients[-1]

    def hang_up(self) -> None:
        """End the sessions that `connect` has opened."""
        while self._clients:
            self._clients.pop().link.close()
