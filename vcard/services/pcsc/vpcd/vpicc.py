"""Lets vsmartcard's vpicc host one of our cards."""

import importlib
import logging
import sys
from pathlib import Path

from vcard.errors import VcardError
from vcard.services.pcsc.installation import VPCD_PORT
from vcard.services.pcsc.vpcd.session import Chip
from vcard.system.listener import require_port

# Debian installs vpicc's modules off the search path.
DEBIAN_MODULES = Path("/usr/lib/python3/site-packages/virtualsmartcard")


class VpiccCard:
    """A card with the methods of vpicc's `SmartcardOS`."""

    def __init__(self, card: Chip) -> None:
        self._card = card

    def getATR(self) -> bytes:
        """Return the ATR."""
        return self._card.atr

    def powerUp(self) -> None:
        """Forget all volatile state; `powerDown` does the same."""
        self._card.reset()

    powerDown = powerUp

    def reset(self) -> None:
        """Do a warm reset."""
        self._card.reset(warm=True)

    def execute(self, msg: bytes) -> bytes:
        """Return the response to a command."""
        return self._card.transmit(bytes(msg))


def import_vpicc() -> type:
    """vpicc's class `VirtualICC`."""
    if DEBIAN_MODULES.is_dir() and str(DEBIAN_MODULES) not in sys.path:
        sys.path.append(str(DEBIAN_MODULES))
    try:
        virtual_icc: type = importlib.import_module("virtualsmartcard.VirtualSmartcard").VirtualICC
    except ImportError as error:
        raise VcardError(
            f"vpicc cannot be imported ({error}); install vsmartcard's vpicc (on Debian: vsmartcard-vpicc) "
            "and `pip install pycryptodome`"
        ) from error
    return virtual_icc


def host_in_vpicc(card: Chip, host: str = "localhost", port: int = VPCD_PORT) -> None:
    """Serve the card through vpicc's own main loop until vpcd closes the connection."""
    if not host:
        # Without a host vpicc turns to its reversed mode, which addresses a public server.
        raise VcardError("vpicc needs the host that vpcd runs on; name one, such as localhost")
    require_port(port)
    virtual_icc = import_vpicc()
    try:
        # The constructor insists on making one of vpicc's own cards.
        vpicc = virtual_icc(None, "iso7816", host, port, logginglevel=logging.CRITICAL)
    except SystemExit:
        raise VcardError(f"no vpcd listens on {host}:{port}; start it, or check the port") from None
    vpicc.os = VpiccCard(card)
    try:
        vpicc.run()
    except SystemExit:
        pass  # This is how vpicc leaves its loop.
    finally:
        vpicc.stop()
