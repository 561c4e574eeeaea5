"""The procedures of the generation 1 cards, with RSA CV certificates and 3DES (docs/reference/generation1.md)."""

from vcard.terminal.generation1.administration import open_admin_channel, open_cams_channel
from vcard.terminal.generation1.card_to_card import (
    PIN_RECEIVER,
    PIN_SENDER,
    ROLE,
    authenticate_role,
    authorise,
    introduce,
    open_egk_channel,
    open_introduced_channel,
    open_pin_channel,
    unlock_egk,
)
from vcard.terminal.generation1.certificates import import_chain, read_chain
from vcard.terminal.generation1.qes import PinLetter, complete_qes

__all__ = [
    "PIN_RECEIVER",
    "PIN_SENDER",
    "ROLE",
    "PinLetter",
    "authenticate_role",
    "authorise",
    "complete_qes",
    "import_chain",
    "introduce",
    "open_admin_channel",
    "open_cams_channel",
    "open_egk_channel",
    "open_introduced_channel",
    "open_pin_channel",
    "read_chain",
    "unlock_egk",
]
