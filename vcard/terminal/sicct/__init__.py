"""The host's side of SICCT (docs/guides/sicct.md). The client needs the extra `sicct`, and loads on first use."""

from typing import TYPE_CHECKING

from vcard.terminal.sicct.discovery import Description, discover
from vcard.terminal.sicct.wire import EventKind

if TYPE_CHECKING:
    from vcard.terminal.sicct.client import SicctClient, SicctError

__all__ = ["Description", "EventKind", "SicctClient", "SicctError", "discover"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from vcard.terminal.sicct import client

    return getattr(client, name)
