"""The objects that are alike on the three cards. Clauses are those of the SMC-B's specification."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

from cos.certificates.elc import CA_USAGE, ElcCertificate
from cos.crypto.curves import BRAINPOOL_P256
from cos.crypto.pace import Suite
from cos.model.access import modes
from cos.model.access.conditions import ALWAYS, Condition, FlagList, Flags
from cos.model.access.modes import Mode
from cos.model.access.rules import Rules
from cos.model.files import Structure
from cos.model.keys import Algorithm, CanKey, PublicKey, SymmetricKey
from cos.model.objects import ROOT_FID, CardObject, Folder
from cos.model.system import ObjectSystem
from cos.wire import tlv
from profiles.declare import Table, folder, record_file, transparent
from profiles.generation2.access import AUT_CMS, CAN_KEY, DELETE_PUBLIC_KEY, OPEN, key_name
from profiles.generation2.identities import Identities
from profiles.generation2.product import Product
from profiles.health.contents import application_templates
from profiles.health.issuing import Issuing
from profiles.health.settings import Generation2Settings
from profiles.pki.authorities import administration, ti_cv
from profiles.pki.authorities.administration import Service
from profiles.pki.validity import Period

FOLDER: Table = {modes.GET_RANDOM: ALWAYS, modes.LOAD_APPLICATION: AUT_CMS}
PIN_WITHOUT_RESET: Table = {
    (modes.CHANGE_REFERENCE_DATA.only(p1=0), modes.GET_PIN_STATUS, modes.VERIFY): ALWAYS,
    modes.RESET_RETRY_COUNTER.only(p1=1): ALWAYS,
}
PIN: Table = {**PIN_WITHOUT_RESET, modes.RESET_RETRY_COUNTER.only(p1=0): ALWAYS}

RSA_AUTHENTICATION = (Algorithm.RSA_CLIENT_AUTHENTICATION, Algorithm.SIGN_PKCS1_V1_5, Algorithm.SIGN_PSS)
SIGN = modes.PSO_COMPUTE_DIGITAL_SIGNATURE
AUTHENTICATE = (modes.INTERNAL_AUTHENTICATE, SIGN)
DECIPHER = (modes.PSO_DECIPHER, modes.PSO_TRANSCIPHER)

_RECORD_CHANGES = (modes.APPEND_RECORD, modes.DELETE_RECORD, modes.UPDATE_RECORD)
_PACE_SUITE = Suite(BRAINPOOL_P256, key_size=16)


def cv_file(name: str, *, sfi: int, size: int, certificate: ElcCertificate | None, rules: Rules) -> CardObject:
    """The file of an ELC CV certificate. Its FID is 2F00 plus its SFI."""
    body = certificate.encode() if certificate else b""
    return transparent(name, fid=0x2F00 | sfi, sfi=sfi, size=size, body=body, transaction_mode=True, rules=rules)


@dataclass(frozen=True)
class Common:
    """Declares the shared objects for one card."""

    product: Product
    settings: Generation2Settings
    issuing: Issuing
    rules: Callable[[Table], Rules]
    administrator: Condition  # who may delete keys

    @property
    def identities(self) -> Identities:
        """Declares the keys that depend on the setting `keys`."""
        return Identities(self.settings, self.issuing)

    def descriptive_files(
        self, *, has_log: bool = False, has_key_info: bool = False, writes_atr: Condition = OPEN
    ) -> list[CardObject]:
        """EF.ATR, EF.GDO and EF.Version2 (5.3.1, 5.3.3, 5.3.4)."""
        reported = replace(self.product, version=self.settings.version or self.product.version)
        versions = reported.ef_version2(has_log=has_log, has_key_info=has_key_info)
        # fmt: off
        return [
            transparent("EF.ATR", fid=0x2F01, sfi=0x1D, body=self.product.ef_atr(),
                        transaction_mode=True, checksum=True,
                        rules=self.rules({modes.READ_BINARY: OPEN, modes.WRITE_BINARY: writes_atr})),
            transparent("EF.GDO", fid=0x2F02, sfi=0x02, size=12, body=tlv.encode(0x5A, self.settings.iccsn_bytes),
                        checksum=True, rules=self.rules({modes.READ_BINARY: ALWAYS})),
            transparent("EF.Version2", fid=0x2F11, sfi=0x11, size=60, body=versions,
                        transaction_mode=True, checksum=True,
                        rules=self.rules({
                            modes.READ_BINARY: OPEN,
                            (modes.UPDATE_BINARY, modes.SET_LOGICAL_EOF): AUT_CMS,
                        })),
        ]
        # fmt: on

    def directory(
        self, aid: str, applications: Iterable[Folder], changes: tuple[Mode, ...] = _RECORD_CHANGES, **dimensions: int
    ) -> CardObject:
        """EF.DIR (5.3.2)."""
        table: Table = {(modes.READ_RECORD, modes.SEARCH_RECORD): ALWAYS | AUT_CMS, changes: AUT_CMS}
        return record_file(
            "EF.DIR",
            Structure.LINEAR_VARIABLE,
            fid=0x2F00,
            sfi=0x1E,
            records=application_templates(aid, applications),
            transaction_mode=True,
            checksum=True,
            rules=self.rules(table),
            **dimensions,
        )

    def pace(self, can: str) -> list[CardObject]:
        """SK.CAN and EF.CardAccess, which holds one PACEInfo [TR-03110-3 A.1.1.1]."""
        infos = tlv.encode(0x31, _PACE_SUITE.info())
        readable = self.rules({modes.READ_BINARY: OPEN})
        usable = self.rules({modes.GENERAL_AUTHENTICATE: OPEN, modes.DELETE: self.administrator})
        return [
            transparent("EF.CardAccess", fid=0x011C, sfi=0x1C, body=infos, checksum=True, rules=readable),
            CanKey(name=CAN_KEY, identifier=0x02, can=can, rules=usable),
        ]

    def administration_keys(self, identifiers: Mapping[Service, tuple[int, int]]) -> list[CardObject]:
        """5.3.16: for each service an AES-128 and an AES-256 key, with these identifiers."""
        rules = self.rules(
            {(modes.MUTUAL_AUTHENTICATE, modes.GENERAL_AUTHENTICATE): OPEN, modes.DELETE: self.administrator}
        )
        keys: list[CardObject] = []
        for service, pair in identifiers.items():
            for bits, identifier in zip((128, 256), pair, strict=True):
                enc, mac = administration.card_keys(self.issuing.pki, service, self.settings.iccsn_bytes, bits // 8)
                keys.append(
                    SymmetricKey(
                        name=key_name(service, bits),
                        identifier=identifier,
                        algorithm=Algorithm.AES_SESSIONKEY_4SM,
                        enc_key=enc,
                        mac_key=mac,
                        rules=rules,
                    )
                )
        return keys

    def trust_anchors(self, *, ti_flags: int, cms_flags: int) -> list[CardObject]:
        """The public keys of the TI's and the CMS's CV roots (5.3.14.2, 5.3.15.1).

        A key of the CMS hierarchy may open a channel, but not authenticate a role.
        """
        ti_root, cms_root = self._ti_root(), administration.root(self.issuing.pki)
        expires = ti_root.content.valid_until
        ti_holders: Table = {(DELETE_PUBLIC_KEY, modes.EXTERNAL_AUTHENTICATE): OPEN}
        cms_holders: Table = {DELETE_PUBLIC_KEY: OPEN}
        return [
            self._anchor("PuK.RCA.CS.E256", ti_root, Flags(FlagList.TI, ti_flags), expires, ti_holders),
            self._anchor("PuK.RCA.ADMINCMS.CS.E256", cms_root, Flags(FlagList.CMS, cms_flags), expires, cms_holders),
        ]

    def system(
        self, profile: str, *, aid: str, rules: Table, children: Iterable[CardObject], quirks: tuple[str, ...] = ()
    ) -> ObjectSystem:
        """The whole card (5.1, 5.3). pointInTime is the first day of the card's own certificates [Card-G2-A_3472]."""
        self.issuing.deliver()
        root = self._ti_root().content
        return ObjectSystem(
            profile=profile,
            dialect="health",
            iccsn=self.settings.iccsn_bytes,
            atr=self.product.atr,
            warm_atr=self.product.warm_atr,
            contactless_atr=self.product.contactless_atr,
            buffers=self.product.buffers,
            channels=self.product.channels,
            point_in_time=self.settings.period(Period(root.valid_from, root.valid_until)).first,
            quirks=quirks,
            root=folder("MF", aid=aid, fid=ROOT_FID, rules=self.rules(rules), children=children),
        )

    def _ti_root(self) -> ElcCertificate:
        return ti_cv.root(self.issuing.pki, self.settings.cv_root)

    def _anchor(self, name: str, root: ElcCertificate, rights: Flags, expires: date, holders: Table) -> PublicKey:
        rules = self.rules({modes.PSO_VERIFY_CERTIFICATE: OPEN, DELETE_PUBLIC_KEY: self.administrator})
        return PublicKey(
            name=name,
            reference=root.content.chr,
            oid=CA_USAGE[root.content.key.curve],
            key=root.content.key,
            rights=rights,
            expires=expires,
            rules=rules,
            ca_rules=rules,
            end_entity_rules=self.rules(holders),
        )
