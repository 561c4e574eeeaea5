"""The SMC-B of generation 2.1. Clause numbers are those of gemSpec_SMC-B_ObjSys_G2.1 4.2.0."""

from dataclasses import dataclass
from enum import Enum

from cos.certificates.rsa import CA_USAGE
from cos.model.access import modes
from cos.model.access.conditions import ALWAYS, Flags
from cos.model.keys import Algorithm, PublicKey
from cos.model.objects import CardObject, Folder
from cos.model.system import Buffers, ObjectSystem
from profiles import parsers
from profiles.catalog import Profile
from profiles.declare import Table, flag_ti, folder, private_key, pwd, transparent
from profiles.errors import ProfileError
from profiles.generation2 import common
from profiles.generation2.access import AUT_CMS, AUT_CUP, DELETE_PUBLIC_KEY, READ_PUBLIC_KEY, contact_only
from profiles.generation2.common import AUTHENTICATE, DECIPHER, SIGN, Common, certified_key, cv_file
from profiles.generation2.product import Product
from profiles.health import holders
from profiles.health.certificates import HCI_AUT, HCI_ENC, HCI_OSIG
from profiles.health.contents import ESIGN_AID
from profiles.health.issuing import Issuing
from profiles.health.pins import pin
from profiles.health.settings import InstitutionSettings, RoleCertificateSettings
from profiles.pki import Pki
from profiles.pki.authorities import rsa_cv
from profiles.pki.authorities.administration import Service
from profiles.settings import setting

_AID = "D27600014606"
_PRODUCT = Product(
    name="SMC-B",
    version=(4, 4, 0),
    atr=bytes.fromhex("3BD097FF81B1FE451FC7EB"),
    contactless_atr=None,  # 4.4.1
    buffers=Buffers(1033, 65535, 1033, 1033),
    channels=4,
)
_REMOTE_PIN_RECEIVER = flag_ti(53)

_PIN = pwd("PIN.SMC")
_ADMIN = AUT_CMS | AUT_CUP
_KEY: Table = {READ_PUBLIC_KEY: ALWAYS, modes.DELETE: _ADMIN}


class Variant(Enum):
    STANDARD = "standard"
    ORG = "org"


@dataclass(frozen=True, kw_only=True)
class SmcbSettings(InstitutionSettings, RoleCertificateSettings):
    variant: Variant = setting(
        Variant.STANDARD, parsers.member(Variant), "org has no role certificates; roles without rights imply it"
    )

    def __post_init__(self) -> None:
        if self.variant is Variant.ORG and self.flags is not None:
            raise ProfileError(
                "an SMC-B of variant org has no role certificate to hold flags; leave out one of the two"
            )

    @property
    def rights(self) -> Flags | None:
        return None if self.variant is Variant.ORG else super().rights  # 2.2


def _build(settings: SmcbSettings, pki: Pki) -> ObjectSystem:
    issuing = Issuing(settings, pki, rsa_keys=3 if settings.rights is None else 4)
    card = Common(_PRODUCT, settings, issuing, contact_only, _ADMIN)
    own_objects = [
        *card.descriptive_files(),
        # 5.3.10
        pin("PIN.SMC", settings, settings.pin, settings.pin_state, identifier=0x01, rules=contact_only(common.PIN)),
        *_elc_cv_objects(settings, issuing),
        *card.trust_anchors(ti_flags=0xFF_0084_2006_00E2, cms_flags=0xFF_AFFF_FFFF_FFFF),
        *card.administration_keys({Service.CMS: (0x14, 0x18), Service.CUP: (0x03, 0x04)}),
        *_rsa_cv_objects(settings, issuing),
    ]
    esign = _esign(settings, issuing)
    directory = card.directory(_AID, [esign], size=90, max_records=7, record_length=19)
    rules = {**common.FOLDER, modes.FINGERPRINT: ALWAYS}
    return card.system("smcb", aid=_AID, rules=rules, children=[directory, *own_objects, esign])


def _elc_cv_objects(settings: SmcbSettings, issuing: Issuing) -> list[CardObject]:
    role = None if settings.rights is None else issuing.elc_cv(0x06, settings.rights, settings.cv_root)
    device = issuing.elc_cv(0x09, _REMOTE_PIN_RECEIVER, settings.cv_root)
    file_rules = contact_only({modes.READ_BINARY: ALWAYS, (modes.UPDATE_BINARY, modes.DELETE): _ADMIN})
    # fmt: off
    return [
        # 5.3.6, 5.3.8, 5.3.9
        cv_file("EF.C.CA_SMC.CS.E256", sfi=0x07, size=220, certificate=device.chain[0], rules=file_rules),
        cv_file("EF.C.SMC.AUTR_CVC.E256", sfi=0x06, size=222, certificate=role.certificate if role else None,
                rules=file_rules),
        cv_file("EF.C.SMC.AUTD_RPE_CVC.E256", sfi=0x09, size=222, certificate=device.certificate, rules=file_rules),
        # 5.3.12
        private_key("PrK.SMC.AUTR_CVC.E256", identifier=0x06, key=role.key if role else "brainpoolP256r1",
                    algorithms=[Algorithm.ELC_ROLE_AUTHENTICATION],
                    rules=contact_only({modes.INTERNAL_AUTHENTICATE: _PIN, **_KEY})),
        # 5.3.13
        private_key("PrK.SMC.AUTD_RPE_CVC.E256", identifier=0x09, key=device.key,
                    algorithms=[Algorithm.ELC_SESSIONKEY_4SM, Algorithm.ELC_ASYNCHRON_ADMIN],
                    rules=contact_only({modes.GENERAL_AUTHENTICATE: ALWAYS, **_KEY})),
    ]
    # fmt: on


def _rsa_cv_objects(settings: SmcbSettings, issuing: Issuing) -> list[CardObject]:
    """For cards of generation 1 [Card-G2-A_2143]. The specification lacks the tables of both keys: see the manual."""
    role = None if settings.rights is None else issuing.rsa_cv(0x10, rsa_cv.role_cha(settings.role.profile))
    root = rsa_cv.root(issuing.pki)
    file_rules = contact_only({modes.READ_BINARY: ALWAYS, modes.DELETE: _ADMIN})
    ca_rules = contact_only({modes.PSO_VERIFY_RSA_CERTIFICATE: ALWAYS, DELETE_PUBLIC_KEY: _ADMIN})
    holder_rules = contact_only({(modes.EXTERNAL_AUTHENTICATE, modes.INTERNAL_AUTHENTICATE, DELETE_PUBLIC_KEY): ALWAYS})
    # fmt: off
    return [
        # 5.3.5, 5.3.7
        transparent("EF.C.CA_SMC.CS.R2048", fid=0x2F04, sfi=0x04, size=331,
                    body=rsa_cv.ca_certificate(issuing.source).encode() if role else b"", rules=file_rules),
        transparent("EF.C.SMC.AUTR_CVC.R2048", fid=0x2F03, sfi=0x03, size=341,
                    body=role.certificate if role else b"", rules=file_rules),
        # 5.3.11
        private_key("PrK.SMC.AUTR_CVC.R2048", identifier=0x10, key=role.key if role else "rsa2048",
                    algorithms=[Algorithm.RSA_ROLE_AUTHENTICATION, Algorithm.RSA_SESSIONKEY_4SM,
                                Algorithm.RSA_SESSIONKEY_4TC],
                    rules=contact_only({
                        modes.INTERNAL_AUTHENTICATE: _PIN,
                        modes.EXTERNAL_AUTHENTICATE: ALWAYS,
                        **_KEY,
                    }),
                    session_rules=contact_only({modes.PSO: ALWAYS})),
        # 5.3.14.1
        PublicKey(name="PuK.RCA.CS.R2048", reference=root.chr, oid=CA_USAGE, key=root.key,
                  rules=ca_rules, ca_rules=ca_rules, end_entity_rules=holder_rules),
    ]
    # fmt: on


def _esign(settings: SmcbSettings, issuing: Issuing) -> Folder:
    """5.4.2."""
    holder = holders.institution(settings)
    renewable = contact_only(
        {modes.READ_BINARY: ALWAYS, (modes.DELETE, modes.SET_LOGICAL_EOF, modes.WRITE_BINARY): _ADMIN}
    )
    signs, authenticates, deciphers = (
        (renewable, contact_only({use: _PIN, **_KEY})) for use in (SIGN, AUTHENTICATE, DECIPHER)
    )
    # fmt: off
    return folder("DF.ESIGN", aid=ESIGN_AID, rules=contact_only(common.FOLDER), children=[
        # 5.4.2.1 to 5.4.2.6
        *certified_key("HCI.OSIG.R2048", issuing.rsa(HCI_OSIG, holder), file=(0xC000, 0x10, 1900), identifier=0x04,
                       algorithms=[Algorithm.SIGN_PSS], rules=signs),
        *certified_key("HCI.AUT.R2048", issuing.rsa(HCI_AUT, holder), file=(0xC500, 0x01, 1900), identifier=0x02,
                       algorithms=common.RSA_AUTHENTICATION, rules=authenticates),
        *certified_key("HCI.ENC.R2048", issuing.rsa(HCI_ENC, holder), file=(0xC200, 0x02, 1900), identifier=0x03,
                       algorithms=[Algorithm.RSA_DECIPHER_OAEP, Algorithm.RSA_DECIPHER_PKCS1_V1_5], rules=deciphers),
        # 5.4.2.7 to 5.4.2.12
        *certified_key("HCI.OSIG.E256", issuing.elc(HCI_OSIG, holder), file=(0xC007, 0x07, 3000), identifier=0x07,
                       algorithms=[Algorithm.SIGN_ECDSA], rules=signs),
        *certified_key("HCI.AUT.E256", issuing.elc(HCI_AUT, holder), file=(0xC506, 0x06, 3000), identifier=0x06,
                       algorithms=[Algorithm.SIGN_ECDSA], rules=authenticates),
        *certified_key("HCI.ENC.E256", issuing.elc(HCI_ENC, holder), file=(0xC205, 0x05, 3000), identifier=0x05,
                       algorithms=[Algorithm.ELC_SHARED_SECRET_CALCULATION], rules=deciphers),
    ])
    # fmt: on


PROFILE = Profile("SMC-B, generation 2.1: the card of a practice, pharmacy or hospital", SmcbSettings, _build)
