"""The eGK of generation 2.1, object system 4.5.2: the root folder. The applications have their own modules."""

from dataclasses import replace

from cos.model.access import modes
from cos.model.access.conditions import ALWAYS
from cos.model.files import Structure
from cos.model.keys import Algorithm
from cos.model.objects import CardObject
from cos.model.passwords import MultiReferencePassword, Password
from cos.model.system import Buffers, ObjectSystem
from profiles.cards.egk.access import FOLDER, PIN_CH
from profiles.cards.egk.esign import esign
from profiles.cards.egk.hca import hca
from profiles.cards.egk.settings import SWITCHABLE_PINS, EgkSettings
from profiles.catalog import Profile
from profiles.declare import Table, flag_ti, private_key, record_file
from profiles.generation2 import common
from profiles.generation2.access import AUT_CMS, CONTACTS_ONLY, OPEN, READ_PUBLIC_KEY, dual
from profiles.generation2.common import Common, cv_file
from profiles.generation2.product import Product
from profiles.health.issuing import Issuing
from profiles.health.pins import pin
from profiles.health.settings import PinState
from profiles.insured import InsuredData
from profiles.pki import Pki
from profiles.pki.authorities.administration import Service

_AID = "D2760001448000"
_PRODUCT = Product(
    name="EGK",
    version=(4, 5, 2),
    atr=bytes.fromhex("3BD097FF81B1FE451F072B"),
    contactless_atr=bytes.fromhex("3B858001300101301014"),
    buffers=Buffers(2057, 32770, 2057, 2057),
    channels=1,
)
_VERSION_4_0_0 = bytes.fromhex("0040000000")  # 3 + 3 + 4 BCD digits
_MULTI_REFERENCE_PINS = {
    "MRPIN.home": 0x02,
    "MRPIN.NFD": 0x03,
    "MRPIN.DPE": 0x04,
    "MRPIN.GDD": 0x05,
    "MRPIN.NFD_READ": 0x07,
    "MRPIN.OSE": 0x09,
    "MRPIN.AMTS": 0x0C,
}


def _build(settings: EgkSettings, pki: Pki) -> ObjectSystem:
    issuing = Issuing(settings, pki)
    insured = InsuredData(settings)
    card = Common(replace(_PRODUCT, channels=settings.channels), settings, issuing, dual, AUT_CMS)
    own_objects = [
        *card.descriptive_files(has_log=True),
        _version(),
        *card.pace(settings.can),
        *_pins(settings),
        *_cv_objects(settings, issuing),
        *card.trust_anchors(ti_flags=0xFF_FFFF_FFFF_FFC3, cms_flags=0xFF_DFFF_FFFF_FFFF),
        *card.administration_keys({Service.CMS: (0x13, 0x18), Service.VSD: (0x12, 0x19)}),
    ]
    health, signature = hca(insured, blocked=settings.hca_blocked), esign(insured, card.identities)
    listed = [health, signature, *health.folders()[1:]]
    directory = card.directory(_AID, listed, size=200, max_records=20, record_length=32)
    rules = {**FOLDER, modes.FINGERPRINT: CONTACTS_ONLY}
    children = [directory, *own_objects, health, signature]
    return card.system("egk", aid=_AID, rules=rules, children=children, quirks=settings.quirks)


def _version() -> CardObject:
    """Return EF.Version, which is kept for software that expects generation 1.

    Its records are the versions of the operating system, the object system and the storage structures, and a spare.
    """
    return record_file(
        "EF.Version",
        Structure.LINEAR_FIXED,
        fid=0x2F10,
        sfi=0x10,
        max_records=4,
        record_length=5,
        records=[_VERSION_4_0_0] * 3 + [bytes(5)],
        transaction_mode=True,
        checksum=True,
        rules=dual({(modes.READ_RECORD, modes.SEARCH_RECORD): OPEN, modes.UPDATE_RECORD: AUT_CMS}),
    )


def _pins(settings: EgkSettings) -> list[CardObject]:
    switches = (modes.DISABLE_VERIFICATION_REQUIREMENT.only(p1=0), modes.ENABLE_VERIFICATION_REQUIREMENT.only(p1=0))
    plain, switchable = dual(common.PIN), dual({**common.PIN, switches: ALWAYS})
    # The holder sets and unblocks the representative's PIN; it has no PUK.
    representative: Table = {
        (modes.GET_PIN_STATUS, modes.VERIFY): ALWAYS,
        (modes.CHANGE_REFERENCE_DATA.only(p1=1), modes.RESET_RETRY_COUNTER.only(p1=2)): PIN_CH,
    }
    return [
        pin("PIN.CH", settings, settings.pin, settings.pin_state, identifier=0x01, rules=plain),
        *(
            MultiReferencePassword(
                name=name,
                identifier=identifier,
                target="PIN.CH",
                enabled=name not in settings.disabled_pins and settings.pin_state is not PinState.DISABLED,
                rules=switchable if name in SWITCHABLE_PINS else plain,
            )
            for name, identifier in _MULTI_REFERENCE_PINS.items()
        ),
        Password(name="PIN.AMTS_REP", identifier=0x0D, secret=settings.representative_pin, rules=dual(representative)),
    ]


def _cv_objects(settings: EgkSettings, issuing: Issuing) -> list[CardObject]:
    identity = issuing.elc_cv(0x09, flag_ti(), settings.cv_root)
    file_rules = dual({modes.READ_BINARY: ALWAYS | AUT_CMS, modes.UPDATE_BINARY: AUT_CMS})
    # fmt: off
    return [
        cv_file("EF.C.CA_eGK.CS.E256", sfi=0x07, size=220, certificate=identity.chain[0], rules=file_rules),
        cv_file("EF.C.eGK.AUT_CVC.E256", sfi=0x06, size=222, certificate=identity.certificate, rules=file_rules),
        private_key("PrK.eGK.AUT_CVC.E256", identifier=0x09, key=identity.key,
                    algorithms=[Algorithm.ELC_ROLE_AUTHENTICATION, Algorithm.ELC_SESSIONKEY_4SM,
                                Algorithm.ELC_ASYNCHRON_ADMIN],
                    rules=dual({
                        modes.GENERAL_AUTHENTICATE: OPEN,
                        (modes.INTERNAL_AUTHENTICATE, READ_PUBLIC_KEY): ALWAYS,
                        modes.DELETE: AUT_CMS,
                    })),
    ]
    # fmt: on


PROFILE = Profile("eGK, generation 2.1: the insured person's card", EgkSettings, _build)
