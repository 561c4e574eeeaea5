"""A smart meter gateway's side of its security module (docs/gateway.md)."""

import os

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec

from cos.dialects.gateway.coding import CryptoAlg, Hashing, Usage
from cos.terminal.connection import Connection, Link
from cos.terminal.gateway import references
from cos.terminal.gateway.module import SecurityModule
from cos.terminal.gateway.phases import (
    Administrator,
    check_certificate,
    der_signature,
    personalise,
    plain_signature,
    pre_personalise,
    retire_administrator,
)
from cos.terminal.gateway.references import KeyReference, Purpose
from profiles.pki.authorities import sm_pki
from vcard.storage.pki import as_pki

__all__ = [
    "Administrator",
    "CryptoAlg",
    "Hashing",
    "KeyReference",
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


class SmPki:
    """The test SM-PKI in `folder`; by default the one that `Card.new` uses."""

    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        self._pki = as_pki(folder)
        self.root = sm_pki.root(self._pki)
        self.ca = sm_pki.ca(self._pki)

    def administrator(self, number: int = 1) -> Administrator:
        """Return the administrator of every operational module, or with 2 a successor."""
        return sm_pki.administrator(self._pki, number)

    def certify(self, device_id: str, purpose: Purpose, key: ec.EllipticCurvePublicKey) -> x509.Certificate:
        """Issue a certificate for one of a gateway's keys."""
        return sm_pki.certify(self._pki, device_id, purpose, key)
