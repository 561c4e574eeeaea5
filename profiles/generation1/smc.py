"""What the SMC-B has in common with the SMC-A. Clauses and tables are those of HPC and SMC Part 3, 2.3.2."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

from cos.certificates.rsa import END_ENTITY_USAGE
from cos.crypto.rsa import RsaPrivateKey
from cos.model.access import modes
from cos.model.access.conditions import ALWAYS, NEVER, SM_CMD_ENC, SM_MAC, Aut, Condition, Role
from cos.model.keys import Algorithm, PublicKey
from cos.model.objects import CardObject, Folder
from cos.model.system import ObjectSystem
from profiles import parsers
from profiles.declare import Table, as_rules, folder
from profiles.generation1 import common
from profiles.generation1.common import READABLE, Common, Identity, fitted, padded, roles, rsa_key
from profiles.generation1.settings import PIN_STATE, Generation1Settings
from profiles.health.issuing import Issuing
from profiles.health.settings import InstitutionSettings, PinState
from profiles.pki import Pki
from profiles.pki.authorities import card_terminal, g1_administration
from profiles.settings import setting

# The access profiles of devices (5.3.10, 6.3.13)
SIGNATURE_CARD, PIN_SENDER, PIN_RECEIVER = 53, 54, 55

CHANGE = (modes.UPDATE_BINARY, modes.ERASE_BINARY)
FOLDER: Table = {(modes.GET_RANDOM, modes.GET_SECURITY_STATUS_KEY): ALWAYS}  # 5.11.5, 5.9.1

_TRUSTED_CHANNEL: Table = {(modes.PSO, modes.ENVELOPE): ALWAYS}  # 5.9.5 to 5.9.8
_ATR = bytes.fromhex("3BDD97FF81B1FE451F03006404050803739621D3009000CB")
_CAPABILITIES = bytes.fromhex("9621D303")  # tables 7 and 8: four channels; PSO and ENVELOPE
_VERSIONS = ("0203020000",) * 3  # table 14
_SPARE_RECORDS, _RECORD_LENGTH = 3, 19  # of EF.DIR
# The profiles of psychotherapists and therapists. Their institutions' cards have profile 0 [eGK Part 2, table 63].
_PERSONAL_PROFILES = (4, 5)


class Cams(Enum):
    """How a card application management system can authenticate (5.12)."""

    BOTH = "both"
    SYMMETRIC = "symmetric"
    ASYMMETRIC = "asymmetric"
    NONE = "none"


_BY_KEY, _BY_CERTIFICATE = Aut("SK.CAMS"), Role(g1_administration.CAMS_CHA)
_CAMS = {
    Cams.BOTH: (_BY_CERTIFICATE | _BY_KEY) & SM_MAC,
    Cams.SYMMETRIC: _BY_KEY & SM_MAC,
    Cams.ASYMMETRIC: _BY_CERTIFICATE & SM_MAC,
    Cams.NONE: NEVER,
}


@dataclass(frozen=True, kw_only=True)
class SmcSettings(InstitutionSettings, Generation1Settings):
    # Declared again, or the first base class would win, whose `pin_state` can be disabled. Table 99 allows no such PIN.
    pin_state: PinState = setting(PinState.READY, PIN_STATE, "The state of the holder's PIN")
    access_profile: int | None = setting(
        None, parsers.optional(parsers.number(0, 9)), "The profile in the role certificate, in place of the role's"
    )
    cams: Cams = setting(Cams.BOTH, parsers.member(Cams), "How a card management system authenticates")

    @property
    def profile(self) -> int:
        if self.access_profile is not None:
            return self.access_profile
        return 0 if self.role.profile in _PERSONAL_PROFILES else self.role.profile


class Smc:
    """Declares the objects of one SMC. `authorised` is the condition for using its role key."""

    def __init__(self, settings: SmcSettings, pki: Pki, authorised: Condition) -> None:
        self._settings = settings
        self._authorised = authorised
        self.issuing = Issuing(settings, pki)
        self.common = Common(settings, self.issuing, administrator=_CAMS[settings.cams])
        self._extensible: Table = FOLDER
        if settings.cams is not Cams.NONE:
            self._extensible = {**FOLDER, modes.LOAD_APPLICATION: self.common.administrator & SM_CMD_ENC}

    def system(
        self, profile: str, *, aid: str, further: Iterable[CardObject] = (), applications: list[Folder]
    ) -> ObjectSystem:
        """The whole card (tables 2 and 95). DF.KT is added after the `applications`."""
        applications = [*applications, self._card_terminal()]
        records = 1 + len(applications) + _SPARE_RECORDS
        # fmt: off
        children = [
            *self.common.descriptive_files(_VERSIONS, _CAPABILITIES),
            self.common.directory(aid, applications, size=records * _RECORD_LENGTH, max_records=records,
                                  record_length=_RECORD_LENGTH),
            *self.common.cv_hierarchy("CA_SMC"),
            # Tables 16 and 18, or 100
            *self.cv_key("AUTR", sfi=0x03, identifier=0x10, profile=self._settings.profile, proves=self._authorised,
                         algorithms=[Algorithm.RSA_ROLE_AUTHENTICATION, Algorithm.RSA_SESSIONKEY_4SM,
                                     Algorithm.RSA_SESSIONKEY_4TC]),
            # Tables 17 and 19, or 101
            *self.cv_key("AUTD_RPS", sfi=0x06, identifier=0x12, profile=PIN_SENDER,
                         proves=roles(SIGNATURE_CARD, PIN_RECEIVER),
                         algorithms=[Algorithm.RSA_SESSIONKEY_4TC, Algorithm.RSA_SESSIONKEY_4INTRO]),
            *further,
            *self._cams_keys(),
            *applications,
        ]
        # fmt: on
        return self.common.system(
            profile, aid=aid, rules=self._extensible, children=children, atr=_ATR, channels=4, environments=(1,)
        )

    def cv_key(
        self, use: str, *, sfi: int, identifier: int, profile: int, proves: Condition, algorithms: list[Algorithm]
    ) -> Identity:
        """A CV certificate, whose FID is 2F00 plus its SFI, and its private key."""
        file = fitted(f"EF.C.SMC.{use}_CVC", fid=0x2F00 | sfi, sfi=sfi, rules=READABLE)
        key = rsa_key(
            f"PrK.SMC.{use}_CVC",
            identifier=identifier,
            algorithms=algorithms,
            rules={modes.INTERNAL_AUTHENTICATE: proves, modes.EXTERNAL_AUTHENTICATE: ALWAYS},
            session_rules=as_rules(_TRUSTED_CHANNEL if Algorithm.RSA_SESSIONKEY_4TC in algorithms else {}),
        )
        return self.common.cv_identity(identifier, profile, file, key)

    def sma(self, aid: str, *further: CardObject) -> Folder:
        """DF.SMA (tables 69 and 70, or 106 and 107)."""
        rules = {**READABLE, CHANGE: self._authorised}
        data = padded("EF.SMD", fid=0xD001, sfi=0x01, size=1024, checksum=True, rules=rules)
        return folder("DF.SMA", aid=aid, rules=self._extensible, children=[data, *further])

    def _cams_keys(self) -> list[CardObject]:
        keys: list[CardObject] = []
        if self._settings.cams in (Cams.BOTH, Cams.ASYMMETRIC):  # table 21
            keys.append(
                PublicKey(
                    name="PuK.CAMS_SMC.AUT_CVC",
                    reference=g1_administration.CAMS_NAME,
                    oid=END_ENTITY_USAGE,
                    key=g1_administration.cams_key(self.issuing.pki).public,
                    rights=_BY_CERTIFICATE,
                    rules=as_rules({common.CARD_TO_CARD: ALWAYS}),
                )
            )
        if self._settings.cams in (Cams.BOTH, Cams.SYMMETRIC):  # table 22 or 103
            rules: Table = {modes.MUTUAL_AUTHENTICATE: self._authorised}
            keys.append(self.common.des_key("SK.CAMS", identifier=0x13, rules=rules))
        return keys

    def _card_terminal(self) -> Folder:
        """DF.KT (tables 79 to 82)."""
        settings = self._settings
        ca = fitted("EF.C.SMKT.CA", fid=0xC502, sfi=0x02, rules=READABLE)

        def certify(pair: RsaPrivateKey) -> bytes:
            ca.body, own = card_terminal.certificates(
                self.issuing.source, settings.iccsn, pair.public, settings.validity, settings.valid_until
            )
            ca.size = len(ca.body)
            return own

        file = fitted("EF.C.SMKT.AUT", fid=0xC501, sfi=0x01, rules=READABLE)
        key = rsa_key(
            "PrK.SMKT.AUT",
            identifier=0x02,
            algorithms=[Algorithm.RSA_DECIPHER_PKCS1_V1_5, Algorithm.SIGN_PKCS1_V1_5],
            rules={(modes.PSO_DECIPHER, modes.INTERNAL_AUTHENTICATE): ALWAYS},
        )
        identity = self.common.personalised(file, key, certify)
        return folder("DF.KT", aid="D27600014400", rules=FOLDER, children=[ca, *identity])
