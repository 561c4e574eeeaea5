"""The security module of a smart meter gateway [BSI TR-03109-2 1.1]."""

import os
from dataclasses import dataclass
from enum import Enum
from functools import partial

from cos.crypto.curves import BRAINPOOL_P256, CURVES
from cos.dialects.gateway import DIALECT
from cos.dialects.gateway.coding import OPERATION, PRE_PERSONALISATION
from cos.dialects.gateway.objects import MAX_PIN_LENGTH, MIN_PIN_LENGTH
from cos.engine import Engine
from cos.model.system import Buffers, ObjectSystem
from cos.terminal.connection import Connection
from cos.terminal.gateway.module import SecurityModule
from cos.terminal.gateway.phases import personalise, pre_personalise
from profiles import parsers
from profiles.cards.smgw.files import GATEWAY_KEY_SIZE, master_file
from profiles.catalog import Profile
from profiles.errors import ProfileError
from profiles.pki import Pki
from profiles.pki.authorities import sm_pki
from profiles.pki.cv import new_iccsn
from profiles.settings import Settings, generated, setting

# T=1. The historical bytes are the card capabilities, which announce chaining and extended length [3.4.2].
_ATR = bytes.fromhex("3BD596FF81B1FE451F07 80739621C0 AB")
_BUFFER = 4096
_MEMORY = 128 * 1024

_CURVE = parsers.choice(
    {name: name for name in CURVES}, aliases={"prime256v1": "secp256r1", "P-256": "secp256r1", "P-384": "secp384r1"}
)


class Stage(Enum):
    INITIALISED = "initialised"
    PRE_PERSONALISED = "pre-personalised"
    OPERATIONAL = "operational"


_STAGE_SPELLINGS = {"initialized": "initialised"} | dict.fromkeys(
    ("pre-personalized", "prepersonalised", "prepersonalized"), "pre-personalised"
)


def _new_device_id() -> str:
    """Return a random device ID: E for electricity, the maker's three letters, a production block, a serial number."""
    return f"EVCD00{int.from_bytes(os.urandom(8)) % 10**8:08}"


@dataclass(frozen=True, kw_only=True)
class SmgwSettings(Settings):
    stage: Stage = setting(
        Stage.OPERATIONAL,
        parsers.choice({stage.value: stage for stage in Stage}, aliases=_STAGE_SPELLINGS),
        "As the maker delivers it, as the integrator does, or with operational keys",
    )
    pin: str = setting("1234567890", parsers.digits(MIN_PIN_LENGTH, MAX_PIN_LENGTH), "The gateway's system PIN")
    curve: str = setting(BRAINPOOL_P256.name, _CURVE, "The curve of the gateway's six keys")
    device_id: str = generated(
        _new_device_id,
        parsers.matching("[0-9A-Z]{14}", "14 letters and digits"),
        "The gateway's name in its seal certificates",
    )
    iccsn: str = generated(new_iccsn, parsers.digits(20), "A serial number for vcard's listings; no command gives it")

    def __post_init__(self) -> None:
        if self.stage is Stage.INITIALISED and (early := self.given & {"pin", "curve", "device_id"}):
            raise ProfileError(f"a module of stage initialised has no {min(early)} yet; leave out the one or the other")


def _build(settings: SmgwSettings, pki: Pki) -> ObjectSystem:
    system = ObjectSystem(
        profile="smgw",
        dialect="gateway",
        iccsn=bytes.fromhex(settings.iccsn),
        atr=_ATR,
        buffers=Buffers(_BUFFER, _BUFFER, _BUFFER, _BUFFER),
        channels=1,
        environments=(OPERATION, PRE_PERSONALISATION),
        memory=_MEMORY,
        cache_slots=0,
        root=master_file(),
    )
    if settings.stage is not Stage.INITIALISED:
        _take_into_service(SecurityModule(Connection(Engine(system, DIALECT, os.urandom)), os.urandom), settings, pki)
    return system


def _take_into_service(module: SecurityModule, settings: SmgwSettings, pki: Pki) -> None:
    administrator = sm_pki.administrator(pki)
    pre_personalise(
        module,
        pin=settings.pin,
        root=sm_pki.root(pki),
        ca=sm_pki.ca(pki),
        certify=partial(sm_pki.certify, pki, settings.device_id),
        administrator=administrator.certificates,
        gateway_keys=(os.urandom(GATEWAY_KEY_SIZE), os.urandom(GATEWAY_KEY_SIZE)),
        curve=settings.curve,
    )
    if settings.stage is Stage.OPERATIONAL:
        administrator.authenticate(module)
        personalise(module, settings.curve)


PROFILE = Profile("The security module of a smart meter gateway, to BSI TR-03109-2", SmgwSettings, _build)
