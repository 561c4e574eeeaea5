"""Virtual smart cards for PC/SC.

The public names are listed here and imported on first use, so that the command line and pytest start quickly.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from vcard import _siblings
from vcard._former import FormerPaths

if TYPE_CHECKING:
    from cos.engine import Caution, Exchange
    from profiles.errors import ProfileError
    from profiles.samples import Sample, samples
    from vcard.card import Card
    from vcard.errors import BadValueError, Error, LimitError, NotFoundError, VcardError, WrongStateError
    from vcard.instance.core import Instance
    from vcard.options import Options
    from vcard.services.pcsc.vpcd.vpicc import VpiccCard, host_in_vpicc
    from vcard.services.trust.service import Trust
    from vcard.slots.faults import Fault
    from vcard.slots.keypad import Keypad
    from vcard.slots.rig import Rig
    from vcard.slots.slot import CardMuteError, CardRemovedError, Slot

__all__ = [
    "BadValueError",
    "Card",
    "CardMuteError",
    "CardRemovedError",
    "Caution",
    "Error",
    "Exchange",
    "Fault",
    "Instance",
    "Keypad",
    "LimitError",
    "NotFoundError",
    "Options",
    "ProfileError",
    "Rig",
    "Sample",
    "Slot",
    "Trust",
    "VcardError",
    "VpiccCard",
    "WrongStateError",
    "host_in_vpicc",
    "samples",
]

_HOMES = {
    **dict.fromkeys(("BadValueError", "Error", "LimitError", "NotFoundError", "WrongStateError"), "vcard.errors"),
    **dict.fromkeys(("Sample", "samples"), "profiles.samples"),
    "Card": "vcard.card",
    "CardMuteError": "vcard.slots.slot",
    "CardRemovedError": "vcard.slots.slot",
    "Caution": "cos.engine",
    "Exchange": "cos.engine",
    "Fault": "vcard.slots.faults",
    "Instance": "vcard.instance.core",
    "Keypad": "vcard.slots.keypad",
    "Options": "vcard.options",
    "ProfileError": "profiles.errors",
    "Rig": "vcard.slots.rig",
    "Slot": "vcard.slots.slot",
    "Trust": "vcard.services.trust.service",
    "VcardError": "vcard.errors",
    "VpiccCard": "vcard.services.pcsc.vpcd.vpicc",
    "host_in_vpicc": "vcard.services.pcsc.vpcd.vpicc",
}

sys.meta_path.insert(0, FormerPaths())
_siblings.watch()


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    _siblings.claim()
    return getattr(import_module(_HOMES[name]), name)
