"""A smart meter gateway's side of its security module (docs/reference/gateway.md)."""

import os

from cos.dialects.gateway.coding import CryptoAlg, Hashing, Usage
from cos.terminal.connection import Connection, Link
from cos.terminal.gateway import references
from cos.terminal.gateway.module import SecurityModule
from cos.terminal.gateway.phases import (
    Administrator,
    Party,
    check_certificate,
    der_signature,
    personalise,
    plain_signature,
    pre_personalise,
    retire_administrator,
)
from cos.terminal.gateway.references import KeyReference, Purpose
from vcard.terminal.sm_pki import SmPki

__all__ = [
    "Administrator",
    "CryptoAlg",
    "Hashing",
    "KeyReference",
    "Party",
    "Purpose",
    "SecurityModule",
    "SmPki",
    "Usage",
    "check_certificate",
    "connect",
    "der_signature",
    "personalise",
    "plain_signature",
    "pre_personalise",
    "references",
    "retire_administrator",
]


def connect(card: Link | Connection) -> SecurityModule:
    """Reset a module, given as a `Card` or a pyscard connection, and select its application."""
    return SecurityModule(card if isinstance(card, Connection) else Connection(card), os.urandom)
