"""Takes a test key out of a card, with its certificates, for tools that want a file."""

import contextlib
import warnings
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, pkcs12

from cos.crypto.elc import ElcPrivateKey
from cos.crypto.rsa import RsaPrivateKey
from cos.model.files import TransparentFile
from cos.model.system import ObjectSystem
from profiles.pki import Pki
from profiles.pki.x509 import is_issued_by
from vcard.errors import VcardError
from vcard.storage.certificates import certificate_in
from vcard.storage.user_file import write_file

_FORMATS = {".p12": "pkcs12", ".pfx": "pkcs12", ".pem": "pem", ".key": "pem"}
_MAX_PASSWORD = 1000  # bytes; OpenSSL takes 1023


class Identity(NamedTuple):
    """A private key. `chain` leads from its certificate towards the root, as far as the card and the PKI know it."""

    label: str
    key: rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey
    chain: list[x509.Certificate]

    def pem(self, password: str) -> bytes:
        key = self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, _protection(password))
        return key + b"".join(certificate.public_bytes(Encoding.PEM) for certificate in self.chain)

    def pkcs12(self, password: str) -> bytes:
        own, issuers = next(iter(self.chain), None), self.chain[1:]
        return pkcs12.serialize_key_and_certificates(self.label.encode(), self.key, own, issuers, _protection(password))


def export_key(
    system: ObjectSystem, name: str, path: Path, pki: Pki, *, form: str | None, password: str, force: bool
) -> Identity:
    """Write the card's private key `name` and its certificates to `path`.

    Without `form`, the suffix sets the format.
    """
    if path == Path("-"):
        raise VcardError("a key is not written to standard output; name a file")
    form = form or _FORMATS.get(path.suffix.lower())
    if form not in _FORMATS.values():
        raise VcardError(f"no format is known for {path}; end it in .p12 or .pem, or give --format pkcs12 or pem")
    if not password.isprintable() or len(password.encode()) > _MAX_PASSWORD:
        raise VcardError(f"a password is printable text of at most {_MAX_PASSWORD} bytes; choose another")
    identity = _find_identity(system, name, pki)
    content = identity.pem(password) if form == "pem" else identity.pkcs12(password)
    write_file(path, content, force=force, even_read_only=True)
    return identity


def _find_identity(system: ObjectSystem, name: str, pki: Pki) -> Identity:
    """Find a private key by its name, in any case and with or without "PrK." or "Key.", and add its certificates."""
    keys = {
        each.name.removeprefix("PrK."): key
        for each in system.root.walk()
        if isinstance(key := getattr(each, "key", None), RsaPrivateKey | ElcPrivateKey)
    }
    wanted = name.strip().lower()
    for label, key in keys.items():
        if label.lower() in (wanted.removeprefix("prk."), f"key.{wanted}"):
            chain = [each for each in _certificates(system) if each.public_key() == key.native.public_key()][:1]
            return Identity(label, key.native, _with_issuers(chain, pki) if chain else [])
    if not keys:
        raise VcardError(f"this {system.profile} holds no private keys; export from another card")
    raise VcardError(f"the card has no private key {name!r}; choose one of {', '.join(keys)}")


def _certificates(system: ObjectSystem) -> list[x509.Certificate]:
    found = []
    for file in system.root.walk():
        if isinstance(file, TransparentFile):
            # `cryptography` warns about certificates that depart from RFC 5280.
            with contextlib.suppress(ValueError, UnsupportedAlgorithm), warnings.catch_warnings(action="ignore"):
                certificate = certificate_in(file.body)
                certificate.public_key()
                found.append(certificate)
    return found


def _with_issuers(chain: list[x509.Certificate], pki: Pki) -> list[x509.Certificate]:
    bundles = [content for content in pki.export().values() if content.startswith(b"-----BEGIN CERTIFICATE-----")]
    known = [certificate for bundle in bundles for certificate in x509.load_pem_x509_certificates(bundle)]
    while issuer := next((each for each in known if each not in chain and is_issued_by(chain[-1], each)), None):
        chain = [*chain, issuer]
    return chain


def _protection(password: str) -> serialization.KeySerializationEncryption:
    return serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
