"""DF.QES: complete (7.1), or awaiting completion (7.7)."""

from collections.abc import Iterable

from cos.crypto.rsa import RsaPrivateKey
from cos.model.access import modes
from cos.model.access.conditions import ALWAYS, Aut, Condition, Role
from cos.model.access.rules import Rules, Scope
from cos.model.keys import Algorithm, PrivateKey
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject, Folder
from cos.model.passwords import Password, Transport
from profiles.cards.egk_g1.access import ENVIRONMENTS
from profiles.cards.egk_g1.esign import certificate_file, key_in_all_environments
from profiles.cards.egk_g1.settings import EgkG1Settings, Qes
from profiles.declare import Table, any_of, folder, pwd, scoped, transparent
from profiles.generation1 import common
from profiles.generation1.common import READABLE, Common, fitted, in_any_state
from profiles.generation1.completion import (
    PUK_DIGITS,
    QES_AID,
    TRANSPORT_PIN_DIGITS,
    ApplicationData,
    QesChannel,
    QesKey,
    QesPuk,
)
from profiles.health import holders
from profiles.health.certificates import CH_QES
from profiles.insured import InsuredData
from profiles.pki.authorities import g1_administration, rsa_cv, zda
from profiles.pki.cv import holder_name

_AID = QES_AID.hex()
_SIGNS: Table = {common.SIGN: pwd("PIN.QES")}


def qes(card: Common, settings: EgkG1Settings, insured: InsuredData) -> Folder:
    pin = _pin(card, settings)
    if settings.qes is Qes.PENDING:
        return _pending(card, settings, pin)
    # Tables 46, 47 and 49
    file, key = fitted("EF.C.CH.QES", fid=0xC000, sfi=0x10, rules=READABLE), _signature_key(_SIGNS)
    card.x509_identity(CH_QES, holders.insured(insured), file, key)
    return folder("DF.QES", aid=_AID, rules={}, children=[file, pin, key])


def _pin(card: Common, settings: EgkG1Settings) -> Password:
    """PIN.QES (table 48). Until DF.QES is completed, the holder may set it without the old PIN (note 72)."""
    change = modes.CHANGE_REFERENCE_DATA
    pin = card.pin(
        "PIN.QES",
        settings.qes_pin,
        settings.qes_pin_state,
        settings.qes_transport,
        Transport.TRANSPORT_PIN,
        identifier=0x01,
        start_ssec=dict.fromkeys(ENVIRONMENTS, 1),
        rules=_by_state(after={**common.PIN_USE, change.only(p1=0): ALWAYS}, before={change.only(p1=1): ALWAYS}),
    )
    if settings.qes_puk is QesPuk.NONE:
        pin.puk, pin.puk_uses = "", 0
    elif settings.qes_puk is QesPuk.DERIVED:
        pin.puk = g1_administration.puk(card.issuing.pki, settings.iccsn_bytes)
    return pin


def _signature_key(rules: Rules | Table) -> PrivateKey:
    return key_in_all_environments("PrK.CH.QES", identifier=0x04, algorithms=common.SIGNING, rules=rules)


def _pending(card: Common, settings: EgkG1Settings, pin: Password) -> Folder:
    offer = ApplicationData(
        zda.IDENTIFIER.encode(), settings.qes_channels, settings.qes_key, pin.transport, settings.qes_puk
    )
    service = _service(settings.qes_channels)
    is_sealed = settings.qes_key is QesKey.CERTIFICATE
    # fmt: off
    # Table 51
    description = transparent("EF.ASD", fid=0xD00A, sfi=0x0A, body=offer.encode(), checksum=True,
                              rules=_by_state(before=READABLE, after={}))
    # Table 54, with the SFI of table 47, by which signature applications read the file
    file = certificate_file("EF.C.CH.QES", fid=0xC000, sfi=0x10,
                            rules=in_any_state({**READABLE, modes.UPDATE_BINARY: service}))
    # fmt: on
    key_export: Table = {} if is_sealed else {modes.GENERATE_ASYMMETRIC_KEY_PAIR: service}
    key = _signature_key(_by_state(before=key_export, after=_SIGNS))  # table 57

    def seal(pair: RsaPrivateKey) -> bytes:
        return zda.seal(card.issuing.source, settings.iccsn, pair.public) if is_sealed else b""

    if settings.qes_key is not QesKey.NOT_AVAILABLE:
        card.personalised(file, key, seal)
    children = [description, file, pin, key, *_channel_keys(card, settings)]
    if offer.has_verification_data:
        children.append(_verification_data(settings, pin, service))
    rules = _by_state(before={modes.ACTIVATE: service}, after={modes.ACTIVATE: ALWAYS})  # table 50
    return folder("DF.QES", aid=_AID, life_cycle=LifeCycle.DEACTIVATED, rules=rules, children=children)


def _service(channels: Iterable[QesChannel]) -> Condition:
    terms = (Aut("SK.Admin") if channel is QesChannel.SYMMETRIC else Role(zda.SERVICE_CHA) for channel in channels)
    return any_of(dict.fromkeys(terms))


def _verification_data(settings: EgkG1Settings, pin: Password, service: Condition) -> CardObject:
    """EF.BVD (table 53), which holds the PUK and the transport PIN for the certification service."""
    puk = pin.puk.encode() if settings.qes_puk is QesPuk.RANDOM else bytes(PUK_DIGITS)
    first_pin = pin.secret.encode() if pin.transport is Transport.TRANSPORT_PIN else bytes(TRANSPORT_PIN_DIGITS)
    rules = _by_state(before={modes.READ_BINARY: service}, after={modes.DELETE: ALWAYS})
    return transparent("EF.BVD", fid=0xD00B, sfi=0x0B, body=puk + first_pin, checksum=True, rules=rules)


def _channel_keys(card: Common, settings: EgkG1Settings) -> list[CardObject]:
    """Return the keys and certificates that the offered channels need, and no others (N37, N38, N41 to N43)."""
    channels, issuing = set(settings.qes_channels), card.issuing
    keys: list[CardObject] = []
    if QesChannel.SYMMETRIC in channels:  # table 60
        keys.append(card.des_key("SK.Admin", identifier=0x09, rules=in_any_state({modes.MUTUAL_AUTHENTICATE: ALWAYS})))
    if channels & {QesChannel.OWN_KEY_OWN_ROOT, QesChannel.CARD_KEY_OWN_ROOT}:  # table 59
        keys.append(common.trust_anchor("PuK.RCA-ZDA.CS", rsa_cv.root(issuing.pki, zda.AUTHORITY)))
    if QesChannel.OWN_KEY_OWN_ROOT in channels:  # tables 55, 56 and 58; the sizes leave no room for the tag 7F21
        name = holder_name(0x88, settings.iccsn_bytes)
        ca = rsa_cv.ca_certificate(issuing.source, zda.AUTHORITY)

        def certify(pair: RsaPrivateKey) -> bytes:
            return rsa_cv.certify(issuing.source, name, pair.public, rsa_cv.role_cha(0), zda.AUTHORITY).value

        # fmt: off
        keys += [
            transparent("EF.CVC.ZDA_eGK.CS", fid=0xCC02, sfi=0x04, body=ca.value, rules=in_any_state(READABLE)),
            *card.personalised(
                fitted("EF.CVC.ZDA_eGK.AUT", fid=0xCC01, sfi=0x03, rules=in_any_state(READABLE)),
                key_in_all_environments("PrK.eGK.ZDA_AUT", identifier=0x08, algorithms=[Algorithm.RSA_SESSIONKEY_4SM],
                                        rules=in_any_state({common.CARD_TO_CARD: ALWAYS})),
                certify),
        ]
        # fmt: on
    return keys


def _by_state(*, before: Table, after: Table) -> Rules:
    """Return the rules before the completion, while DF.QES is deactivated, and after it."""
    return scoped({Scope(life_cycle=LifeCycle.DEACTIVATED): before, Scope(): after})
