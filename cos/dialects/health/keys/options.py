"""Options that gemSpec_COS 3.12.0 has withdrawn. A card must still support one if its own keys depend on it."""

from cos.dialects.health.keys.search import algorithms_of
from cos.engine.context import Context
from cos.model.keys import Algorithm, PublicKey, SecretKey

DES = (
    Algorithm.DES_SESSIONKEY_4SM,
    Algorithm.DES_SESSIONKEY_4TC,
    Algorithm.RSA_SESSIONKEY_4SM,
    Algorithm.RSA_SESSIONKEY_4TC,
)


def needs_rsa_cvc(context: Context) -> bool:
    """Whether the card's keys need Option_RSA_CVC, which Option_DES includes [N000.030]."""
    return _has_key_for(context, Algorithm.RSA_ROLE_AUTHENTICATION, Algorithm.RSA_ROLE_CHECK, *DES)


def needs_pkcs1_cipher(context: Context) -> bool:
    return _has_key_for(context, Algorithm.RSA_DECIPHER_PKCS1_V1_5, Algorithm.RSA_ENCIPHER_PKCS1_V1_5)


def _has_key_for(context: Context, *algorithms: Algorithm) -> bool:
    keys = (each for each in context.system.root.walk() if isinstance(each, SecretKey | PublicKey))
    return any(each in algorithms for key in keys for each in algorithms_of(context, key, se=1))
