"""SearchKey [gemSpec_COS 9.2.3], and what commands ask of the key that it finds."""

from typing import TypeVar

from cos.certificates import elc, rsa
from cos.commands import cures
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.crypto.rsa import RsaPrivateKey
from cos.dialects.health.mechanisms import Mechanism, dialect_of
from cos.engine.channel import Slot
from cos.engine.context import Context
from cos.model.access.modes import Mode
from cos.model.keys import Algorithm, CanKey, PrivateKey, PublicKey, SecretKey, SymmetricKey
from cos.wire.status import SW, Refusal

Key = SecretKey | PublicKey
Material = TypeVar("Material", RsaPrivateKey, ElcPrivateKey)

RSAES_OAEP = bytes.fromhex("2A864886F70D010107")
RSA_ENCRYPTION = bytes.fromhex("2A864886F70D010101")

# N021.610
_ELC_AUTHENTICATION = (
    Algorithm.ELC_ASYNCHRON_ADMIN,
    Algorithm.ELC_ROLE_CHECK,
    Algorithm.ELC_SESSIONKEY_4SM,
    Algorithm.ELC_SESSIONKEY_4TC,
)
_RSA_ALGORITHMS = {
    rsa.CA_USAGE: (Algorithm.VERIFY_CERTIFICATE,),
    rsa.END_ENTITY_USAGE: (
        Algorithm.RSA_ROLE_CHECK,
        Algorithm.RSA_SESSIONKEY_4INTRO,
        Algorithm.RSA_SESSIONKEY_4SM,
        Algorithm.RSA_SESSIONKEY_4TC,
    ),
    RSAES_OAEP: (Algorithm.RSA_ENCIPHER_OAEP,),
    RSA_ENCRYPTION: (Algorithm.RSA_ENCIPHER_PKCS1_V1_5,),
}


def find_key(context: Context, reference: bytes) -> Key:
    """Search with the wildcard algorithm. One byte names a secret key, more a public or an introduction key."""
    folder = context.channel.folder
    key: Key | None
    if len(reference) == 1:
        key = folder.referenced("key", reference[0], SecretKey)
    else:
        key = context.card.public_key(folder, reference) or folder.nearest("key", reference, SecretKey)
    if key is None:
        missing = f"there is no key {reference.hex().upper()}, seen from {folder.name}"
        raise Refusal(SW.REFERENCE_NOT_FOUND, missing + cures.for_reference(context, "key", reference, SecretKey))
    return key


def algorithms_of(context: Context, key: Key, se: int | None = None) -> tuple[Algorithm, ...]:
    if isinstance(key, PrivateKey):
        return key.algorithms.get(se or context.se(key.folder), ())
    if isinstance(key, PublicKey):
        return _public_algorithms(key)
    return (key.algorithm,) if isinstance(key, SymmetricKey | CanKey) else ()


def unsupported(context: Context, key: Key, wanted: object, cure: str = "") -> Refusal:
    offered = ", ".join(algorithms_of(context, key)) or "nothing"
    return Refusal(
        SW.UNSUPPORTED_FUNCTION, f"{key.name} does not support {wanted}; in this SE it supports {offered}{cure}"
    )


def search_key(context: Context, reference: bytes, algorithm: object) -> Key:
    key = find_key(context, reference)
    if algorithm not in algorithms_of(context, key):
        raise unsupported(context, key, algorithm)
    return key


def search_public_key(context: Context, reference: bytes, algorithm: object) -> PublicKey:
    key = search_key(context, reference, algorithm)
    if not isinstance(key, PublicKey):
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"{key.name} is not a public key")
    return key


def selected_mechanism(context: Context, slot: Slot, command: Mode) -> tuple[Mechanism, Key]:
    """Return what `command` does with the slot's algorithm, and the slot's key, which is looked for afresh."""
    selected = context.selection(slot)
    mechanism = dialect_of(context).mechanism(command, selected.algorithm)
    key = context.target = search_key(context, selected.reference, selected.algorithm)
    return mechanism, key


def run_selected(context: Context, slot: Slot, command: Mode) -> bytes | None:
    """Run the slot's mechanism on the command's data, if the key's rule allows it."""
    mechanism, key = selected_mechanism(context, slot, command)
    context.require(key)
    return mechanism.run(context, key, context.command.data)


def material(key: PrivateKey, kind: type[Material]) -> Material:
    if not isinstance(key.key, kind):
        raise Refusal(SW.EXECUTION_ERROR, f"{key.name} has not been generated yet")
    return key.key


def has_expired(context: Context, key: PublicKey) -> bool:
    return key.expires is not None and key.expires < context.system.point_in_time


def require_unexpired(context: Context, key: PublicKey) -> None:
    if has_expired(context, key):
        today = context.system.point_in_time
        raise Refusal(SW.BLOCKED, f"{key.name} expired on {key.expires}, and the card's pointInTime is {today}")


def _public_algorithms(key: PublicKey) -> tuple[Algorithm, ...]:
    if not isinstance(key.key, ElcPublicKey):
        return () if key.oid == rsa.END_ENTITY_USAGE and key.rights is None else _RSA_ALGORITHMS.get(key.oid, ())
    if key.rights is None:
        # The specification gives id-ELC-shared-secret-calculation no value; only such a key has no rights.
        return (Algorithm.ELC_SHARED_SECRET_CALCULATION,)
    if key.oid == elc.CA_USAGE.get(key.key.curve):
        return (Algorithm.VERIFY_CERTIFICATE,)
    return _ELC_AUTHENTICATION if key.oid == elc.END_ENTITY_USAGE.get(key.key.curve) else ()
