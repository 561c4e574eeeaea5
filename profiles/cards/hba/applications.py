"""The HBA's applications HPA, QES, ESIGN and AUTO."""

from cos.model.access import modes
from cos.model.access.conditions import ALWAYS
from cos.model.keys import Algorithm
from cos.model.objects import DF_SPECIFIC, Folder
from cos.model.passwords import Password, Transport
from cos.wire import tlv
from profiles.cards.hba.settings import HbaSettings
from profiles.declare import Table, flag_ti, folder, private_key, pwd, sm_mac, transparent
from profiles.generation2 import common
from profiles.generation2.access import AUT_CMS, AUT_CUP, CONTACTS_ONLY, READ_PUBLIC_KEY, dual
from profiles.generation2.common import AUTHENTICATE, DECIPHER, SIGN
from profiles.generation2.identities import Identities
from profiles.health.certificates import HP_AUT, HP_ENC, HP_QES
from profiles.health.contents import ESIGN_AID
from profiles.health.holders import Holder
from profiles.health.pins import PUK_USES, pin

ADMIN = AUT_CMS | AUT_CUP
PIN_CH = pwd("PIN.CH")
QES_AID = "D27600006601"

_PIN_QES = 0x01
_QES_ENVIRONMENTS = (1, 2)  # SE 2 is for signing in batches, over channels to a card terminal and a connector
_USER_AUTHENTICATION = b"\x08"  # ISO 7816-4, usage qualifier
_WRITE = (modes.UPDATE_BINARY, modes.WRITE_BINARY, modes.ERASE_BINARY, modes.SET_LOGICAL_EOF)


def hpa() -> Folder:
    rules = dual({modes.READ_BINARY: ALWAYS, _WRITE: PIN_CH})
    data = transparent("EF.HPD", fid=0xD001, sfi=0x01, size=2048, transaction_mode=True, checksum=True, rules=rules)
    return folder("DF.HPA", aid="D27600014602", rules=dual(common.FOLDER), children=[data])


def qes(settings: HbaSettings, identities: Identities, holder: Holder) -> Folder:
    pin_sender, signature_application = sm_mac(flag_ti(54)), sm_mac(flag_ti(55))
    readable = dual({modes.READ_BINARY: ALWAYS}, se2={modes.READ_BINARY: CONTACTS_ONLY | signature_application})
    signs = dual({SIGN: pwd("PIN.QES"), READ_PUBLIC_KEY: ALWAYS}, se2={SIGN: pwd("PIN.QES") & signature_application})
    remote_pin: Table = {
        (modes.CHANGE_REFERENCE_DATA.only(p1=0), modes.RESET_RETRY_COUNTER.only(p1=1), modes.VERIFY): pin_sender,
        modes.GET_PIN_STATUS: signature_application,
    }
    certified_key = identities.certified_key
    # fmt: off
    return folder("DF.QES", aid=QES_AID, rules=dual(common.FOLDER), children=[
        pin("PIN.QES", settings, settings.qes_pin, settings.qes_pin_state, identifier=_PIN_QES,
            start_ssec=dict.fromkeys(_QES_ENVIRONMENTS, settings.qes_signatures),
            rules=dual(common.PIN_WITHOUT_RESET, se2=remote_pin)),
        transparent("EF.SSEC", fid=0xD005, sfi=0x05, body=_signature_counters(settings.qes_signatures),
                    checksum=True, rules=readable),
        *certified_key("HP.QES.R2048", HP_QES, holder, file=(0xC000, 0x10, 1900), identifier=0x04,
                       algorithms=[Algorithm.SIGN_PSS], environments=_QES_ENVIRONMENTS, rules=(readable, signs)),
        *certified_key("HP.QES.E256", HP_QES, holder, file=(0xC006, 0x06, 3000), identifier=0x06,
                       algorithms=[Algorithm.SIGN_ECDSA], environments=_QES_ENVIRONMENTS, rules=(readable, signs)),
    ])
    # fmt: on


def esign(identities: Identities, holder: Holder) -> Folder:
    """DF.ESIGN. Its two SIG keys are an option of the issuer, and are empty as on gematik's test card."""
    renewable = dual(
        {modes.READ_BINARY: ALWAYS | ADMIN, (modes.DELETE, modes.SET_LOGICAL_EOF, modes.WRITE_BINARY): ADMIN}
    )
    signs, authenticates, deciphers = (
        dual({use: PIN_CH, READ_PUBLIC_KEY: ALWAYS | ADMIN, modes.DELETE: ADMIN})
        for use in (SIGN, AUTHENTICATE, DECIPHER)
    )
    certified_key = identities.certified_key
    # fmt: off
    return folder("DF.ESIGN", aid=ESIGN_AID, rules=dual(common.FOLDER), children=[
        *certified_key("HP.AUT.R2048", HP_AUT, holder, file=(0xC500, 0x01, 1900), identifier=0x02,
                       algorithms=common.RSA_AUTHENTICATION, rules=(renewable, authenticates)),
        *certified_key("HP.ENC.R2048", HP_ENC, holder, file=(0xC200, 0x02, 1900), identifier=0x03,
                       algorithms=[Algorithm.RSA_DECIPHER_OAEP], rules=(renewable, deciphers)),
        *certified_key("HP.AUT.E256", HP_AUT, holder, file=(0xC506, 0x06, 3000), identifier=0x06,
                       algorithms=[Algorithm.SIGN_ECDSA], rules=(renewable, signs)),
        *certified_key("HP.ENC.E256", HP_ENC, holder, file=(0xC205, 0x05, 3000), identifier=0x05,
                       algorithms=[Algorithm.ELC_SHARED_SECRET_CALCULATION], rules=(renewable, deciphers)),
        *certified_key("HP.SIG.R2048", None, holder, file=(0xC000, 0x10, 3000), identifier=0x04,
                       algorithms=[Algorithm.SIGN_PSS], rules=(renewable, signs)),
        *certified_key("HP.SIG.E256", None, holder, file=(0xC007, 0x07, 3000), identifier=0x07,
                       algorithms=[Algorithm.SIGN_ECDSA], rules=(renewable, signs)),
    ])
    # fmt: on


def auto(settings: HbaSettings) -> Folder:
    """DF.AUTO, for an organisation's own authentication. Its PINs, key and certificates are all empty."""
    officer = pwd("PIN.SO")
    pin_rules = dual({**common.PIN_WITHOUT_RESET, modes.CHANGE_REFERENCE_DATA.only(p1=1): ALWAYS})
    file_rules = dual({modes.READ_BINARY: ALWAYS, (*_WRITE, modes.DELETE): officer})
    # fmt: off
    return folder("DF.AUTO", aid="D27600014603", rules=dual(common.FOLDER), children=[
        Password(name="PIN.AUTO", identifier=0x01, secret="", min_length=5, transport=Transport.EMPTY_PIN,
                 puk=settings.puk, puk_uses=PUK_USES, rules=pin_rules),
        Password(name="PIN.SO", identifier=0x03, secret="", transport=Transport.EMPTY_PIN,
                 puk=settings.puk, puk_uses=PUK_USES, rules=pin_rules),
        transparent("EF.C.HP.AUTO1.R3072", fid=0xE001, sfi=0x01, size=3000, transaction_mode=True, rules=file_rules),
        transparent("EF.C.HP.AUTO2.R3072", fid=0xE002, sfi=0x02, size=3000, transaction_mode=True, rules=file_rules),
        private_key("PrK.HP.AUTO.R3072", identifier=0x02, key="rsa3072", algorithms=common.RSA_AUTHENTICATION,
                    rules=dual({AUTHENTICATE: pwd("PIN.AUTO"), READ_PUBLIC_KEY: ALWAYS, modes.DELETE: officer})),
    ])
    # fmt: on


def _signature_counters(signatures: int) -> bytes:
    """EF.SSEC tells a signature application how many signatures one entry of the PIN allows, for each SE."""
    authentication = tlv.encode(
        0xA4,
        tlv.encode(0x82, bytes.fromhex(QES_AID)),
        tlv.encode(0x83, bytes([DF_SPECIFIC | _PIN_QES])),
        tlv.encode(0x95, _USER_AUTHENTICATION),
        tlv.encode(0xC0, bytes([signatures])),
    )
    return tlv.encode(0x7B, *(tlv.encode(0x80, bytes([se])) + authentication for se in _QES_ENVIRONMENTS))
