"""The smart metering PKI. It stores a root, a sub-CA, and two gateway administrators (to test a change of them).

The second root and the other parties are derived from those, not stored. So an older or read-only folder has them too.
"""

import os
from collections.abc import Sequence
from functools import lru_cache

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.ec import EllipticCurvePrivateKey, EllipticCurvePublicKey
from cryptography.hazmat.primitives.serialization import Encoding

from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.terminal.gateway.phases import Administrator, Party
from cos.terminal.gateway.references import Purpose
from profiles.errors import ProfileError
from profiles.pki import Pki
from profiles.pki.keys import new_elc_key
from profiles.pki.metering import shapes
from profiles.pki.metering.chain import Chain, revocation_list
from profiles.pki.metering.shapes import Role
from profiles.pki.x509 import Issuer

GENERATIONS = (1, 2)

_AUTHORITY = "sm_pki"
_ADMINISTRATORS = (1, 2)
_UNIT = "vcard TEST-ONLY"
_PARTIES = {Role.PARTICIPANT: "VCARD-Participant.EMT", Role.MAKER: "VCARD-Maker.GWH"}
_UNITS = dict.fromkeys(Role, _UNIT) | {Role.GATEWAY: "VCARD-Admin-1.GWA"}  # A gateway names its administrator.

_successor = lru_cache(maxsize=4)(Chain.successor)


def chain(pki: Pki, generation: int = 1) -> Chain:
    """Return the root and sub-CA. Generation 1 is on every new module; 2 is the one after a root change."""
    if generation not in GENERATIONS:
        raise ProfileError(f"the test PKI has the roots 1 and 2, and no {generation!r}")
    first = Chain(_read(pki, "root"), _read(pki, "ca"))
    return first if generation == 1 else _successor(first)


def root(pki: Pki) -> x509.Certificate:
    return _read(pki, "root").certificate


def ca(pki: Pki) -> x509.Certificate:
    return _read(pki, "ca").certificate


def cas(pki: Pki) -> list[x509.Certificate]:
    return [chain(pki, generation).ca.certificate for generation in GENERATIONS]


def administrator(pki: Pki, number: int = 1, generation: int = 1) -> Administrator:
    """Return a gateway administrator. Number 1 is on every operational module, and 2 is its successor.

    With `generation` 2, the same keys are certified under the second root.
    """
    if number not in _ADMINISTRATORS:
        raise ProfileError(f"the test PKI has the administrators 1 and 2, and no {number}")
    holders = {purpose: _read(pki, _stem(number, purpose)) for purpose in Purpose}
    if generation != 1:
        issuing, name = chain(pki, generation), _administrator_name(number)
        holders = {use: issuing.party(name, Role.ADMINISTRATOR, use, _key(each)) for use, each in holders.items()}
    return Administrator(*_halves(holders))


def party(issuing: Chain, role: Role) -> Party:
    """Return the market participant or the gateway maker."""
    return Party(*_halves(_holders(issuing, role)))


def certify(
    pki: Pki, device_id: str, purpose: Purpose, key: EllipticCurvePublicKey, generation: int = 1
) -> x509.Certificate:
    """Return a certificate for one of a gateway's keys: a seal certificate, or an operational one."""
    subject = shapes.name(f"{device_id}.{Role.GATEWAY}", _UNITS[Role.GATEWAY])
    return chain(pki, generation).certify(subject, Role.GATEWAY, Purpose(purpose), ElcPublicKey.from_native(key))


def answer(
    pki: Pki, request: bytes, source: str, purposes: Sequence[Purpose] = (), generation: int = 1
) -> dict[Purpose, x509.Certificate]:
    """Return the certificates that a request in DER asks for. `source` names it in errors."""
    from profiles.pki.metering import requests  # pyasn1 is slow to import

    issuing = chain(pki, generation)
    return {
        each.purpose: issuing.certify(each.subject, each.role, each.purpose, each.key, each.contacts)
        for each in requests.check(request, source, purposes, cas(pki), _UNITS)
    }


def create() -> dict[str, bytes]:
    new = Chain.new(f"{_UNIT} {os.urandom(2).hex().upper()}")
    files = new.root.files("root") | new.ca.files("ca")
    for number in _ADMINISTRATORS:
        for purpose in Purpose:
            holder = new.party(_administrator_name(number), Role.ADMINISTRATOR, purpose, new_elc_key())
            files |= holder.files(_stem(number, purpose))
    return files


def export(pki: Pki) -> dict[str, bytes]:
    first, second = (chain(pki, generation) for generation in GENERATIONS)
    files = {"link-1-2.pem": first.link(second).public_bytes(Encoding.PEM), "crls.pem": b""}
    for stem, issuer in {"root": first.root, "ca": first.ca, "root-2": second.root, "ca-2": second.ca}.items():
        empty = revocation_list(issuer)
        files |= {f"{stem}.pem": issuer.pem, f"{stem}.crl": empty.public_bytes(Encoding.DER)}
        files["crls.pem"] += empty.public_bytes(Encoding.PEM)
    for number in _ADMINISTRATORS:
        for purpose in Purpose:
            files |= _read(pki, _stem(number, purpose)).files(f"administrator-{number}/{purpose}")
    for role in _PARTIES:
        for purpose, holder in _holders(first, role).items():
            files |= holder.files(f"{role.name.lower()}/{purpose}")
    return {f"sm-pki/{name}": content for name, content in files.items()}


def _read(pki: Pki, stem: str) -> Issuer:
    return Issuer.read(pki, _AUTHORITY, stem, ElcPrivateKey)


def _stem(number: int, purpose: Purpose) -> str:
    return f"administrator-{number}-{purpose}"


def _administrator_name(number: int) -> x509.Name:
    return shapes.name(f"VCARD-Admin-{number}.{Role.ADMINISTRATOR}", _UNIT)


def _holders(issuing: Chain, role: Role) -> dict[Purpose, Issuer]:
    return {purpose: issuing.party(shapes.name(_PARTIES[role], _UNIT), role, purpose) for purpose in role.purposes}


def _key(holder: Issuer) -> ElcPrivateKey:
    assert isinstance(holder.key, ElcPrivateKey), "the SM-PKI has no RSA"
    return holder.key


def _halves(
    holders: dict[Purpose, Issuer],
) -> tuple[dict[Purpose, EllipticCurvePrivateKey], dict[Purpose, x509.Certificate]]:
    keys = {purpose: _key(each).native for purpose, each in holders.items()}
    return keys, {purpose: each.certificate for purpose, each in holders.items()}
