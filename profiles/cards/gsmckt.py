"""The gSMC-KT of generation 2.1, after gematik's image of object system 4.4.1, with the long-life option."""

from dataclasses import dataclass

from cryptography.hazmat.primitives.serialization import Encoding

from cos.model.access import modes
from cos.model.access.conditions import ALWAYS
from cos.model.access.modes import Mode
from cos.model.access.rules import Rules
from cos.model.files import TransparentFile
from cos.model.keys import Algorithm, PrivateKey
from cos.model.objects import CardObject, Folder
from cos.model.system import Buffers, ObjectSystem
from profiles.catalog import Profile
from profiles.declare import Table, flag_ti, folder, private_key, transparent
from profiles.generation2 import common
from profiles.generation2.access import AUT_CMS, AUT_CUP, GENERATE_SILENTLY, READ_PUBLIC_KEY, contact_only
from profiles.generation2.common import SIGN, Common, cv_file
from profiles.generation2.product import Product
from profiles.health.issuing import Issuing
from profiles.health.settings import Generation2Settings
from profiles.pki import Pki
from profiles.pki.authorities import components
from profiles.pki.authorities.administration import Service
from profiles.pki.keys import KeyPair
from profiles.settings import Description

_AID = "D2760001448003"
_PRODUCT = Product(
    name="gSMC-KT",
    version=(4, 4, 1),
    atr=bytes.fromhex("3B909681B1FE451F0391"),
    contactless_atr=None,
    buffers=Buffers(1033, 32770, 1033, 1033),
    channels=4,
)
_SETTINGS = ("iccsn", "validity", "valid_until", "issuer", "cv_root", "keys", "unused_keys", "version")
_REMOTE_PIN_SENDER, _REMOTE_PIN_RECEIVER = flag_ti(54), flag_ti(53)

_ADMIN = AUT_CMS | AUT_CUP
_CERTIFICATE = contact_only(
    {modes.READ_BINARY: ALWAYS, (modes.DELETE, modes.SET_LOGICAL_EOF, modes.WRITE_BINARY): _ADMIN}
)


@dataclass(frozen=True, kw_only=True)
class GsmcktSettings(Generation2Settings):
    @classmethod
    def describe(cls) -> list[Description]:
        """List only the settings that apply: a gSMC-KT has no PIN, and its certificates name no OCSP responder."""
        return [each for each in super().describe() if each.name in _SETTINGS]


def _build(settings: GsmcktSettings, pki: Pki) -> ObjectSystem:
    issuing = Issuing(settings, pki)
    card = Common(_PRODUCT, settings, issuing, contact_only, _ADMIN)
    writing = (modes.ERASE_BINARY, modes.SET_LOGICAL_EOF, modes.UPDATE_BINARY, modes.WRITE_BINARY)
    # fmt: off
    own_objects = [
        *card.descriptive_files(has_key_info=True),
        transparent("EF.KeyInfo", fid=0x2F1B, sfi=0x1B, size=1080, transaction_mode=True, checksum=True,
                    rules=contact_only({modes.READ_BINARY: ALWAYS, writing: _ADMIN})),
        *_cv_objects(settings, issuing),
        *card.trust_anchors(ti_flags=0xFF_0084_2006_00E4, cms_flags=0xFF_AFFF_FFFF_FFFF),
        *card.administration_keys({Service.CMS: (0x14, 0x18), Service.CUP: (0x03, 0x04)}),
    ]
    # fmt: on
    kt = _kt(card)
    changes = (modes.APPEND_RECORD, modes.DELETE)
    directory = card.directory(_AID, [kt], changes=changes, size=80, max_records=5, record_length=32)
    rules = {**common.FOLDER, modes.FINGERPRINT: ALWAYS}
    return card.system("gsmckt", aid=_AID, rules=rules, children=[directory, *own_objects, kt])


def _key_rules(use: Mode) -> Rules:
    """Return a key's rules. The administration may replace the key, or deactivate it and activate a spare."""
    generate = modes.GENERATE_ASYMMETRIC_KEY_PAIR.only(p1=0xC0)
    table: Table = {
        (use, READ_PUBLIC_KEY, modes.ACTIVATE): ALWAYS,
        (generate, GENERATE_SILENTLY, modes.DEACTIVATE, modes.DELETE): _ADMIN,
    }
    return contact_only(table, deactivated={(modes.ACTIVATE, modes.DELETE): _ADMIN})


def _cv_objects(settings: GsmcktSettings, issuing: Issuing) -> list[CardObject]:
    device = issuing.elc_cv(0x0A, _REMOTE_PIN_SENDER, settings.cv_root)
    algorithms = (Algorithm.ELC_ASYNCHRON_ADMIN, Algorithm.ELC_SESSIONKEY_4SM, Algorithm.ELC_SESSIONKEY_4TC)
    rules, session_rules = _key_rules(modes.GENERAL_AUTHENTICATE), contact_only({modes.PSO: _REMOTE_PIN_RECEIVER})
    # fmt: off
    return [
        cv_file("EF.C.CA_SMC.CS.E256", sfi=0x07, size=285, certificate=device.chain[0], rules=_CERTIFICATE),
        cv_file("EF.C.CA_SMC.CS.E384", sfi=0x0D, size=285, certificate=None, rules=_CERTIFICATE),
        cv_file("EF.C.SMC.AUTD_RPS_CVC.E256", sfi=0x0A, size=287, certificate=device.certificate, rules=_CERTIFICATE),
        cv_file("EF.C.SMC.AUTD_RPS_CVC.E384", sfi=0x0F, size=287, certificate=None, rules=_CERTIFICATE),
        private_key("PrK.SMC.AUTD_RPS_CVC.E256", identifier=0x0A, key=device.key,
                    algorithms=algorithms, rules=rules, session_rules=session_rules),
        private_key("PrK.SMC.AUTD_RPS_CVC.E384", identifier=0x0F, key="brainpoolP384r1",
                    algorithms=algorithms, rules=rules, session_rules=session_rules),
    ]
    # fmt: on


def _kt(card: Common) -> Folder:
    settings, identities = card.settings, card.identities

    def file(name: str, sfi: int) -> TransparentFile:
        return transparent(name, fid=0xC500 | sfi, sfi=sfi, size=2050, transaction_mode=True, rules=_CERTIFICATE)

    def key(name: str, identifier: int, key_type: str) -> PrivateKey:
        is_rsa = key_type.startswith("rsa")
        algorithms = (Algorithm.SIGN_PKCS1_V1_5, Algorithm.SIGN_PSS) if is_rsa else (Algorithm.SIGN_ECDSA,)
        return private_key(name, identifier=identifier, key=key_type, algorithms=algorithms, rules=_key_rules(SIGN))

    def certify(pair: KeyPair) -> bytes:
        issued = components.certify_terminal(
            card.issuing.source, settings.iccsn, pair.public, settings.validity, settings.valid_until
        )
        return issued.public_bytes(Encoding.DER)

    # fmt: off
    return folder("DF.KT", aid="D27600014400", rules=contact_only(common.FOLDER), children=[
        *identities.personalised(file("EF.C.SMKT.AUT", 0x01), key("PrK.SMKT.AUT.R2048", 0x02, "rsa2048"), certify),
        *identities.of_family("rsa", key("PrK.SMKT.AUT.R3072", 0x03, "rsa3072")),
        *identities.personalised(file("EF.C.SMKT.AUT2", 0x04), key("PrK.SMKT.AUT.E256", 0x06, "brainpoolP256r1"),
                                 certify),
        *identities.of_family("ecc", key("PrK.SMKT.AUT2.E256", 0x07, "brainpoolP256r1"),
                              key("PrK.SMKT.AUT.E384", 0x04, "brainpoolP384r1")),
    ])
    # fmt: on


PROFILE = Profile("gSMC-KT, generation 2.1: a card terminal's identity, which also sends PINs", GsmcktSettings, _build)
