"""Finds what an application needs to reach the tokens, and they to reach a card."""

import os
import re
import sysconfig
from pathlib import Path
from urllib.parse import quote

from vcard.errors import VcardError

ADDRESS_VARIABLE = "P11_KIT_SERVER_ADDRESS"
MODULE_VARIABLE = "VCARD_PKCS11_MODULE"
_CAN_VARIABLE = "VCARD_PKCS11_CAN"
_TEST_CAN = "123123"  # That of a profile's card.
_MODULE = "pkcs11/p11-kit-client.so"


def find_module() -> Path:
    """The PKCS#11 module that applications load. The variable that names it to them can also choose it."""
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
    """The CAN that opens contactless cards. No card counts wrong ones."""
    can = os.environ.get(_CAN_VARIABLE, "").strip() or _TEST_CAN
    if not re.fullmatch("[0-9]{6}", can):
        raise VcardError(f"{_CAN_VARIABLE} is {can!r}; unset it, or give the card's CAN of 6 digits")
    return can


def environment(socket: Path) -> dict[str, str]:
    """What leads an application to the tokens at this socket."""
    address = f"unix:path={quote(os.fsencode(socket.absolute()))}"
    return {ADDRESS_VARIABLE: address, MODULE_VARIABLE: str(find_module())}
