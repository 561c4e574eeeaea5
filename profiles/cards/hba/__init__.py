"""The HBA of generation 2.1, object system 4.7.1: the root folder. The applications have their own modules."""

from cos.model.access import modes
from cos.model.access.conditions import ALWAYS
from cos.model.keys import Algorithm
from cos.model.objects import CardObject
from cos.model.system import Buffers, ObjectSystem
from profiles.cards.hba.applications import ADMIN, PIN_CH, auto, esign, hpa, qes
from profiles.cards.hba.cia import cia_esign, cia_qes
from profiles.cards.hba.settings import HbaSettings
from profiles.catalog import Profile
from profiles.declare import Table, flag_ti, private_key
from profiles.generation2 import common
from profiles.generation2.access import CONTACTS_ONLY, OPEN, READ_PUBLIC_KEY, dual
from profiles.generation2.common import Common, cv_file
from profiles.generation2.product import Product
from profiles.health import holders
from profiles.health.issuing import Issuing
from profiles.health.pins import pin
from profiles.pki import Pki
from profiles.pki.authorities.administration import Service

_AID = "D27600014601"
_PRODUCT = Product(
    name="HBA",
    version=(4, 7, 1),
    atr=bytes.fromhex("3BD097FF81B1FE451FC7EB"),
    contactless_atr=bytes.fromhex("3B80800101"),
    buffers=Buffers(1033, 32770, 1033, 1033),
    channels=4,
)
_SIGNATURE_DEVICE_AND_PIN_RECEIVER = flag_ti(52, 53)


def _build(settings: HbaSettings, pki: Pki) -> ObjectSystem:
    issuing = Issuing(settings, pki)
    card = Common(_PRODUCT, settings, issuing, dual, ADMIN)
    own_objects = [
        *card.descriptive_files(),
        *card.pace(settings.can),
        pin("PIN.CH", settings, settings.pin, settings.pin_state, identifier=0x01, rules=dual(common.PIN)),
        *_cv_objects(settings, issuing),
        *card.trust_anchors(ti_flags=0xFF_0084_2006_00E3, cms_flags=0xFF_BFFF_FFFF_FFFF),
        *card.administration_keys({Service.CMS: (0x14, 0x18), Service.CUP: (0x03, 0x04)}),
    ]
    holder = holders.professional(settings)
    qualified, general = qes(settings, card.identities, holder), esign(card.identities, holder)
    applications = [hpa(), qualified, cia_qes(qualified), general, cia_esign(general), auto(settings)]
    directory = card.directory(_AID, applications, size=190, max_records=10, record_length=32)
    rules = {**common.FOLDER, modes.FINGERPRINT: CONTACTS_ONLY}
    return card.system("hba", aid=_AID, rules=rules, children=[directory, *own_objects, *applications])


def _cv_objects(settings: HbaSettings, issuing: Issuing) -> list[CardObject]:
    assert settings.rights is not None, "every role of a person has rights"
    role = issuing.elc_cv(0x06, settings.rights, settings.cv_root)
    device = issuing.elc_cv(0x09, _SIGNATURE_DEVICE_AND_PIN_RECEIVER, settings.cv_root)
    file_rules = dual({modes.READ_BINARY: ALWAYS | ADMIN, (modes.UPDATE_BINARY, modes.DELETE): ADMIN})
    any_key: Table = {READ_PUBLIC_KEY: ALWAYS, modes.DELETE: ADMIN}
    # fmt: off
    return [
        cv_file("EF.C.CA_HPC.CS.E256", sfi=0x07, size=220, certificate=role.chain[0], rules=file_rules),
        cv_file("EF.C.HPC.AUTR_CVC.E256", sfi=0x06, size=222, certificate=role.certificate, rules=file_rules),
        cv_file("EF.C.HPC.AUTD_SUK_CVC.E256", sfi=0x09, size=222, certificate=device.certificate, rules=file_rules),
        private_key("PrK.HPC.AUTR_CVC.E256", identifier=0x06, key=role.key,
                    algorithms=[Algorithm.ELC_ROLE_AUTHENTICATION],
                    rules=dual({modes.INTERNAL_AUTHENTICATE: PIN_CH, **any_key})),
        private_key("PrK.HPC.AUTD_SUK_CVC.E256", identifier=0x09, key=device.key,
                    algorithms=[Algorithm.ELC_SESSIONKEY_4SM, Algorithm.ELC_ASYNCHRON_ADMIN],
                    rules=dual({modes.GENERAL_AUTHENTICATE: OPEN, **any_key})),
    ]
    # fmt: on


PROFILE = Profile("HBA, generation 2.1: the health professional's card, with qualified signatures", HbaSettings, _build)
