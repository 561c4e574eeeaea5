"""The SMC-B of generation 1: what chapter 6 of HPC and SMC Part 3, 2.3.2 adds to the SMC-A."""

from dataclasses import dataclass

from cos.model.access import modes
from cos.model.access.conditions import ALWAYS
from cos.model.keys import Algorithm
from cos.model.objects import Folder
from cos.model.passwords import Transport
from cos.model.system import ObjectSystem
from profiles.catalog import Profile
from profiles.declare import Table, folder, pwd
from profiles.generation1 import common
from profiles.generation1.common import PROTECTED, READABLE, Common, fitted, padded, roles, rsa_key
from profiles.generation1.settings import PIN_STATE, transport_kinds
from profiles.generation1.smc import CHANGE, FOLDER, PIN_RECEIVER, Smc, SmcSettings
from profiles.health import holders
from profiles.health.certificates import HCI_AUT, HCI_ENC, HCI_OSIG
from profiles.health.contents import ESIGN_AID
from profiles.health.settings import PIN, PinState
from profiles.pki import Pki
from profiles.settings import setting

_PIN = pwd("PIN.SMC")
_PIN_RULES: Table = {
    **common.PIN_USE,
    (modes.CHANGE_REFERENCE_DATA.only(p1=0), modes.RESET_RETRY_COUNTER.only(p1=0)): ALWAYS,
}


@dataclass(frozen=True, kw_only=True)
class SmcbG1Settings(SmcSettings):
    transport: Transport | None = setting(
        None,
        transport_kinds("random", "derived", "fixed"),
        "Puts PIN.SMC under this transport protection; pin_state=transport means random",
    )
    conf_pin: str = setting("123456", PIN, "PIN.CONF")
    conf_pin_state: PinState = setting(PinState.READY, PIN_STATE, "The state of PIN.CONF")
    conf_transport: Transport | None = setting(
        None,
        transport_kinds("empty-1", "empty-2", "zeros", "random", "derived", "fixed"),
        "Puts PIN.CONF under this transport protection; conf_pin_state=transport means empty-2",
    )


def _build(settings: SmcbG1Settings, pki: Pki) -> ObjectSystem:
    # Profile 0 is also the eGK's, and no patient's card may stand in for the PIN.
    authorised = _PIN | roles(settings.profile) if settings.profile else _PIN
    card = Smc(settings, pki, authorised)
    # fmt: off
    further = [
        # Tables 98 and 102
        *card.cv_key("AUTD_RPE", sfi=0x05, identifier=0x11, profile=PIN_RECEIVER, proves=ALWAYS,
                     algorithms=[Algorithm.RSA_ROLE_AUTHENTICATION, Algorithm.RSA_SESSIONKEY_4SM,
                                 Algorithm.RSA_SESSIONKEY_4INTRO]),
        # Table 99
        card.common.pin("PIN.SMC", settings.pin, settings.pin_state, settings.transport, Transport.TRANSPORT_PIN,
                        identifier=0x01, rules=_PIN_RULES),
    ]
    sma = card.sma(
        "D27600014607",
        # Tables 108 to 110
        padded("EF.CONF", fid=0xD002, sfi=0x02, size=8192, **PROTECTED,
               rules={(modes.READ_BINARY, *CHANGE): pwd("PIN.CONF")}),
        padded("EF.NET", fid=0xD003, sfi=0x03, size=2048, checksum=True, rules={**READABLE, CHANGE: _PIN}),
        card.common.pin("PIN.CONF", settings.conf_pin, settings.conf_pin_state, settings.conf_transport,
                        Transport.EMPTY_2, identifier=0x01, rules=_conf_rules(settings)),
    )
    # fmt: on
    applications = [sma, _esign(settings, card.common)]
    return card.system("smcb-g1", aid="D27600014606", further=further, applications=applications)


def _conf_rules(settings: SmcbG1Settings) -> Table:
    """6.10.2.4 allows every kind of transport protection, and Leer-PIN_1 is lifted with P1 01, once."""
    if settings.conf_transport is Transport.EMPTY_PIN:
        return {**_PIN_RULES, modes.CHANGE_REFERENCE_DATA.only(p1=1): ALWAYS}
    return _PIN_RULES


def _esign(settings: SmcbG1Settings, card: Common) -> Folder:
    """Tables 113 to 119."""
    files = [
        fitted("EF.C.HCI.OSIG", fid=0xC000, sfi=0x10, rules=READABLE),
        fitted("EF.C.HCI.AUT", fid=0xC500, sfi=0x01, rules=READABLE),
        fitted("EF.C.HCI.ENC", fid=0xC200, sfi=0x02, rules=READABLE),
    ]
    keys = [
        rsa_key("PrK.HCI.OSIG", identifier=0x04, algorithms=common.SIGNING, rules={common.SIGN: _PIN}),
        rsa_key("PrK.HCI.AUT", identifier=0x02, algorithms=common.AUTHENTICATING, rules={common.AUTHENTICATE: _PIN}),
        rsa_key("PrK.HCI.ENC", identifier=0x03, algorithms=common.DECIPHERING, rules={common.DECIPHER: _PIN}),
    ]
    holder = holders.institution(settings)
    for kind, file, key in zip((HCI_OSIG, HCI_AUT, HCI_ENC), files, keys, strict=True):
        card.x509_identity(kind, holder, file, key)
    return folder("DF.ESIGN", aid=ESIGN_AID, rules=FOLDER, children=[*files, *keys])


PROFILE = Profile("SMC-B, generation 1: an institution's card, which also receives PINs", SmcbG1Settings, _build)
