"""What to tell a user whose cards do not get into vpcd, in words that fit the system at hand."""

from vcard.system import platform

_START_CURE = {
    "Linux": "start vpcd there (on Linux, by starting pcscd), or have `vcard run --private` start a pcscd of its own",
    "Windows": "install vsmartcard's vpcd, and check that the Device Manager lists the Bix Virtual Smart Card Reader",
    "macOS": "install vsmartcard's vpcd, and plug in the USB device that its Info.plist names",
}[platform.NAME]
_ON_LINUX = platform.NAME == "Linux"

PORT_TAKEN_CURE = "remove that card, " + (
    "choose another --port, or use --private" if _ON_LINUX else "or choose another --port"
)
NATIVE_FAULT_CURE = (
    "start vcard with --driver native for this fault" if _ON_LINUX else "this fault needs the native driver, on Linux"
)


def out_of_reach(host: str, port: int, error: Exception) -> str:
    """No vpcd has taken a connection."""
    return f"cannot reach vpcd at {host}:{port} ({_reason(error)}); {_START_CURE}"


def too_few_slots(host: str, port: int, error: Exception) -> str:
    """vpcd has taken a connection at a lower port, but not at this one."""
    return (
        f"vpcd at {host} has no slot at port {port} ({_reason(error)}); name fewer cards, as in "
        f"`vcard run --host {host} egk`, and swap them with `vcard eject` and `vcard insert`. Windows' vpcd has only "
        f"one slot, unless you add a reader with TCP_PORT={port} to BixVReader.ini"
    )


def _reason(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        # vpcd lets one connection queue behind the card that it serves, and ignores all further ones.
        return "no answer; the port may be taken by another card"
    if isinstance(error, ConnectionRefusedError):
        return "Connection refused"  # Windows' own words for it fill two lines.
    return getattr(error, "strerror", None) or "not a host name"
