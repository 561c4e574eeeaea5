"""Virtual smart cards for PC/SC.

The public names are listed here and imported on first use, so that the command line and pytest start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cos.engine import Exchange
    from profiles.errors import ProfileError
    from vcard.card import Card
    from vcard.errors import VcardError
    from vcard.link.vpicc import VpiccCard, host_in_vpicc
    from vcard.rig.faults import Fault
    from vcard.rig.rig import Rig
    from vcard.rig.slot import CardMuteError, CardRemovedError, Slot

__all__ = [
    "Card",
    "CardMuteError",
    "CardRemovedError",
    "Exchange",
    "Fault",
    "ProfileError",
    "Rig",
    "Slot",
    "VcardError",
    "VpiccCard",
    "host_in_vpicc",
]

_HOMES = {
    "Card": "vcard.card",
    "CardMuteError": "vcard.rig.slot",
    "CardRemovedError": "vcard.rig.slot",
    "Exchange": "cos.engine",
    "Fault": "vcard.rig.faults",
    "ProfileError": "profiles.errors",
    "Rig": "vcard.rig.rig",
    "Slot": "vcard.rig.slot",
    "VcardError": "vcard.errors",
    "VpiccCard": "vcard.link.vpicc",
    "host_in_vpicc": "vcard.link.vpicc",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
