"""Which readers a pcscd of our own gets, and through which driver."""

import os
from collections.abc import Sequence

from vcard.errors import VcardError
from vcard.services.pcsc import installation
from vcard.services.pcsc.installation import DRIVERS, MAX_SLOTS, NATIVE, SLOTS_PER_READER, VPCD, VPCD_NAME

MAX_NAME_BYTES = 118  # pcscd's 128, less " 00 00", our reader number and the closing zero.


def reader_names(slots: int, wanted: Sequence[str], slots_per_reader: int = SLOTS_PER_READER) -> list[str]:
    """A distinct name for each reader. Those beyond the wanted names are numbered after the last."""
    if not 0 <= slots <= MAX_SLOTS:
        raise VcardError(
            f"one pcscd has none or 1 to {MAX_SLOTS} slots, not {slots}; start another `vcard exec` for more"
        )
    if slots_per_reader not in (1, SLOTS_PER_READER):
        raise VcardError(f"a reader has 1 or {SLOTS_PER_READER} slots, not {slots_per_reader}")
    for name in wanted:
        if not name or '"' in name or not name.isprintable() or len(name.encode()) > MAX_NAME_BYTES:
            raise VcardError(
                f"pcscd cannot name a reader {name!r}; use 1 to {MAX_NAME_BYTES} bytes of text without '\"'"
            )
    if not slots:
        return []
    names = list(wanted or [VPCD_NAME])
    needed = -(-slots // slots_per_reader)
    names += [f"{names[-1]} {number}" for number in range(len(names) + 1, needed + 1)]
    if len(set(names)) < len(names) or len(names) * slots_per_reader > MAX_SLOTS:
        raise VcardError(f"give at most {MAX_SLOTS // slots_per_reader} reader names, all different")
    return names


def choose_driver(wanted: str | None, *, slots_per_reader: int, pinpad: bool, short_apdus: bool = False) -> str:
    """The native driver where it is built, unless vpcd is wanted, or named in VCARD_VPCD."""
    if wanted not in (None, *DRIVERS):
        raise VcardError(f"there is no driver {wanted!r}; choose {' or '.join(DRIVERS)}")
    asked_for = {
        "PIN pad": pinpad,
        "readers of one slot": slots_per_reader != SLOTS_PER_READER,
        "way to fail a long APDU and keep the card": short_apdus,
    }
    beyond_vpcd = next((feature for feature, is_asked_for in asked_for.items() if is_asked_for), None)
    if wanted == VPCD and beyond_vpcd:
        raise VcardError(f"vpcd has no {beyond_vpcd}; use the native driver")
    prefers_native = installation.NATIVE_DRIVER.is_file() and not os.environ.get("VCARD_VPCD")
    return wanted or (NATIVE if beyond_vpcd or prefers_native else VPCD)
