"""DF.ESIGN: four keys, each in RSA and ELC. AUTN and ENCV carry a pseudonym, for use with a professional's card."""

from cos.model.access import modes
from cos.model.access.conditions import ALWAYS, Condition
from cos.model.access.modes import Mode
from cos.model.access.rules import Rules
from cos.model.keys import Algorithm
from cos.model.objects import Folder
from profiles.cards.egk.access import AT_HOME, FOLDER, PIN_CH
from profiles.declare import flag_ti, folder
from profiles.generation2 import common
from profiles.generation2.access import AUT_CMS, READ_PUBLIC_KEY, dual
from profiles.generation2.common import AUTHENTICATE, DECIPHER, SIGN
from profiles.generation2.identities import Identities
from profiles.health import holders
from profiles.health.certificates import CH_AUT, CH_AUTN, CH_ENC, CH_ENCV
from profiles.health.contents import ESIGN_AID
from profiles.insured import InsuredData

_AUT = AT_HOME | PIN_CH & flag_ti(12)
_AUTN = AT_HOME | PIN_CH & flag_ti(8) | flag_ti(9)
_ENC = AT_HOME | PIN_CH & flag_ti(13)
_ENCV = AT_HOME | PIN_CH & flag_ti(10) | flag_ti(11)

_REPLACE = (modes.DELETE, modes.ERASE_BINARY, modes.SET_LOGICAL_EOF, modes.UPDATE_BINARY, modes.WRITE_BINARY)


def _rules(read: Condition, use: Mode | tuple[Mode, ...], condition: Condition) -> tuple[Rules, Rules]:
    """Return the rules of a certificate and its key, both of which the CMS may replace."""
    return (
        dual({modes.READ_BINARY: read | AUT_CMS, _REPLACE: AUT_CMS}),
        dual({use: condition, READ_PUBLIC_KEY: ALWAYS, modes.DELETE: AUT_CMS}),
    )


def esign(insured: InsuredData, identities: Identities) -> Folder:
    certified_key = identities.certified_key
    person, pseudonym = holders.insured(insured), holders.pseudonym(insured)
    enc = (dual({modes.READ_BINARY: ALWAYS}), dual({DECIPHER: _ENC, READ_PUBLIC_KEY: ALWAYS}))
    encv = _rules(_ENCV, DECIPHER, _ENCV)
    # fmt: off
    elc = [
        *certified_key("CH.AUT.E256", CH_AUT, person, file=(0xC504, 0x04, 1900), identifier=0x04,
                       algorithms=[Algorithm.SIGN_ECDSA], rules=_rules(ALWAYS, SIGN, _AUT)),
        *certified_key("CH.AUTN.E256", CH_AUTN, pseudonym, file=(0xC50B, 0x0B, 1900), identifier=0x0B,
                       algorithms=[Algorithm.SIGN_ECDSA], rules=_rules(_AUTN, SIGN, _AUTN)),
        *certified_key("CH.ENC.E256", CH_ENC, person, file=(0xC205, 0x05, 1900), identifier=0x05,
                       algorithms=[Algorithm.ELC_SHARED_SECRET_CALCULATION], rules=enc),
        *certified_key("CH.ENCV.E256", CH_ENCV, pseudonym, file=(0xC50C, 0x0C, 1900), identifier=0x0C,
                       algorithms=[Algorithm.ELC_SHARED_SECRET_CALCULATION], rules=encv),
    ]
    rsa = [
        *certified_key("CH.AUT.R2048", CH_AUT, person, file=(0xC500, 0x01, 1900), identifier=0x02,
                       algorithms=common.RSA_AUTHENTICATION, rules=_rules(ALWAYS, AUTHENTICATE, _AUT)),
        *certified_key("CH.AUTN.R2048", CH_AUTN, pseudonym, file=(0xC509, 0x09, 1900), identifier=0x06,
                       algorithms=[Algorithm.RSA_CLIENT_AUTHENTICATION, Algorithm.SIGN_PSS],
                       rules=_rules(_AUTN, AUTHENTICATE, _AUTN)),
        *certified_key("CH.ENC.R2048", CH_ENC, person, file=(0xC200, 0x02, 1900), identifier=0x03,
                       algorithms=[Algorithm.RSA_DECIPHER_OAEP], rules=enc),
        *certified_key("CH.ENCV.R2048", CH_ENCV, pseudonym, file=(0xC50A, 0x0A, 1900), identifier=0x07,
                       algorithms=[Algorithm.RSA_DECIPHER_OAEP], rules=encv),
    ]
    # fmt: on
    return folder("DF.ESIGN", aid=ESIGN_AID, rules=dual(FOLDER), children=rsa + elc)
