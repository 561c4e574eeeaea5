"""The eGK of generation 1: the root folder. Clauses and tables are those of gemSpec_eGK_P2 2.2.0."""

from cos.model.access import modes
from cos.model.access.conditions import ALWAYS, SM_CMD_ENC
from cos.model.keys import Algorithm, PrivateKey
from cos.model.objects import CardObject
from cos.model.passwords import Transport
from cos.model.system import ObjectSystem
from profiles.cards.egk_g1.access import CMS, ENVIRONMENTS
from profiles.cards.egk_g1.esign import cia_esign, esign
from profiles.cards.egk_g1.hca import hca
from profiles.cards.egk_g1.qes import qes
from profiles.cards.egk_g1.settings import EgkG1Settings, Qes
from profiles.catalog import Profile
from profiles.declare import Table, as_rules
from profiles.generation1.common import CARD_TO_CARD, PIN_USE, READABLE, Common, Identity, fitted
from profiles.health.issuing import Issuing
from profiles.insured import InsuredData
from profiles.pki import Pki

_AID = "D2760001448000"
_ATR = bytes.fromhex("3BDD97FF81B1FE451F03006404050803739621D0009000C8")
# Software recognises generation 1 by these records of EF.Version.
_VERSIONS = ("0030000000", "0030000000", "0030000002")
_DES_KEYS = {"SK.CMS": 0x13, "SK.VSDD": 0x12, "SK.VSDDCMS": 0x14}  # 6.2.11 to 6.2.13


def _build(settings: EgkG1Settings, pki: Pki) -> ObjectSystem:
    insured = InsuredData(settings)
    card = Common(settings, Issuing(settings, pki), administrator=CMS)
    applications = [hca(insured, blocked=settings.hca_blocked), esign(card, insured), cia_esign()]
    if settings.qes is not Qes.ABSENT:
        applications.append(qes(card, settings, insured))
    mutual: Table = {modes.MUTUAL_AUTHENTICATE: ALWAYS}
    children = [
        *card.descriptive_files(_VERSIONS),
        card.directory(_AID, applications, size=190, max_records=10, record_length=36),
        *card.cv_hierarchy("CA_eGK"),
        *_identity(card),
        *_pins(card, settings),
        *(card.des_key(name, identifier=identifier, rules=mutual) for name, identifier in _DES_KEYS.items()),
        *applications,
    ]
    rules: Table = {modes.LOAD_APPLICATION: CMS & SM_CMD_ENC}  # table 5
    return card.system(
        "egk-g1",
        aid=_AID,
        rules=rules,
        children=children,
        atr=_ATR,
        channels=1,
        environments=ENVIRONMENTS,
        quirks=settings.quirks,
    )


def _identity(card: Common) -> Identity:
    """The card's CV certificate and key (6.2.3, 6.2.9). The CHR begins with 0000, not the key's identifier (N16)."""
    key = PrivateKey(
        name="PrK.eGK.AUT_CVC",
        identifier=0x10,
        key_type="rsa2048",
        algorithms={1: (Algorithm.RSA_ROLE_AUTHENTICATION,), 2: (Algorithm.RSA_SESSIONKEY_4SM,)},
        rules=as_rules({CARD_TO_CARD: ALWAYS}),
    )
    return card.cv_identity(0x00, 0, fitted("EF.C.eGK.AUT_CVC", fid=0x2F03, sfi=0x03, rules=READABLE), key)


def _pins(card: Common, settings: EgkG1Settings) -> list[CardObject]:
    """PIN.CH and PIN.home (6.2.7, 6.2.8). Only under transport protection can one be set without the old one."""
    rules = {**PIN_USE, (modes.CHANGE_REFERENCE_DATA, modes.RESET_RETRY_COUNTER.only(p1=0)): ALWAYS}
    # fmt: off
    pins = [
        card.pin("PIN.CH", settings.pin, settings.pin_state, settings.transport, Transport.EMPTY_PIN,
                 identifier=0x01, rules=rules),
        card.pin("PIN.home", settings.home_pin, settings.home_pin_state, settings.home_transport, Transport.EMPTY_PIN,
                 identifier=0x02, rules=rules),
    ]
    # fmt: on
    for pin in pins:
        pin.settable = pin.transport is not Transport.REGULAR
    return [*pins]


PROFILE = Profile("eGK, generation 1: the insured person's card of 2008", EgkG1Settings, _build)
