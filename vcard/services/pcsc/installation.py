"""Where pcscd and the reader drivers are on this machine, and how the system has set them up."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from vcard.errors import VcardError
from vcard.options import DRIVERS as DRIVERS
from vcard.services.pcsc.versions import Release

SOCKET_VARIABLE = "PCSCLITE_CSOCK_NAME"
SYSTEM_FOLDER = Path("/run/pcscd")
SYSTEM_SOCKET = SYSTEM_FOLDER / "pcscd.comm"
SYSTEM_CONFIGURATION = Path("/etc/reader.conf.d")
VPCD_PORT = 35963
VPCD_NAME = "Virtual PCD"
SLOTS_PER_READER = 2
MAX_SLOTS = 16
NATIVE, VPCD = DRIVERS
NATIVE_DRIVER = Path(__file__).parent / "native" / "ifd" / "libifdvcard.abi3.so"
BUILD_CURE = "run `sudo apt install gcc libc6-dev`, and install vcard again"

_NAMES_POLKIT = (2, 3, 3)  # From this release on, at the latest, pcscd lists polkit among its features.
_DRIVER_FOLDERS = ("/usr/lib/pcsc", "/usr/lib64/pcsc", "/usr/local/lib/pcsc")
_SETTING = re.compile(r'^[ \t]*(FRIENDLYNAME|DEVICENAME|LIBPATH|CHANNELID)[ \t]+(?:"([^"\n]*)"|([^\s#]+))', re.M)
_LISTENING = re.compile(r"/dev/null:(0[xX][0-9a-fA-F]+|[1-9][0-9]*)")


class Reader(NamedTuple):
    """What PC/SC calls a reader: one slot."""

    name: str
    host: str
    port: int


class Build(NamedTuple):
    """How a pcscd was built."""

    release: Release
    takes_socket: bool  # Only with libsystemd does it take a listening socket from whoever starts it.
    has_polkit: bool  # And the option that turns it off.


def slots_of(name: str, port: int, count: int = SLOTS_PER_READER) -> list[Reader]:
    """The readers that pcscd makes of one entry in its configuration."""
    return [Reader(f"{name} 00 {slot:02X}", "127.0.0.1", port + slot) for slot in range(count)]


def client_socket() -> Path:
    """The socket that PC/SC clients with our environment use."""
    return Path(os.environ.get(SOCKET_VARIABLE) or SYSTEM_SOCKET)


def make_system_folder() -> bool:
    """Whether it was missing and we could make it."""
    try:
        SYSTEM_FOLDER.mkdir()
        SYSTEM_FOLDER.chmod(0o755)  # Whatever our umask, all users' clients must get in.
    except OSError:
        return False
    return True


def find_pcscd() -> str:
    if chosen := os.environ.get("VCARD_PCSCD"):
        if found := shutil.which(chosen):
            return os.path.abspath(found)  # noqa: PTH100 (a link's own name may matter to the program)
        raise VcardError(f"VCARD_PCSCD names {chosen}, which is not a program; correct or unset it")
    # Debian keeps pcscd in sbin, which is not on an ordinary user's path.
    if found := shutil.which("pcscd") or shutil.which("pcscd", path="/usr/sbin:/usr/local/sbin:/sbin"):
        return found
    raise VcardError("pcscd is not installed; run `sudo apt install pcscd vsmartcard-vpcd`")


def build_of(pcscd: str) -> Build:
    """What this pcscd says of itself. If it says nothing, it is taken to be built as usual."""
    text = _ask(pcscd, "--version")
    numbers = re.search(r"version (\d+)\.(\d+)\.(\d+)", text)
    release = tuple(map(int, numbers.groups())) if numbers else ()
    features = set(text.partition("Enabled features:")[2].split())
    if release >= _NAMES_POLKIT:
        has_polkit = "polkit" in features
    else:  # No release 1.x has the option, and asking would delay the start.
        has_polkit = release[:1] != (1,) and "--disable-polkit" in _ask(pcscd, "--help")
    return Build(
        release, takes_socket=not features or bool(features & {"systemd", "libsystemd"}), has_polkit=has_polkit
    )


def _ask(pcscd: str, option: str) -> str:
    return subprocess.run([pcscd, option], capture_output=True, check=False).stdout.decode(errors="replace")


def require_libsystemd(pcscd: str, build: Build) -> None:
    """Refuse a pcscd that would ignore our socket, and reach for the system's instead."""
    if not build.takes_socket:
        raise VcardError(
            f"{pcscd} is built without libsystemd, as Alpine's is, so it cannot take a socket from vcard; use vcard's "
            "container, set VCARD_PCSCD to a pcscd with libsystemd, or start this one with vpcd and use `vcard run`"
        )


def find_native_driver() -> Path:
    if NATIVE_DRIVER.is_file():
        return NATIVE_DRIVER
    raise VcardError(f"the native driver is not built, and only it has a PIN pad and readers of one slot; {BUILD_CURE}")


def find_driver() -> Path:
    """vpcd's library."""
    if chosen := os.environ.get("VCARD_VPCD"):
        if Path(chosen).is_file():
            return Path(chosen)
        raise VcardError(f"VCARD_VPCD names {chosen}, which is not a file; correct or unset it")
    candidates = [Path(entry["LIBPATH"]) for entry in _vpcd_entries()]
    candidates += [Path(folder, "drivers/serial/libifdvpcd.so") for folder in _DRIVER_FOLDERS]
    for candidate in candidates:
        if candidate.is_file():
            return candidate
    raise VcardError("the vpcd reader driver is not installed; run `sudo apt install vsmartcard-vpcd`")


def configured_readers() -> list[Reader]:
    """The vpcd slots that wait for a card in the system's pcscd."""
    readers = []
    for entry in _vpcd_entries():
        if listening := _LISTENING.fullmatch(entry.get("DEVICENAME", f"/dev/null:{entry.get('CHANNELID')}")):
            readers += slots_of(entry["FRIENDLYNAME"], int(listening[1], 0))
    return readers


def _vpcd_entries() -> list[dict[str, str]]:
    entries: list[dict[str, str]] = []
    for path in sorted(SYSTEM_CONFIGURATION.glob("[!.]*")):
        try:
            text = path.read_text(encoding="utf-8", errors="replace")
        except OSError:
            continue
        for key, quoted, bare in _SETTING.findall(text):
            if key == "FRIENDLYNAME":
                entries.append({})
            if entries:
                entries[-1][key] = quoted or bare
    return [entry for entry in entries if "ifdvpcd" in entry.get("LIBPATH", "")]
