"""The key and PIN objects as delivered [tables 4 and 5], with their rules [tables 15 and 17]."""

from collections.abc import Iterator
from typing import Any

from cos.dialects.gateway.coding import OPERATION, PRE_PERSONALISATION, CryptoAlg, Usage
from cos.dialects.gateway.life_cycle import CHANGE_PIN, SET_PIN
from cos.dialects.gateway.objects import KeyPair, PublicKeyObject, SystemPin
from cos.dialects.gateway.rules import KEY_GENERATION, KEY_MANAGEMENT, PACE, PACE_AUTH
from cos.model.access.conditions import ALWAYS
from cos.model.access.modes import (
    ACTIVATE_KEY,
    DEACTIVATE_KEY,
    DELETE_KEY,
    EXPORT_PUBLIC_KEY,
    EXTERNAL_AUTHENTICATE,
    GENERAL_AUTHENTICATE,
    GENERATE_AND_EXPORT_KEY,
    INTERNAL_AUTHENTICATE,
    Mode,
)
from cos.model.access.modes import PSO_COMPUTE_DIGITAL_SIGNATURE as SIGN
from cos.model.access.modes import PSO_VERIFY_CERTIFICATE as VERIFY_CERTIFICATE
from cos.model.access.modes import PSO_VERIFY_DIGITAL_SIGNATURE as VERIFY
from cos.model.access.rules import Rules
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject
from cos.terminal.gateway.references import SLOT_COUNT
from profiles.cards.smgw.access import by_phase
from profiles.pki.keys import new_elc_key

AT, DST = Usage.AT, Usage.DST
ECDSA, ECDSA_SHA = CryptoAlg.ECDSA_PLAIN_SIGNATURES, CryptoAlg.ECDSA_PLAIN_SHA
ECKA_EG, ECKA_DH = CryptoAlg.ECKA_EG, CryptoAlg.ECKA_DH

_BOTH_SES = (OPERATION, PRE_PERSONALISATION)
_ALL_THREE_VARIANTS = (*KEY_GENERATION, EXPORT_PUBLIC_KEY)
_IMPORT_KEY: dict[str, Any] = {"environments": (PRE_PERSONALISATION,), "usage_limit": 255}


def in_master_file() -> Iterator[CardObject]:
    yield SystemPin(
        name="PIN.GW",
        identifier=0x01,
        life_cycle=LifeCycle.INITIALISATION,
        rules=by_phase(
            se02=(SET_PIN, CHANGE_PIN, GENERAL_AUTHENTICATE), se01={CHANGE_PIN: PACE, GENERAL_AUTHENTICATE: ALWAYS}
        ),
    )
    yield from _administrator_keys(1)
    yield from _administrator_keys(2)
    yield from _import_keys()


def in_application() -> Iterator[CardObject]:
    verifies = by_phase(se02=(VERIFY,), se01={VERIFY: PACE, KEY_MANAGEMENT: PACE_AUTH})
    for x in range(1, SLOT_COUNT + 1):
        environments = _BOTH_SES if x == 1 else (OPERATION,)
        yield _public_key(f"SMPKIRoot_{x}", x, DST, (ECDSA,), verifies, environments=environments)

    signs = _preliminary(se02=SIGN, se01=(SIGN,))
    deciphers = _preliminary(se02=INTERNAL_AUTHENTICATE, se01=(INTERNAL_AUTHENTICATE, GENERAL_AUTHENTICATE))
    yield _key_pair("WAN_TLS_PRE", 0x01, DST, (ECDSA,), signs, environments=_BOTH_SES)
    yield _key_pair("WAN_SIG_PRE", 0x02, DST, (ECDSA,), signs, environments=_BOTH_SES)
    yield _key_pair("WAN_ENC_PRE", 0x03, AT, (ECKA_EG, ECDSA), deciphers, environments=_BOTH_SES)
    yield _key_pair("WAN_TLS", 0x04, DST, (ECDSA,), _operational(SIGN))
    yield _key_pair("WAN_SIG", 0x05, DST, (ECDSA,), _operational(SIGN))
    yield _key_pair("WAN_ENC", 0x06, AT, (ECKA_EG, ECDSA), _operational(INTERNAL_AUTHENTICATE, GENERAL_AUTHENTICATE))

    for x in range(1, SLOT_COUNT + 1):
        yield _public_key(f"CA_{x}", 0x0100 + x, DST, (ECDSA,), verifies, environments=_BOTH_SES)

    agrees = by_phase(se01={(GENERATE_AND_EXPORT_KEY, GENERAL_AUTHENTICATE): PACE})
    for x, identifier in ((1, 0x7E), (2, 0x7F)):
        yield _key_pair(f"EPH_{x}", identifier, AT, (ECKA_DH,), agrees, temporary=True, usage_limit=1)


def _administrator_keys(x: int) -> Iterator[CardObject]:
    def rules(use: Mode, *management: Mode) -> Rules:
        return by_phase(se02=(DEACTIVATE_KEY,), se01={use: PACE, management: PACE_AUTH})

    base = x << 4
    yield _public_key(f"GWA_TLS_{x}", base + 1, DST, (ECDSA,), rules(VERIFY, *KEY_MANAGEMENT))
    yield _public_key(
        f"GWA_SIG_{x}", base + 2, DST, (ECDSA, ECDSA_SHA), rules(VERIFY, VERIFY_CERTIFICATE, *KEY_MANAGEMENT)
    )
    yield _public_key(f"GWA_ENC_{x}", base + 3, AT, (ECKA_EG,), rules(GENERAL_AUTHENTICATE, *KEY_MANAGEMENT))
    yield _public_key(
        f"GWA_AUT_{x}", base, AT, (ECDSA_SHA,), rules(EXTERNAL_AUTHENTICATE, ACTIVATE_KEY, DEACTIVATE_KEY)
    )


def _import_keys() -> Iterator[CardObject]:
    transport = new_elc_key()
    rules = by_phase(se02=(SIGN, DELETE_KEY))
    yield _key_pair("IMP_TRANS", 0x31, DST, (ECDSA,), rules, key=transport, **_IMPORT_KEY)
    rules = by_phase(se02=(VERIFY_CERTIFICATE, DELETE_KEY))
    yield _public_key("IMP_PUB_TRANS", 0x31, DST, (ECDSA_SHA,), rules, key=transport.public, **_IMPORT_KEY)
    rules = by_phase(se02=(*_ALL_THREE_VARIANTS, SIGN, DELETE_KEY, DEACTIVATE_KEY))
    yield _key_pair("IMP", 0x32, DST, (ECDSA,), rules, **_IMPORT_KEY)
    rules = by_phase(se02=(VERIFY_CERTIFICATE, DELETE_KEY, DEACTIVATE_KEY))
    yield _public_key("IMP_PUB", 0x32, DST, (ECDSA_SHA,), rules, **_IMPORT_KEY)


def _preliminary(*, se02: Mode, se01: tuple[Mode, ...]) -> Rules:
    return by_phase(se02=(*_ALL_THREE_VARIANTS, se02), se01={(EXPORT_PUBLIC_KEY, *se01): PACE})


def _operational(*uses: Mode) -> Rules:
    return by_phase(se01={(EXPORT_PUBLIC_KEY, *uses): PACE, KEY_GENERATION + KEY_MANAGEMENT: PACE_AUTH})


def _key_pair(
    name: str, identifier: int, usage: Usage, algorithms: tuple[CryptoAlg, ...], rules: Rules, **more: Any
) -> KeyPair:
    return KeyPair(identifier=identifier, usage=usage, algorithms=algorithms, **_common(name, rules, more))


def _public_key(
    name: str, key_name: int, usage: Usage, algorithms: tuple[CryptoAlg, ...], rules: Rules, **more: Any
) -> PublicKeyObject:
    attributes = _common(name, rules, more)
    return PublicKeyObject(reference=key_name.to_bytes(4), usage=usage, algorithms=algorithms, **attributes)


def _common(name: str, rules: Rules, more: dict[str, Any]) -> dict[str, Any]:
    state = LifeCycle.ACTIVE if "key" in more or "temporary" in more else LifeCycle.INITIALISATION
    return {"name": f"Key.{name}", "life_cycle": state, "rules": rules, **more}
