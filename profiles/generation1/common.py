"""The objects that the three cards share. "Table 9 / 96" cites eGK Part 2 before the slash, and SMC Part 3 after it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from cos.certificates.rsa import CA_USAGE, RsaContent
from cos.crypto.rsa import RsaPrivateKey
from cos.model.access import modes
from cos.model.access.conditions import ALWAYS, Condition, Role
from cos.model.access.rules import Rules, Scope
from cos.model.files import Structure, TransparentFile
from cos.model.keys import Algorithm, PrivateKey, PublicKey, SymmetricKey
from cos.model.objects import ROOT_FID, CardObject, Folder
from cos.model.passwords import Password, Transport
from cos.model.system import Buffers, ObjectSystem
from cos.wire import tlv
from profiles.declare import Table, any_of, as_rules, folder, private_key, record_file, scoped, transparent
from profiles.generation1.settings import Generation1Settings
from profiles.health.certificates import CertificateType
from profiles.health.contents import application_templates, buffer_sizes
from profiles.health.holders import Holder
from profiles.health.issuing import Issuing
from profiles.health.pins import pin
from profiles.health.settings import PinState
from profiles.pki.authorities import g1_administration, rsa_cv
from profiles.pki.keys import KeyPair

Certify = Callable[[RsaPrivateKey], bytes]
Identity = tuple[TransparentFile, PrivateKey]

READABLE: Table = {modes.READ_BINARY: ALWAYS}
READ_AND_SEARCH = (modes.READ_RECORD, modes.SEARCH_RECORD)
SIGN = (modes.PSO_COMPUTE_DIGITAL_SIGNATURE, modes.PSO_COMPUTE_SIGNATURE_WITH_RECOVERY)
AUTHENTICATE = (modes.INTERNAL_AUTHENTICATE, *SIGN)
DECIPHER = (modes.PSO_DECIPHER, modes.PSO_TRANSCIPHER)
CARD_TO_CARD = (modes.INTERNAL_AUTHENTICATE, modes.EXTERNAL_AUTHENTICATE)
PIN_USE: Table = {(modes.VERIFY, modes.GET_PIN_STATUS, modes.RESET_RETRY_COUNTER.only(p1=1)): ALWAYS}

SIGNING = (Algorithm.SIGN_9796_2_DS2, Algorithm.SIGN_PKCS1_V1_5, Algorithm.SIGN_PSS)
AUTHENTICATING = (Algorithm.RSA_CLIENT_AUTHENTICATION, *SIGNING)
DECIPHERING = (Algorithm.RSA_DECIPHER_OAEP, Algorithm.RSA_DECIPHER_PKCS1_V1_5)

PROTECTED: dict[str, Any] = {"transaction_mode": True, "checksum": True}

LARGEST_CERTIFICATE = 1900  # The tables leave the size open, so this is that of generation 2's files.

# Keys are declared empty. `Common.personalised` orders their key pairs, which are then all generated in parallel.
rsa_key = partial(private_key, key="rsa2048")
# A certificate's file that is shrunk to the certificate's size when that is installed.
fitted = partial(transparent, size=LARGEST_CERTIFICATE)

# The two sizes without secure messaging are those of Open eCard's sample eGK.
_BUFFERS = Buffers(2100, 2100, 1033, 1033)
# No chip maker (00), then the card's maker and the operating system's version.
_PRE_ISSUING_DATA = b"\x00" + b"DEVCX" + bytes((1, 0, 0))
_LONGEST_PIN = 12  # The cards check only the minimum length (eGK note 18).
_KNOWN_TO_ALL = {Transport.EMPTY_2: "", Transport.EMPTY_PIN: "", Transport.ZEROS: "0000"}


def roles(*profiles: int) -> Condition:
    """The condition that a card of one of these access profiles has authenticated. The eGK's tables write C.1.2."""
    return any_of(Role(rsa_cv.role_cha(profile)) for profile in profiles)


def in_any_state(table: Table) -> Rules:
    return scoped({Scope(life_cycle=None): table})


def padded(name: str, *, size: int, body: bytes = b"", **attributes: Any) -> TransparentFile:
    """A transparent file. Generation 1 knows no logical end, so all of it can be read."""
    return transparent(name, size=size, body=body.ljust(size, b"\x00"), **attributes)


def trust_anchor(name: str, root: RsaContent) -> PublicKey:
    """A CV root's public key (tables 15 and 59 / 20)."""
    verifies = in_any_state({modes.PSO_VERIFY_RSA_CERTIFICATE: ALWAYS})
    return PublicKey(
        name=name,
        reference=root.chr,
        oid=CA_USAGE,
        key=root.key,
        rules=verifies,
        ca_rules=verifies,
        end_entity_rules=in_any_state({CARD_TO_CARD: ALWAYS}),
    )


@dataclass(frozen=True)
class Common:
    """Declares the shared objects for one card."""

    settings: Generation1Settings
    issuing: Issuing
    administrator: Condition  # who may change EF.DIR and EF.Version

    def descriptive_files(self, versions: Sequence[str], capabilities: bytes = b"") -> list[CardObject]:
        """EF.ATR, EF.GDO and EF.Version (tables 6, 10, 11 / 3, 11, 13). `versions` are EF.Version's first records."""
        card_data = tlv.encode(0x46, _PRE_ISSUING_DATA) + (tlv.encode(0x47, capabilities) if capabilities else b"")
        ef_atr = buffer_sizes(_BUFFERS) + tlv.encode(0x66, card_data)
        # fmt: off
        return [
            transparent("EF.ATR", fid=0x2F01, sfi=0x1D, body=ef_atr, checksum=True, rules=READABLE),
            transparent("EF.GDO", fid=0x2F02, sfi=0x02, body=tlv.encode(0x5A, self.settings.iccsn_bytes),
                        checksum=True, rules=READABLE),
            record_file("EF.Version", Structure.LINEAR_FIXED, fid=0x2F10, sfi=0x10, max_records=4, record_length=5,
                        records=[*map(bytes.fromhex, versions), bytes(5)], **PROTECTED,
                        rules={READ_AND_SEARCH: ALWAYS, modes.UPDATE_RECORD: self.administrator}),
        ]
        # fmt: on

    def directory(self, aid: str, applications: Iterable[Folder], **dimensions: int) -> CardObject:
        """EF.DIR (table 9 / 9 and 96)."""
        templates = application_templates(aid, applications)
        rules: Table = {READ_AND_SEARCH: ALWAYS, (modes.APPEND_RECORD, modes.UPDATE_RECORD): self.administrator}
        # fmt: off
        return record_file("EF.DIR", Structure.LINEAR_VARIABLE, fid=0x2F00, sfi=0x1E, records=templates,
                           **dimensions, **PROTECTED, rules=rules)
        # fmt: on

    def cv_hierarchy(self, ca_name: str) -> list[CardObject]:
        """The CA's CV certificate and the root's public key (tables 7 and 15 / 15 and 20)."""
        certificate = rsa_cv.ca_certificate(self.issuing.source).encode()
        return [
            transparent(f"EF.C.{ca_name}.CS", fid=0x2F04, sfi=0x04, body=certificate, rules=READABLE),
            trust_anchor("PuK.RCA.CS", rsa_cv.root(self.issuing.pki)),
        ]

    def personalised(self, file: TransparentFile, key: PrivateKey, certify: Certify) -> Identity:
        """Order a key pair and its certificate for an empty key and a `fitted` or `padded` file."""

        def install(pair: KeyPair) -> None:
            assert isinstance(pair, RsaPrivateKey)
            key.key, file.body = pair, certify(pair).ljust(len(file.body), b"\x00")
            file.size = len(file.body)

        self.issuing.order("rsa", install)
        return file, key

    def x509_identity(self, kind: CertificateType, holder: Holder, file: TransparentFile, key: PrivateKey) -> Identity:
        """Order a key pair with an X.509 certificate."""
        return self.personalised(file, key, partial(self.issuing.certify, kind, holder, room=LARGEST_CERTIFICATE))

    def cv_identity(self, name_prefix: int, profile: int, file: TransparentFile, key: PrivateKey) -> Identity:
        """Order a key pair with a CV certificate of this access profile, whose CHR is the prefix and the ICCSN."""
        return self.personalised(file, key, partial(self.issuing.certify_rsa_cv, name_prefix, rsa_cv.role_cha(profile)))

    def des_key(self, name: str, *, identifier: int, rules: Rules | Table) -> SymmetricKey:
        enc_key, mac_key = g1_administration.card_keys(self.issuing.pki, name, self.settings.iccsn_bytes)
        return SymmetricKey(
            name=name,
            identifier=identifier,
            algorithm=Algorithm.DES_SESSIONKEY_4SM,
            enc_key=enc_key,
            mac_key=mac_key,
            rules=as_rules(rules),
        )

    def pin(
        self, name: str, secret: str, state: PinState, chosen: Transport | None, usual: Transport, **attributes: Any
    ) -> Password:
        """A PIN in this state. Its transport protection is `chosen`, or `usual` if only `state` asks for one."""
        password = pin(name, self.settings, secret, state, max_length=_LONGEST_PIN, **attributes)
        if kind := chosen or (usual if state is PinState.TRANSPORT else None):
            password.transport, password.secret = kind, self._transport_pin(kind)
        return password

    def system(
        self, profile: str, *, aid: str, rules: Table, children: Iterable[CardObject], **os: Any
    ) -> ObjectSystem:
        self.issuing.deliver()
        root = folder("MF", aid=aid, fid=ROOT_FID, rules=rules, children=children)
        iccsn = self.settings.iccsn_bytes
        # Imported keys last until the next reset.
        return ObjectSystem(
            profile=profile, dialect="health-g1", iccsn=iccsn, buffers=_BUFFERS, cache_slots=0, root=root, **os
        )

    def _transport_pin(self, kind: Transport) -> str:
        if kind is Transport.DERIVED:
            return g1_administration.transport_pin(self.issuing.pki, self.settings.iccsn_bytes)
        return _KNOWN_TO_ALL.get(kind, self.settings.transport_pin)
