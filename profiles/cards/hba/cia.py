"""DF.CIA.QES and DF.CIA.ESIGN, which describe those two applications to PKCS#15 clients."""

from dataclasses import replace

from cos.model.access import modes
from cos.model.access.conditions import ALWAYS
from cos.model.files import TransparentFile
from cos.model.objects import Folder
from profiles.cards.hba.applications import QES_AID
from profiles.declare import folder, transparent
from profiles.generation2.access import dual
from profiles.health.cia import ECDSA, ELC_CIPHER, RSA_OAEP, RSA_PKCS1, RSA_PSS, Application, KeyEntry, object_directory
from profiles.health.contents import ESIGN_AID

_CIA_AID_PREFIX = "E828BD080F"
_AOD, _PRKD, _CD = 0x5034, 0x5035, 0x5038


def cia_qes(described: Folder) -> Folder:
    """The description of DF.QES."""
    application = Application(
        label="Qualified Signature Application",
        aid=bytes.fromhex(QES_AID),
        mechanisms={RSA_PSS: 1, ECDSA: 2},
        pin="QES",
        pin_reference=0x81,
        auth_id=0x03,
        keys=[KeyEntry("HP.QES", 0x84, 0xC000, (RSA_PSS,)), KeyEntry("HP.QES", 0x86, 0xC006, (ECDSA,))],
        qualified=True,
    )
    return _cia("DF.CIA.QES", application, described)


def cia_esign(described: Folder) -> Folder:
    """The description of DF.ESIGN."""
    application = Application(
        label="ESIGN Application",
        aid=bytes.fromhex(ESIGN_AID),
        mechanisms={RSA_PSS: 1, RSA_PKCS1: 2, RSA_OAEP: 5, ECDSA: 6, ELC_CIPHER: 7},
        pin="CH",
        pin_reference=0x01,
        auth_id=0x02,
        keys=[
            KeyEntry("HP.AUT", 0x82, 0xC500, (RSA_PSS, RSA_PKCS1), authenticates=True),
            KeyEntry("HP.ENC", 0x83, 0xC200, (RSA_OAEP,)),
            KeyEntry("HP.SIG", 0x84, 0xC000, (RSA_PSS,)),
            KeyEntry("HP.AUT", 0x86, 0xC506, (ECDSA,)),
            KeyEntry("HP.ENC", 0x85, 0xC205, (ELC_CIPHER,)),
            KeyEntry("HP.SIG", 0x87, 0xC007, (ECDSA,)),
        ],
    )
    return _cia("DF.CIA.ESIGN", application, described)


def _cia(name: str, application: Application, described: Folder) -> Folder:
    """Build a CIA folder that lists the keys which the `described` folder has, including empty ones."""
    present = [key for key in application.keys if described.child("fid", key.certificate_fid, TransparentFile)]
    application = replace(application, keys=present)
    readable = dual({modes.READ_BINARY: ALWAYS})
    files = (
        ("EF.CIA.CIAInfo", 0x5032, 0x12, application.info()),
        ("EF.OD", 0x5031, 0x11, object_directory(passwords=_AOD, private_keys=_PRKD, certificates=_CD)),
        ("EF.AOD", _AOD, 0x14, application.passwords()),
        ("EF.PrKD", _PRKD, 0x15, application.private_keys()),
        ("EF.CD", _CD, 0x16, application.certificates()),
    )
    return folder(
        name,
        aid=_CIA_AID_PREFIX + application.aid.hex(),
        rules=dual({modes.GET_RANDOM: ALWAYS}),
        children=[
            transparent(file, fid=fid, sfi=sfi, body=body, checksum=True, rules=readable)
            for file, fid, sfi, body in files
        ],
    )
