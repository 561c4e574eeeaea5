"""Checks a certificate request, and says what the sub-CA is to certify."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import NameOID, SignatureAlgorithmOID

from cos.crypto.curves import CURVES
from cos.crypto.elc import ElcPublicKey
from cos.terminal.gateway.references import Purpose
from profiles.errors import ProfileError
from profiles.pki.metering import encodings, shapes
from profiles.pki.metering.encodings import Malformed, Message, OuterSignature
from profiles.pki.metering.shapes import Role
from profiles.pki.x509 import is_issued_by
from profiles.settings import quoted

_HASHES = {
    SignatureAlgorithmOID.ECDSA_WITH_SHA256: hashes.SHA256(),
    SignatureAlgorithmOID.ECDSA_WITH_SHA384: hashes.SHA384(),
    SignatureAlgorithmOID.ECDSA_WITH_SHA512: hashes.SHA512(),
}
_CURVE_CURE = f"make the key on one of {', '.join(CURVES)}"


@dataclass(frozen=True)
class Request:
    subject: x509.Name
    role: Role
    purpose: Purpose
    key: ElcPublicKey
    contacts: Sequence[x509.GeneralName]


def check(
    encoded: bytes, source: str, purposes: Sequence[Purpose], cas: Collection[x509.Certificate], units: dict[Role, str]
) -> list[Request]:
    """Check a request, and return a `Request` for each of its keys. `source` names it in errors.

    `purposes`, if given, are those of the keys in order. A renewal's signer must come from one of `cas`. `units` gives
    the OU, by role, for a subject that has none.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # `cryptography` only warns of some faults, such as a country's length.
            messages, signatures = encodings.parse(encoded)
            for signature in signatures:
                _check_renewal(signature, cas)
            if not messages:
                raise Malformed("the request names no key; check that it is the right file")
            if purposes and len(purposes) != len(messages):
                raise Malformed(f"give a purpose for each key, or none; the request has {len(messages)}")
            chosen = purposes or [_purpose(each.content) for each in messages]
            requests = [_request(*each, units) for each in zip(messages, chosen, strict=True)]
        if len(set(chosen)) < len(chosen):
            raise Malformed(f"two keys have one purpose ({', '.join(chosen)}); give each its own with --purpose")
        return requests
    except Malformed as error:
        raise ProfileError(f"{source}: {error}") from None
    except (Warning, *encodings.ERRORS):
        raise ProfileError(f"{source} is no certificate request, or is damaged; give PKCS #10 or CRMF") from None


def _request(message: Message, purpose: Purpose, units: dict[Role, str]) -> Request:
    content = message.content
    key = _key(content)
    hashing = _HASHES.get(content.signature_algorithm_oid)
    if hashing is None:
        raise Malformed("the request's signature algorithm is unknown; use ECDSA with SHA-256, SHA-384 or SHA-512")
    if not _verifies(key, content.signature, message.signed, hashing):
        raise Malformed(
            f"the proof of possession of the {purpose.name} key is wrong; "
            "sign the request with that key, and write the signature as DER, not as R‖S"
        )
    role = _role(shapes.part(content.subject))
    if purpose not in role.purposes:
        raise Malformed(f"only an administrator has an {purpose.name} key; choose another purpose")
    names = (each.value for each in content.extensions if isinstance(each.value, x509.SubjectAlternativeName))
    return Request(_completed(content.subject, units[role]), role, purpose, key, list(next(names, ())))


def _key(holder: x509.CertificateSigningRequest | x509.Certificate) -> ElcPublicKey:
    try:
        key = holder.public_key()
        if isinstance(key, ec.EllipticCurvePublicKey):
            return ElcPublicKey.from_native(key)
    except encodings.ERRORS:
        pass
    raise Malformed(f"the key is no point on a named curve of the SM-PKI; {_CURVE_CURE}")


def _verifies(key: ElcPublicKey, signature: bytes, signed: bytes, hashing: hashes.HashAlgorithm) -> bool:
    try:
        key.native.verify(signature, signed, ec.ECDSA(hashing))
    except InvalidSignature:
        return False
    return True


def _check_renewal(outer: OuterSignature, cas: Collection[x509.Certificate]) -> None:
    if not any(is_issued_by(outer.signer, ca) for ca in cas):
        raise Malformed("the renewal's signer has no certificate of this test PKI; make a first request instead")
    hashing = next(each for each in _HASHES.values() if each.name == outer.digest)
    if not _verifies(_key(outer.signer), outer.signature, outer.signed, hashing):
        raise Malformed("the renewal's outer signature is wrong; sign with the key of the attached certificate")


def _role(common: str) -> Role:
    for word in common.split(".")[1:]:
        if word in tuple(Role):
            return Role(word)
    raise Malformed(f"the common name {quoted(common)} names no role; end it in .{' or .'.join(Role)}")


def _purpose(content: x509.CertificateSigningRequest) -> Purpose:
    asked = [each.value for each in content.extensions]
    if any(isinstance(each, x509.KeyUsage) and (each.key_agreement or each.key_encipherment) for each in asked):
        return Purpose.ENC
    return Purpose.TLS if any(isinstance(each, x509.ExtendedKeyUsage) for each in asked) else Purpose.SIG


def _completed(subject: x509.Name, unit: str) -> x509.Name:
    """Return the subject with the usual attributes and the test PKI's organisation. A complete one is unchanged."""
    generation = shapes.part(subject, NameOID.SERIAL_NUMBER) or "1"
    if not (generation.isascii() and generation.isdigit()):
        raise Malformed(f"the subject's serialNumber is {quoted(generation)}; give a number, which counts the keys")
    usual = shapes.name(
        shapes.part(subject), shapes.part(subject, NameOID.ORGANIZATIONAL_UNIT_NAME) or unit, generation
    )
    rest = [each for each in subject if not usual.get_attributes_for_oid(each.oid)]
    return subject if set(subject) == {*usual, *rest} else x509.Name([*usual, *rest])
