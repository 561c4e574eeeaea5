"""The terminal's side of the cards' protocols, for a `Card` or any pyscard connection (docs/reference/terminal.md)."""

from cos.certificates.elc import ElcCertificate
from cos.terminal.authentication import read_iccsn
from cos.terminal.connection import Connection, pin_block
from cos.terminal.errors import StatusError, TerminalError
from cos.terminal.secure import SecureConnection
from cos.wire.apdu import Command, Response
from cos.wire.status import SW
from vcard.terminal.health.access_log import LogRecord, read_log, write_log
from vcard.terminal.health.administration import (
    DF_ESIGN,
    DF_HCA,
    block_hca,
    delete_application,
    delete_file,
    delete_key,
    load_application,
    replace_file,
    unblock_hca,
)
from vcard.terminal.health.card_to_card import authenticate_role, open_trusted_channel, unlock_egk
from vcard.terminal.health.certificates import import_chain, read_chain
from vcard.terminal.health.channels import open_admin_channel, open_device_channel
from vcard.terminal.health.insured import InsuredData, read_insured_data, update_insured_data
from vcard.terminal.health.presence import Presence, prove_presence
from vcard.terminal.health.remote_pin import PinChannel, open_pin_channel
from vcard.terminal.password_channel import pace

__all__ = [
    "DF_ESIGN",
    "DF_HCA",
    "SW",
    "Command",
    "Connection",
    "ElcCertificate",
    "InsuredData",
    "LogRecord",
    "PinChannel",
    "Presence",
    "Response",
    "SecureConnection",
    "StatusError",
    "TerminalError",
    "authenticate_role",
    "block_hca",
    "delete_application",
    "delete_file",
    "delete_key",
    "import_chain",
    "load_application",
    "open_admin_channel",
    "open_device_channel",
    "open_pin_channel",
    "open_trusted_channel",
    "pace",
    "pin_block",
    "prove_presence",
    "read_chain",
    "read_iccsn",
    "read_insured_data",
    "read_log",
    "replace_file",
    "unblock_hca",
    "unlock_egk",
    "update_insured_data",
    "write_log",
]
