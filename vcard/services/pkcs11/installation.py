"""Finds p11-kit's module, the environment variables for an application, and the CAN for contactless cards."""

import os
import re
import sysconfig
from pathlib import Path
from urllib.parse import quote

from vcard.errors import VcardError

ADDRESS_VARIABLE = "P11_KIT_SERVER_ADDRESS"
MODULE_VARIABLE = "VCARD_PKCS11_MODULE"
_CAN_VARIABLE = "VCARD_PKCS11_CAN"
_TEST_CAN = "123123"  # The default CAN of the profiles.
_MODULE = "pkcs11/p11-kit-client.so"


def find_module() -> Path:
    """Return the path of the PKCS#11 module that applications load. VCARD_PKCS11_MODULE overrides the search."""
    if chosen := os.environ.get(MODULE_VARIABLE):
        if not Path(chosen).is_file():
            raise VcardError(f"{MODULE_VARIABLE} names {chosen}, which is no file; unset it, or name p11-kit-client.so")
        return Path(chosen).absolute()
    folders = (f"/usr/lib/{sysconfig.get_config_var('MULTIARCH')}", "/usr/lib64", "/usr/lib", "/usr/local/lib")
    for folder in folders:
        if (module := Path(folder, _MODULE)).is_file():
            return module
    raise VcardError(f"tokens need p11-kit-client.so; install p11-kit-modules, or set {MODULE_VARIABLE} to its path")


def access_number() -> str:
    """Return the CAN that opens contactless cards. Trying a wrong one is harmless, since no card counts failures."""
    can = os.environ.get(_CAN_VARIABLE, "").strip() or _TEST_CAN
    if not re.fullmatch("[0-9]{6}", can):
        raise VcardError(f"{_CAN_VARIABLE} is {can!r}; unset it, or give the card's CAN of 6 digits")
    return can


def environment(socket: Path) -> dict[str, str]:
    """Return the environment variables that lead an application to the tokens at this socket."""
    address = f"unix:path={quote(os.fsencode(socket.absolute()))}"
    return {ADDRESS_VARIABLE: address, MODULE_VARIABLE: str(find_module())}
