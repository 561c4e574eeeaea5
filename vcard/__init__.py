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

__all__ = ["Card", "Exchange", "ProfileError", "VcardError"]

_HOMES = {
    "Card": "vcard.card",
    "Exchange": "cos.engine",
    "ProfileError": "profiles.errors",
    "VcardError": "vcard.errors",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
