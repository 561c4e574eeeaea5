"""DF.ESIGN (6.4) and DF.CIA_ESIGN (6.5)."""

from functools import partial

from cos.model.access.conditions import ALWAYS, SM_CMD_ENC, SM_RSP_ENC, Condition
from cos.model.access.modes import READ_BINARY, UPDATE_BINARY
from cos.model.keys import Algorithm
from cos.model.objects import Folder
from profiles.cards.egk_g1.access import CMS, ENVIRONMENTS, PRESCRIPTIONS, holder_with
from profiles.cards.egk_g1.hca import display_message
from profiles.declare import Table, folder, transparent
from profiles.generation1 import common
from profiles.generation1.common import AUTHENTICATE, DECIPHER, READABLE, Common, padded, roles
from profiles.health import holders
from profiles.health.certificates import CH_AUT, CH_AUTN, CH_ENC, CH_ENCV
from profiles.health.contents import ESIGN_AID
from profiles.insured import InsuredData

# The tables leave a certificate file's size open. This size leaves room for larger replacements.
certificate_file = partial(padded, size=common.LARGEST_CERTIFICATE)
key_in_all_environments = partial(common.rsa_key, environments=ENVIRONMENTS)

_CIA_INFO = bytes.fromhex("3015 020101 030100 A60D 0C0B") + b"DIN V 66291"


def esign(card: Common, insured: InsuredData) -> Folder:
    """Table 34."""
    person, pseudonym = holders.insured(insured), holders.pseudonym(insured)
    public: Table = {READ_BINARY: ALWAYS, UPDATE_BINARY: CMS}
    uses_autn = holder_with(1) | roles(2, 3, 4, 5, 6, 8, 9)
    # fmt: off
    files = [  # Tables 35 to 38; the display message is table 39
        certificate_file("EF.C.CH.AUT", fid=0xC500, sfi=0x01, rules=public),
        certificate_file("EF.C.CH.AUTN", fid=0xC509, sfi=0x09, rules=_private(uses_autn)),
        certificate_file("EF.C.CH.ENC", fid=0xC200, sfi=0x02, rules=public),
        certificate_file("EF.C.CH.ENCV", fid=0xC50A, sfi=0x0A, rules=_private(PRESCRIPTIONS)),
    ]
    keys = [  # Tables 40 to 43
        key_in_all_environments("PrK.CH.AUT", identifier=0x02, algorithms=common.AUTHENTICATING,
                                rules={AUTHENTICATE: holder_with(1, 2, 3, 4, 5, 6, 9)}),
        key_in_all_environments("PrK.CH.AUTN", identifier=0x06,
                                algorithms=[Algorithm.RSA_CLIENT_AUTHENTICATION], rules={AUTHENTICATE: uses_autn}),
        key_in_all_environments("PrK.CH.ENC", identifier=0x03, algorithms=common.DECIPHERING,
                                rules={DECIPHER: holder_with(1, 2, 3, 4, 5, 6)}),
        key_in_all_environments("PrK.CH.ENCV", identifier=0x07, algorithms=common.DECIPHERING,
                                rules={DECIPHER: PRESCRIPTIONS}),
    ]
    # fmt: on
    contents = [(CH_AUT, person), (CH_AUTN, pseudonym), (CH_ENC, person), (CH_ENCV, pseudonym)]
    for (kind, holder), file, key in zip(contents, files, keys, strict=True):
        card.x509_identity(kind, holder, file, key)
    return folder("DF.ESIGN", aid=ESIGN_AID, rules={}, children=[*files, display_message(), *keys])


def cia_esign() -> Folder:
    """Tables 44 and 45."""
    info = transparent("EF.CIA_Info", fid=0x5032, sfi=0x12, body=_CIA_INFO, checksum=True, rules=READABLE)
    return folder("DF.CIA_ESIGN", aid="E828BD080F" + ESIGN_AID, rules={}, children=[info])


def _private(readers: Condition) -> Table:
    return {READ_BINARY: readers | CMS & SM_RSP_ENC, UPDATE_BINARY: CMS & SM_CMD_ENC}
