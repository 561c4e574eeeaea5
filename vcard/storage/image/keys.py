"""The passwords and keys of an image."""

import math
import re
from collections.abc import Mapping
from typing import Any

from cos.certificates import elc, rsa
from cos.crypto.curves import BRAINPOOL, CURVES, NIST_P256, NIST_P384, Curve
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from cos.model.keys import RSA_KEY_TYPES, Algorithm, CanKey, PrivateKey, PublicKey, SymmetricKey
from cos.model.passwords import MultiReferencePassword, Password, Transport
from vcard.storage.image.attributes import Attributes, T, lookup, quoted
from vcard.storage.image.rules import parse_flags

Common = dict[str, Any]
"""The attributes that every object has."""

_ALGORITHMS = {algorithm.value: algorithm for algorithm in Algorithm}
_TRANSPORT = {
    **{transport.value: transport for transport in Transport},
    "transportPIN": Transport.TRANSPORT_PIN,
    "leerPIN": Transport.EMPTY_PIN,
}
_CURVES = {**CURVES, "ansix9p256r1": NIST_P256, "ansix9p384r1": NIST_P384}
_ELC_USAGES = {f"ecdsa-with-SHA{8 * curve.size}": elc.CA_USAGE[curve] for curve in BRAINPOOL}
_RSA_USAGES = {"sigS_ISO9796-2Withrsa_sha256": rsa.CA_USAGE}
_RSA_PARTS = ("n", "e", "d", "p", "q", "dP", "dQ", "c")
_SSEC = r"\(([0-9]{1,2}),([0-9a-f]{1,4}|INFINITY)\)"
_ALGORITHMS_OF_SE = r"\[([0-9]{1,2}),\(([\w,-]*)\)\]"


class UnsupportedError(Exception):
    """An object that is sound, but of a kind that no card here can hold."""


def password(attributes: Attributes, common: Common) -> Password:
    transport = _supported(attributes, "transportStatus", _TRANSPORT)
    if not attributes.has("secret") and not transport.is_open:
        raise UnsupportedError("it has no secret")
    puk_uses = attributes.number("pukUsage")
    if puk_uses and not attributes.has("PUK"):
        attributes.omit("it has no PUK, so its PUK counter is 0")
        puk_uses = 0
    return Password(
        **common,
        **_password_attributes(attributes),
        secret=attributes.optional("secret", attributes.digits, ""),
        min_length=attributes.number("minimumLength"),
        max_length=attributes.number("maximumLength"),
        start_retries=attributes.number("startRetryCounter"),
        retries=attributes.number("retryCounter"),
        transport=transport,
        puk=attributes.optional("PUK", attributes.digits, ""),
        puk_uses=puk_uses,
    )


def multi_reference_password(attributes: Attributes, common: Common) -> MultiReferencePassword:
    """Return the password without its `target`, which `tree` fills in once all objects are built."""
    return MultiReferencePassword(**common, **_password_attributes(attributes), target="")


def symmetric_key(attributes: Attributes, common: Common) -> SymmetricKey:
    key = SymmetricKey(
        **common,
        **_secret_key_attributes(attributes),
        algorithm=_supported(attributes, "algorithmIdentifier", _ALGORITHMS),
        enc_key=attributes.octets(_personalised(attributes, "encKey")),
        mac_key=attributes.octets(_personalised(attributes, "macKey")),
    )
    mode = attributes.optional("keyMode", attributes.text, "").upper()
    if mode.startswith("AES_") and mode != f"AES_{8 * len(key.enc_key)}":
        raise attributes.error("has keys of another length than its keyMode says")
    return key


def can_key(attributes: Attributes, common: Common) -> CanKey:
    can = attributes.digits(_personalised(attributes, "can"))
    if not can:
        raise UnsupportedError(f"its can {quoted(attributes.text('can'))} has no digits")
    return CanKey(
        **common,
        **_secret_key_attributes(attributes),
        algorithm=_supported(attributes, "algorithmIdentifier", _ALGORITHMS),
        can=can,
    )


def private_rsa_key(attributes: Attributes, common: Common) -> PrivateKey:
    key_type = f"rsa{attributes.number('modulusLength')}"
    if key_type not in RSA_KEY_TYPES:
        raise UnsupportedError(f"keys of type {quoted(key_type)} are not supported")
    key = _rsa_key(attributes) if _is_available(attributes, "d") else None
    return _private_key(attributes, common, key_type, key)


def private_elc_key(attributes: Attributes, common: Common) -> PrivateKey:
    curve = _curve(attributes)
    key = _elc_key(attributes, curve) if _is_available(attributes, "privateKey") else None
    return _private_key(attributes, common, curve.name, key)


def public_elc_key(attributes: Attributes, common: Common) -> PublicKey:
    if not attributes.has("CHAT"):
        raise UnsupportedError("it has no value for CHAT")
    rights = parse_flags(attributes.text("CHAT"))
    if rights is None:
        raise UnsupportedError("its CHAT is no flag list of the TI or the CMS")
    expires = attributes.dispensable("expirationDate", attributes.day, None)
    if expires is None:
        raise UnsupportedError("it has no expirationDate")
    return PublicKey(
        **common,
        key=ElcPublicKey(_curve(attributes), attributes.octets(_personalised(attributes, "P"))),
        reference=attributes.octets("keyIdentifier"),
        oid=_supported(attributes, "oid", _ELC_USAGES),
        rights=rights,
        expires=expires,
    )


def public_rsa_key(attributes: Attributes, common: Common) -> PublicKey:
    key = RsaPublicKey(attributes.number(_personalised(attributes, "n")), attributes.number("e"))
    if key.bits != attributes.number("modulusLength"):
        raise attributes.error("has a modulus of another length than its modulusLength says")
    reference = attributes.octets("keyIdentifier")
    return PublicKey(**common, key=key, reference=reference, oid=_supported(attributes, "oid", _RSA_USAGES))


def _password_attributes(attributes: Attributes) -> Common:
    counters = _listed(attributes, "startSSecList", _SSEC, "{(1,INFINITY)}")
    return {
        "identifier": attributes.number("pwdIdentifier"),
        "enabled": attributes.flag("flagEnabled"),
        "start_ssec": {se: int(uses, 16) for se, uses in counters.items() if uses.upper() != "INFINITY"},
    }


def _secret_key_attributes(attributes: Attributes) -> Common:
    return {
        "identifier": attributes.number("keyIdentifier"),
        "number_scenario": attributes.optional("numberScenario", attributes.number, 0),
    }


def _private_key(
    attributes: Attributes, common: Common, key_type: str, key: RsaPrivateKey | ElcPrivateKey | None
) -> PrivateKey:
    algorithms: dict[int, tuple[Algorithm, ...]] = {}
    for se, names in _listed(attributes, "listAlgorithmIdentifier", _ALGORITHMS_OF_SE, "{[1,(signPSS)]}").items():
        algorithms[se] = ()
        for name in filter(None, names.split(",")):
            if algorithm := lookup(name, _ALGORITHMS):
                algorithms[se] += (algorithm,)
            else:
                attributes.omit(f"the algorithm {quoted(name)} is left out")
    return PrivateKey(**common, **_secret_key_attributes(attributes), key_type=key_type, key=key, algorithms=algorithms)


def _is_available(attributes: Attributes, secret: str) -> bool:
    return attributes.optional("keyAvailable", attributes.flag, attributes.has(secret))


def _elc_key(attributes: Attributes, curve: Curve) -> ElcPrivateKey:
    secret, point = "privateKey", "P"
    if attributes.has(point) and len(attributes.text(point)) < len(attributes.text(secret)) == 4 * curve.size + 2:
        secret, point = point, secret
        attributes.omit("the attributes 'P' and 'privateKey' hold each other's value, and are swapped back")
    key = ElcPrivateKey(curve, attributes.number(secret))
    if attributes.optional(point, attributes.octets, key.public.point) != key.public.point:
        raise attributes.error("has a public point P that does not belong to its privateKey")
    return key


def _rsa_key(attributes: Attributes) -> RsaPrivateKey:
    n, e, d, p, q, d_p, d_q, c = (attributes.number(name) for name in _RSA_PARTS)
    key = RsaPrivateKey(p, q, e)
    consistent = (
        n == p * q
        and d * e % math.lcm(p - 1, q - 1) == 1
        and (d_p, d_q) == (d % (p - 1), d % (q - 1))
        and (c * q % p == 1 or c * p % q == 1)
    )
    if not consistent:
        raise attributes.error(f"has values {', '.join(_RSA_PARTS)} that are not of one RSA key")
    key.validate()
    return key


def _listed(attributes: Attributes, name: str, member: str, example: str) -> dict[int, str]:
    """Read a list whose members each begin with the number of an SE."""
    text = attributes.matching(name, rf"\{{(?:{member},?)*\}}", f"a list like {example}")
    members = re.findall(member, text, re.IGNORECASE)
    by_se = {int(se): value for se, value in members}
    if len(by_se) != len(members):
        raise attributes.error(f"names an SE twice in {name}")
    return by_se


def _curve(attributes: Attributes) -> Curve:
    return _supported(attributes, "domainParameterOid", _CURVES)


def _supported(attributes: Attributes, name: str, options: Mapping[str, T]) -> T:
    found = lookup(attributes.text(name), options)
    if found is None:
        raise UnsupportedError(f"its {name} {quoted(attributes.text(name))} is not supported")
    return found


def _personalised(attributes: Attributes, name: str) -> str:
    if not attributes.has_hex(name):
        raise UnsupportedError(f"it has no value for {name}")
    return name
