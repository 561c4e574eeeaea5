"""The SMC-B of generation 2.1. Clause numbers are those of gemSpec_SMC-B_ObjSys_G2.1 4.2.0, unless they say 5.0.0."""

from dataclasses import dataclass, replace
from enum import Enum
from functools import partial

from cos.certificates.rsa import CA_USAGE
from cos.model.access import modes
from cos.model.access.conditions import ALWAYS, Flags
from cos.model.access.modes import Mode
from cos.model.keys import Algorithm, PublicKey
from cos.model.objects import CardObject, Folder
from cos.model.system import Buffers, ObjectSystem
from profiles import parsers
from profiles.catalog import Profile
from profiles.declare import Table, flag_ti, folder, private_key, pwd, transparent
from profiles.errors import ProfileError
from profiles.generation2 import common
from profiles.generation2.access import (
    AUT_CMS,
    AUT_CUP,
    CONTACTS_ONLY,
    DELETE_PUBLIC_KEY,
    OPEN,
    READ_PUBLIC_KEY,
    contact_only,
    dual,
)
from profiles.generation2.common import AUTHENTICATE, DECIPHER, SIGN, Common, cv_file
from profiles.generation2.product import Product
from profiles.health import holders
from profiles.health.certificates import HCI_AUT, HCI_ENC, HCI_OSIG
from profiles.health.contents import ESIGN_AID
from profiles.health.issuing import Issuing
from profiles.health.pins import pin
from profiles.health.settings import ContactlessSettings, InstitutionSettings, RoleCertificateSettings
from profiles.pki import Pki
from profiles.pki.authorities import rsa_cv
from profiles.pki.authorities.administration import Service
from profiles.settings import setting

_AID = "D27600014606"
_REMOTE_PIN_RECEIVER = flag_ti(53)

_PIN = pwd("PIN.SMC")
_ADMIN = AUT_CMS | AUT_CUP
_KEY: Table = {READ_PUBLIC_KEY: ALWAYS, modes.DELETE: _ADMIN}


@dataclass(frozen=True)
class Specification:
    """All in which the versions of the document differ."""

    name: str
    product: Product  # with the contactless interface, if the document offers it
    has_rsa_cv: bool
    rsa_deciphering: tuple[Algorithm, ...]
    elc_authentication: tuple[Mode, ...]  # what PrK.HCI.AUT.E256 does after the PIN

    def __str__(self) -> str:
        return self.name


_SPEC_4 = Specification(
    name="4.2.0",
    product=Product(
        name="SMC-B",
        version=(4, 4, 0),
        atr=bytes.fromhex("3BD097FF81B1FE451FC7EB"),
        contactless_atr=None,  # 4.4.1
        buffers=Buffers(1033, 65535, 1033, 1033),
        channels=4,
    ),
    has_rsa_cv=True,
    rsa_deciphering=(Algorithm.RSA_DECIPHER_OAEP, Algorithm.RSA_DECIPHER_PKCS1_V1_5),
    elc_authentication=AUTHENTICATE,
)
_SPEC_5 = Specification(
    name="5.0.0",
    product=replace(
        _SPEC_4.product,
        version=(4, 8, 0),  # as in gematik's image, like the buffers
        buffers=Buffers(1033, 32770, 1033, 1033),
        contactless_atr=bytes.fromhex("3B80800101"),  # 5.0.0, 2.3; the value is a guess
    ),
    has_rsa_cv=False,
    rsa_deciphering=(Algorithm.RSA_DECIPHER_OAEP,),  # Card-G2-A_2223
    elc_authentication=(SIGN,),  # Card-G2-A_3660-02
)
_SPECIFICATION = parsers.choice({"4.2.0": _SPEC_4, "5.0.0": _SPEC_5}, {"4.2": "4.2.0", "5.0": "5.0.0", "5": "5.0.0"})


class Variant(Enum):
    STANDARD = "standard"
    ORG = "org"


@dataclass(frozen=True, kw_only=True)
class SmcbSettings(InstitutionSettings, RoleCertificateSettings, ContactlessSettings):
    """The SMC-B's own settings. `can` counts only on a card with the contactless interface."""

    variant: Variant = setting(
        Variant.STANDARD, parsers.member(Variant), "org has no role certificates; roles without rights imply it"
    )
    spec: Specification = setting(_SPEC_4, _SPECIFICATION, "The version of the object system's specification")
    dual_interface: bool | None = setting(
        None, parsers.optional(parsers.YES_NO), "Whether it has the contactless option; by default with spec=5.0.0"
    )

    def check_pairs(self) -> None:
        """Flags need a role certificate, and a CAN the contactless interface."""
        super().check_pairs()
        for name, wanted in (("dual_interface=yes", self.dual_interface), ("can", "can" in self.given)):
            if wanted and self.spec.product.contactless_atr is None:
                raise ProfileError(
                    f"{name} does not go with spec={self.spec}, which has no contactless interface; add spec=5.0.0"
                )
        if "can" in self.given and self.dual_interface is False:
            raise ProfileError("can does not go with dual_interface=no, which has no PACE; leave out one of the two")
        if self.variant is Variant.ORG and self.flags is not None:
            raise ProfileError(
                "an SMC-B of variant org has no role certificate to hold flags; leave out one of the two"
            )

    @property
    def rights(self) -> Flags | None:
        return None if self.variant is Variant.ORG else super().rights  # 2.2


def _build(settings: SmcbSettings, pki: Pki) -> ObjectSystem:
    """The tables are written for both interfaces; `contact_only` drops what they say of the contactless one."""
    product = settings.spec.product
    if settings.dual_interface is False:
        product = replace(product, contactless_atr=None)
    card = Common(product, settings, Issuing(settings, pki), dual if product.contactless_atr else contact_only, _ADMIN)
    own_objects = [
        *card.descriptive_files(writes_atr=CONTACTS_ONLY),  # 5.0.0, A_19307
        *(card.pace(settings.can) if product.contactless_atr else ()),  # 5.0.0, 5.3.3 and 5.3.15
        # 5.3.10
        pin("PIN.SMC", settings, settings.pin, settings.pin_state, identifier=0x01, rules=card.rules(common.PIN)),
        *_elc_cv_objects(settings, card),
        *card.trust_anchors(ti_flags=0xFF_0084_2006_00E2, cms_flags=0xFF_AFFF_FFFF_FFFF),
        *card.administration_keys({Service.CMS: (0x14, 0x18), Service.CUP: (0x03, 0x04)}),
        *(_rsa_cv_objects(settings, card) if settings.spec.has_rsa_cv else ()),
    ]
    esign = _esign(settings, card)
    directory = card.directory(_AID, [esign], size=90, max_records=7, record_length=19)
    rules = {**common.FOLDER, modes.FINGERPRINT: CONTACTS_ONLY}
    return card.system("smcb", aid=_AID, rules=rules, children=[directory, *own_objects, esign])


def _elc_cv_objects(settings: SmcbSettings, card: Common) -> list[CardObject]:
    role = None if settings.rights is None else card.issuing.elc_cv(0x06, settings.rights, settings.cv_root)
    device = card.issuing.elc_cv(0x09, _REMOTE_PIN_RECEIVER, settings.cv_root)
    file_rules = card.rules({modes.READ_BINARY: ALWAYS | _ADMIN, (modes.UPDATE_BINARY, modes.DELETE): _ADMIN})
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
                    rules=card.rules({modes.INTERNAL_AUTHENTICATE: _PIN, **_KEY})),
        # 5.3.13
        private_key("PrK.SMC.AUTD_RPE_CVC.E256", identifier=0x09, key=device.key,
                    algorithms=[Algorithm.ELC_SESSIONKEY_4SM, Algorithm.ELC_ASYNCHRON_ADMIN],
                    rules=card.rules({modes.GENERAL_AUTHENTICATE: OPEN, **_KEY})),
    ]
    # fmt: on


def _rsa_cv_objects(settings: SmcbSettings, card: Common) -> list[CardObject]:
    """For cards of generation 1 [Card-G2-A_2143]. The specification lacks the tables of both keys: see the manual."""
    issuing, identities = card.issuing, card.identities
    root = rsa_cv.root(issuing.pki)
    file_rules = contact_only({modes.READ_BINARY: ALWAYS, modes.DELETE: _ADMIN})
    ca_rules = contact_only({modes.PSO_VERIFY_RSA_CERTIFICATE: ALWAYS, DELETE_PUBLIC_KEY: _ADMIN})
    holder_rules = contact_only({(modes.EXTERNAL_AUTHENTICATE, modes.INTERNAL_AUTHENTICATE, DELETE_PUBLIC_KEY): ALWAYS})
    # fmt: off
    # 5.3.5, 5.3.7
    ca = transparent("EF.C.CA_SMC.CS.R2048", fid=0x2F04, sfi=0x04, size=331, rules=file_rules)
    own = transparent("EF.C.SMC.AUTR_CVC.R2048", fid=0x2F03, sfi=0x03, size=341, rules=file_rules)
    # 5.3.11
    key = private_key("PrK.SMC.AUTR_CVC.R2048", identifier=0x10, key="rsa2048",
                      algorithms=[Algorithm.RSA_ROLE_AUTHENTICATION, Algorithm.RSA_SESSIONKEY_4SM,
                                  Algorithm.RSA_SESSIONKEY_4TC],
                      rules=contact_only({
                          modes.INTERNAL_AUTHENTICATE: _PIN,
                          modes.EXTERNAL_AUTHENTICATE: ALWAYS,
                          **_KEY,
                      }),
                      session_rules=contact_only({modes.PSO: ALWAYS}))
    # 5.3.14.1
    anchor = PublicKey(name="PuK.RCA.CS.R2048", reference=root.chr, oid=CA_USAGE, key=root.key,
                       rules=ca_rules, ca_rules=ca_rules, end_entity_rules=holder_rules)
    # fmt: on
    if settings.rights is None:
        return identities.of_family("rsa", ca, own, key, anchor)
    if settings.unused("rsa") is None:
        ca.body = rsa_cv.ca_certificate(issuing.source).encode()
    certify = partial(issuing.certify_rsa_cv, key.identifier, rsa_cv.role_cha(settings.role.profile))
    return identities.of_family("rsa", ca, *identities.personalised(own, key, certify), anchor)


def _esign(settings: SmcbSettings, card: Common) -> Folder:
    """5.4.2."""
    holder, spec, certified_key = holders.institution(settings), settings.spec, card.identities.certified_key
    renewable = card.rules(
        {modes.READ_BINARY: ALWAYS | _ADMIN, (modes.DELETE, modes.SET_LOGICAL_EOF, modes.WRITE_BINARY): _ADMIN}
    )
    signs, authenticates, elc_authenticates, deciphers = (
        (renewable, card.rules({use: _PIN, READ_PUBLIC_KEY: ALWAYS | _ADMIN, modes.DELETE: _ADMIN}))
        for use in (SIGN, AUTHENTICATE, spec.elc_authentication, DECIPHER)
    )
    # fmt: off
    return folder("DF.ESIGN", aid=ESIGN_AID, rules=card.rules(common.FOLDER), children=[
        # 5.4.2.1 to 5.4.2.6
        *certified_key("HCI.OSIG.R2048", HCI_OSIG, holder, file=(0xC000, 0x10, 1900), identifier=0x04,
                       algorithms=[Algorithm.SIGN_PSS], rules=signs),
        *certified_key("HCI.AUT.R2048", HCI_AUT, holder, file=(0xC500, 0x01, 1900), identifier=0x02,
                       algorithms=common.RSA_AUTHENTICATION, rules=authenticates),
        *certified_key("HCI.ENC.R2048", HCI_ENC, holder, file=(0xC200, 0x02, 1900), identifier=0x03,
                       algorithms=spec.rsa_deciphering, rules=deciphers),
        # 5.4.2.7 to 5.4.2.12
        *certified_key("HCI.OSIG.E256", HCI_OSIG, holder, file=(0xC007, 0x07, 3000), identifier=0x07,
                       algorithms=[Algorithm.SIGN_ECDSA], rules=signs),
        *certified_key("HCI.AUT.E256", HCI_AUT, holder, file=(0xC506, 0x06, 3000), identifier=0x06,
                       algorithms=[Algorithm.SIGN_ECDSA], rules=elc_authenticates),
        *certified_key("HCI.ENC.E256", HCI_ENC, holder, file=(0xC205, 0x05, 3000), identifier=0x05,
                       algorithms=[Algorithm.ELC_SHARED_SECRET_CALCULATION], rules=deciphers),
    ])
    # fmt: on


PROFILE = Profile("SMC-B, generation 2.1: the card of a practice, pharmacy or hospital", SmcbSettings, _build)
