"""Whether a TLS client is a connector [gemSpec_KT 3.10.2]."""

from collections.abc import Sequence
from datetime import datetime

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from cryptography.x509.oid import ExtendedKeyUsageOID

from profiles.pki.authorities.components import CONNECTOR_POLICY
from profiles.pki.x509 import is_issued_by
from vcard.services.sicct.context import Client


def judge(der: bytes, authorities: Sequence[x509.Certificate], now: datetime) -> Client:
    """Check a client's certificate, and return the connector's key or the reason why the client is no connector.

    Only the terminal's own CAs count, never those that the client sends along [A_22888].
    """
    try:
        certificate = x509.load_der_x509_certificate(der)
        if flaw := _flaw(certificate, authorities):
            return Client(None, flaw)
        is_current = certificate.not_valid_before_utc <= now <= certificate.not_valid_after_utc
        return Client(key_of(certificate), out_of_date=not is_current)
    except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion, x509.DuplicateExtension):
        return Client(None, "the client's certificate is malformed")


def key_of(certificate: x509.Certificate) -> bytes:
    """Return the certificate's public key in DER. A pairing stores the key, so it survives a renewed certificate."""
    return certificate.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)


def _flaw(certificate: x509.Certificate, authorities: Sequence[x509.Certificate]) -> str:
    if not any(is_issued_by(certificate, authority) for authority in authorities):
        return "no CA of the terminal has issued the client's certificate; give --client-ca"
    extensions = {type(extension.value): extension.value for extension in certificate.extensions}
    if CONNECTOR_POLICY not in (each.policy_identifier for each in extensions.get(x509.CertificatePolicies, ())):
        return f"the client's certificate lacks the policy {CONNECTOR_POLICY.dotted_string}"
    if x509.KeyUsage not in extensions or not extensions[x509.KeyUsage].digital_signature:
        return "the client's certificate lacks the key usage digitalSignature"
    if ExtendedKeyUsageOID.CLIENT_AUTH not in extensions.get(x509.ExtendedKeyUsage, ()):
        return "the client's certificate lacks the extended key usage clientAuth"
    return ""
