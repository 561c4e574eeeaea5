"""DF.ESIGN (6.4) and DF.CIA_ESIGN (6.5)."""

from functools import partial

from cos.model.access.conditions import ALWAYS, SM_CMD_ENC, SM_RSP_ENC, Condition
from cos.model.access.modes import READ_BINARY, UPDATE_BINARY
from cos.model.keys import Algorithm
from cos.model.objects import Folder
from profiles.cards.egk_g1.access import CMS, ENVIRONMENTS, PRESCRIPTIONS, holder_with
from profiles.cards.egk_g1.hca import display_message
from profiles.declare import Table, folder, private_key, transparent
from profiles.generation1 import common
from profiles.generation1.common import AUTHENTICATE, DECIPHER, READABLE, padded, roles
from profiles.health import holders
from profiles.health.certificates import CH_AUT, CH_AUTN, CH_ENC, CH_ENCV
from profiles.health.contents import ESIGN_AID
from profiles.health.issuing import Issuing
from profiles.insured import InsuredData

# The tables leave the size open. This one has room for the certificates that replace the first.
certificate_file = partial(padded, size=1900)
key_in_all_environments = partial(private_key, environments=ENVIRONMENTS)

_CIA_INFO = bytes.fromhex("3015 020101 030100 A60D 0C0B") + b"DIN V 66291"


def esign(insured: InsuredData, issuing: Issuing) -> Folder:
    """Table 34."""
    person, pseudonym = holders.insured(insured), holders.pseudonym(insured)
    aut, enc = (issuing.rsa(kind, person) for kind in (CH_AUT, CH_ENC))
    autn, encv = (issuing.rsa(kind, pseudonym) for kind in (CH_AUTN, CH_ENCV))
    public: Table = {READ_BINARY: ALWAYS, UPDATE_BINARY: CMS}
    uses_autn = holder_with(1) | roles(2, 3, 4, 5, 6, 8, 9)
    # fmt: off
    return folder("DF.ESIGN", aid=ESIGN_AID, rules={}, children=[
        # Tables 35 to 39
        certificate_file("EF.C.CH.AUT", fid=0xC500, sfi=0x01, body=aut.certificate, rules=public),
        certificate_file("EF.C.CH.AUTN", fid=0xC509, sfi=0x09, body=autn.certificate, rules=_private(uses_autn)),
        certificate_file("EF.C.CH.ENC", fid=0xC200, sfi=0x02, body=enc.certificate, rules=public),
        certificate_file("EF.C.CH.ENCV", fid=0xC50A, sfi=0x0A, body=encv.certificate, rules=_private(PRESCRIPTIONS)),
        display_message(),
        # Tables 40 to 43
        key_in_all_environments("PrK.CH.AUT", identifier=0x02, key=aut.key, algorithms=common.AUTHENTICATING,
                                rules={AUTHENTICATE: holder_with(1, 2, 3, 4, 5, 6, 9)}),
        key_in_all_environments("PrK.CH.AUTN", identifier=0x06, key=autn.key,
                                algorithms=[Algorithm.RSA_CLIENT_AUTHENTICATION], rules={AUTHENTICATE: uses_autn}),
        key_in_all_environments("PrK.CH.ENC", identifier=0x03, key=enc.key, algorithms=common.DECIPHERING,
                                rules={DECIPHER: holder_with(1, 2, 3, 4, 5, 6)}),
        key_in_all_environments("PrK.CH.ENCV", identifier=0x07, key=encv.key, algorithms=common.DECIPHERING,
                                rules={DECIPHER: PRESCRIPTIONS}),
    ])
    # fmt: on


def cia_esign() -> Folder:
    """Tables 44 and 45."""
    info = transparent("EF.CIA_Info", fid=0x5032, sfi=0x12, body=_CIA_INFO, checksum=True, rules=READABLE)
    return folder("DF.CIA_ESIGN", aid="E828BD080F" + ESIGN_AID, rules={}, children=[info])


def _private(readers: Condition) -> Table:
    return {READ_BINARY: readers | CMS & SM_RSP_ENC, UPDATE_BINARY: CMS & SM_CMD_ENC}
