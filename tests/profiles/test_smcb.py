"""Expected values are written out from gemSpec_SMC-B_ObjSys_G2.1 4.2.0, whose clauses the comments name."""

from functools import reduce
from operator import xor

import pytest

from cos.model.access.rules import Interface
from cos.model.files import RecordFile, TransparentFile
from cos.model.keys import PrivateKey, PublicKey, SymmetricKey
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject
from cos.model.passwords import Password
from cos.wire import tlv
from profiles.errors import ProfileError
from tests.support.cards import fresh, ok, pin_block, send
from vcard import Card
from vcard.errors import VcardError

ESIGN = "00A4040C0AA000000167455349474E"
CMS = "SmMac(SK.CMS.AES128) OR SmMac(SK.CMS.AES256) OR SmMac(flagCMS.8)"
ADMIN = CMS + " OR SmMac(SK.CUP.AES128) OR SmMac(SK.CUP.AES256) OR SmMac(flagCMS.10)"
CMS_WITH_DATA, ADMIN_WITH_DATA = f"({CMS}) AND SmCmdEnc", f"({ADMIN}) AND SmCmdEnc"
PIN = "PWD(PIN.SMC)"

# name: FID, SFI, size, logical end (None: that of the content), transaction mode, checksum
FILES = {
    "MF/EF.ATR": (0x2F01, 0x1D, 134, 134, True, True),
    "MF/EF.GDO": (0x2F02, 0x02, 12, 12, False, True),
    "MF/EF.Version2": (0x2F11, 0x11, 60, None, True, True),
    "MF/EF.C.CA_SMC.CS.R2048": (0x2F04, 0x04, 331, 331, False, False),
    "MF/EF.C.CA_SMC.CS.E256": (0x2F07, 0x07, 220, 220, True, False),
    "MF/EF.C.SMC.AUTR_CVC.R2048": (0x2F03, 0x03, 341, 341, False, False),
    "MF/EF.C.SMC.AUTR_CVC.E256": (0x2F06, 0x06, 222, 222, True, False),
    "MF/EF.C.SMC.AUTD_RPE_CVC.E256": (0x2F09, 0x09, 222, 222, True, False),
    "MF/DF.ESIGN/EF.C.HCI.OSIG.R2048": (0xC000, 0x10, 1900, None, True, False),
    "MF/DF.ESIGN/EF.C.HCI.AUT.R2048": (0xC500, 0x01, 1900, None, True, False),
    "MF/DF.ESIGN/EF.C.HCI.ENC.R2048": (0xC200, 0x02, 1900, None, True, False),
    "MF/DF.ESIGN/EF.C.HCI.OSIG.E256": (0xC007, 0x07, 3000, None, True, False),
    "MF/DF.ESIGN/EF.C.HCI.AUT.E256": (0xC506, 0x06, 3000, None, True, False),
    "MF/DF.ESIGN/EF.C.HCI.ENC.E256": (0xC205, 0x05, 3000, None, True, False),
}
PRIVATE_KEYS = {
    "MF/PrK.SMC.AUTR_CVC.R2048": (0x10, "rsaRoleAuthentication rsaSessionkey4SM rsaSessionkey4TC"),
    "MF/PrK.SMC.AUTR_CVC.E256": (0x06, "elcRoleAuthentication"),
    "MF/PrK.SMC.AUTD_RPE_CVC.E256": (0x09, "elcSessionkey4SM elcAsynchronAdmin"),
    "MF/DF.ESIGN/PrK.HCI.OSIG.R2048": (0x04, "signPSS"),
    "MF/DF.ESIGN/PrK.HCI.AUT.R2048": (0x02, "rsaClientAuthentication signPKCS1_V1_5 signPSS"),
    "MF/DF.ESIGN/PrK.HCI.ENC.R2048": (0x03, "rsaDecipherOaep rsaDecipherPKCS1_V1_5"),
    "MF/DF.ESIGN/PrK.HCI.OSIG.E256": (0x07, "signECDSA"),
    "MF/DF.ESIGN/PrK.HCI.AUT.E256": (0x06, "signECDSA"),
    "MF/DF.ESIGN/PrK.HCI.ENC.E256": (0x05, "elcSharedSecretCalculation"),
}
SYMMETRIC_KEYS = {
    "SK.CMS.AES128": (0x14, 16),
    "SK.CMS.AES256": (0x18, 32),
    "SK.CUP.AES128": (0x03, 16),
    "SK.CUP.AES256": (0x04, 32),
}

KEY = {"GENERATE ASYMMETRIC KEY PAIR P1=81": "ALWAYS", "DELETE": ADMIN}
SIGN = {**KEY, "PSO COMPUTE DIGITAL SIGNATURE": PIN}
ANCHOR = {"PSO VERIFY CERTIFICATE": "ALWAYS", "DELETE P1=21": ADMIN_WITH_DATA}
RULES = {
    "MF": {"FINGERPRINT": "ALWAYS", "GET RANDOM": "ALWAYS", "LOAD APPLICATION": CMS_WITH_DATA},
    "DF.ESIGN": {"GET RANDOM": "ALWAYS", "LOAD APPLICATION": CMS_WITH_DATA},
    "EF.ATR": {"READ BINARY": "ALWAYS", "WRITE BINARY": "ALWAYS"},
    "EF.DIR": {
        "READ RECORD": "ALWAYS",
        "SEARCH RECORD": "ALWAYS",
        "APPEND RECORD": CMS_WITH_DATA,
        "UPDATE RECORD": CMS_WITH_DATA,
        "DELETE RECORD": CMS,
    },
    "EF.GDO": {"READ BINARY": "ALWAYS"},
    "EF.Version2": {"READ BINARY": "ALWAYS", "UPDATE BINARY": CMS_WITH_DATA, "SET LOGICAL EOF": CMS},
    "EF.C.CA_SMC.CS.R2048 EF.C.SMC.AUTR_CVC.R2048": {"READ BINARY": "ALWAYS", "DELETE": ADMIN},
    "EF.C.CA_SMC.CS.E256 EF.C.SMC.AUTR_CVC.E256 EF.C.SMC.AUTD_RPE_CVC.E256": {
        "READ BINARY": "ALWAYS",
        "UPDATE BINARY": ADMIN_WITH_DATA,
        "DELETE": ADMIN,
    },
    "PIN.SMC": {
        "CHANGE REFERENCE DATA P1=00": "ALWAYS",
        "GET PIN STATUS": "ALWAYS",
        "RESET RETRY COUNTER P1=00": "ALWAYS",
        "RESET RETRY COUNTER P1=01": "ALWAYS",
        "VERIFY": "ALWAYS",
    },
    "PrK.SMC.AUTR_CVC.R2048": {**KEY, "INTERNAL AUTHENTICATE": PIN, "EXTERNAL AUTHENTICATE": "ALWAYS"},
    "PrK.SMC.AUTR_CVC.E256": {**KEY, "INTERNAL AUTHENTICATE": PIN},
    "PrK.SMC.AUTD_RPE_CVC.E256": {**KEY, "GENERAL AUTHENTICATE": "ALWAYS"},
    "PuK.RCA.CS.R2048": {"PSO VERIFY RSA CERTIFICATE": "ALWAYS", "DELETE P1=21": ADMIN_WITH_DATA},
    "PuK.RCA.CS.E256 PuK.RCA.ADMINCMS.CS.E256": ANCHOR,
    " ".join(SYMMETRIC_KEYS): {"EXTERNAL AUTHENTICATE": "ALWAYS", "GENERAL AUTHENTICATE": "ALWAYS", "DELETE": ADMIN},
    " ".join(name for name in FILES if "HCI" in name): {
        "READ BINARY": "ALWAYS",
        "DELETE": ADMIN,
        "SET LOGICAL EOF": ADMIN,
        "WRITE BINARY": ADMIN_WITH_DATA,
    },
    "PrK.HCI.OSIG.R2048 PrK.HCI.OSIG.E256": SIGN,
    "PrK.HCI.AUT.R2048 PrK.HCI.AUT.E256": {**SIGN, "INTERNAL AUTHENTICATE": PIN},
    "PrK.HCI.ENC.R2048 PrK.HCI.ENC.E256": {**KEY, "PSO DECIPHER": PIN, "PSO TRANSCIPHER": PIN},
}
RULES_BY_NAME = {name.split("/")[-1]: table for names, table in RULES.items() for name in names.split()}


@pytest.fixture
def card():
    return fresh("smcb")


def written_out(rules):
    ((scope, table),) = rules.tables.items()
    assert scope == (Interface.CONTACT, LifeCycle.ACTIVE, 1)
    return {str(mode): str(condition) for mode, condition in table.items()}


def test_it_has_exactly_the_specified_objects_with_their_rules(card):
    assert {each.name: written_out(each.rules) for each in card.system.root.walk()} == RULES_BY_NAME


@pytest.mark.parametrize("path", FILES)
def test_transparent_files(card, path):
    fid, sfi, size, end, transaction_mode, checksum = FILES[path]
    file = card.system.find(path, TransparentFile)
    assert (file.fid, file.sfi, file.size) == (fid, sfi, size)
    assert (file.transaction_mode, file.checksum, file.shareable) == (transaction_mode, checksum, True)
    assert len(file.body) == (end or tlv.read(file.body)[2])


@pytest.mark.parametrize("path", PRIVATE_KEYS)
def test_private_keys(card, path):
    identifier, algorithms = PRIVATE_KEYS[path]
    key = card.system.find(path, PrivateKey)
    assert key.identifier == identifier
    assert key.algorithms == {1: tuple(algorithms.split())}
    assert key.key_type == ("rsa2048" if path.endswith("R2048") else "brainpoolP256r1")
    assert key.key is not None


def test_symmetric_keys_are_the_cards_own(card):
    other = fresh("smcb", variant="org")
    for name, (identifier, size) in SYMMETRIC_KEYS.items():
        key = card.system.find(name, SymmetricKey)
        assert (key.identifier, len(key.enc_key), key.algorithm) == (identifier, size, "aesSessionkey4SM")
        assert len({key.enc_key, key.mac_key, other.system.find(name, SymmetricKey).enc_key}) == 3  # 5.3.16


def test_trust_anchors(card):
    ti, cms = (card.system.find(name, PublicKey) for name in ("PuK.RCA.CS.E256", "PuK.RCA.ADMINCMS.CS.E256"))
    assert (ti.rights.flag_list, ti.rights.bits) == ("TI", 0xFF_0084_2006_00E2)
    assert (cms.rights.flag_list, cms.rights.bits) == ("CMS", 0xFF_AFFF_FFFF_FFFF)
    assert cms.reference.hex() == "0000000000000013"
    assert cms.expires == ti.expires
    assert ti.oid == cms.oid == bytes.fromhex("2A8648CE3D040302")
    assert written_out(ti.ca_rules) == written_out(cms.ca_rules) == ANCHOR
    assert written_out(ti.end_entity_rules) == {"DELETE P1=21": "ALWAYS", "EXTERNAL AUTHENTICATE": "ALWAYS"}
    assert written_out(cms.end_entity_rules) == {"DELETE P1=21": "ALWAYS"}
    assert card.system.cache_slots >= 5  # Card-G2-A_3187


def test_pin(card):
    pin = card.system.find("PIN.SMC", Password)
    assert (pin.identifier, pin.min_length, pin.max_length, pin.start_retries, pin.retries) == (1, 6, 8, 3, 3)
    assert (pin.puk_uses, pin.enabled, pin.start_ssec) == (10, True, {})


def test_directory(card):
    file = card.system.find("EF.DIR", RecordFile)
    assert (file.fid, file.sfi, file.size, file.max_records, file.record_length) == (0x2F00, 0x1E, 90, 7, 19)
    assert send(card, "00B201F400") == "61084F06D27600014606" + "9000"
    assert send(card, "00B202F400") == "610C4F0AA000000167455349474E" + "9000"
    assert send(card, "00B203F400") == "6A83"


def test_answers_to_reset(card):
    for atr, speeds in ((card.reset(), "18 95 96 97"), (card.reset(warm=True), "18 95 96")):
        assert atr[:2].hex() == "3bd0"  # table 2, with TC1 and no historical bytes
        assert f"{atr[2]:02X}" in speeds.split()
        assert atr[3:9].hex() == "ff81b1fe451f"
        assert reduce(xor, atr[1:]) == 0


def test_ef_atr_announces_the_real_buffers_and_four_channels(card):
    objects = dict(tlv.parse(ok(card, "00B09D0000")))
    assert [int.from_bytes(size) for _, size in tlv.parse(objects[0xE0])] == [1033, 65535, 1033, 1033]
    assert objects[0x5F52][-4:].hex() == "739621f3"
    assert objects[0xCF] == bytes(21)
    assert [send(card, "0070000001") for _ in range(4)] == ["019000", "029000", "039000", "6981"]


def test_the_iccsn_is_in_ef_gdo_and_every_chr():
    iccsn = "80276883110000012345"
    card = fresh("smcb", iccsn=iccsn)
    assert send(card, "00B0820000") == f"5A0A{iccsn}9000"
    assert f"5F200C0006{iccsn}" in send(card, "00B0860000")  # Card-G2-A_3389
    assert f"5F200C0009{iccsn}" in send(card, "00B0890000")  # Card-G2-A_3390
    assert f"D27600004000020010{iccsn}" in send(card, "00B08300000000")  # Card-G2-A_3388


@pytest.mark.parametrize(
    "commands",
    [
        ["00D6820001FF"],
        ["00D6910001FF"],
        ["00D6860001FF"],
        ["00E200F003610100"],
        ["0026000108" + pin_block("123456")],
        ["002C020108" + pin_block("654321")],
        ["00E42014"],
        ["00040000"],
        ["00FE0000"],
        [ESIGN, "00D0810001FF"],
        [ESIGN, "800E8100"],
        [ESIGN, "0046C482"],
        [ESIGN, "00E40000"],
    ],
)
def test_the_pin_opens_no_administration(card, commands):
    ok(card, "0020000108", pin_block("123456"))
    assert [send(card, command) for command in commands] == ["9000"] * (len(commands) - 1) + ["6982"]


def test_signing_needs_the_pin(card):
    ok(card, ESIGN)
    ok(card, "002241B606 840187 800100")
    sign = "002A9E9A20" + "11" * 32 + "00"
    assert send(card, sign) == "6982"
    ok(card, "0020000108", pin_block("123456"))
    assert len(ok(card, sign)) == 64


@pytest.mark.parametrize("settings", [{"variant": "org"}, {"role": "diga"}])
def test_the_org_variant_cannot_unlock_an_egk(settings):
    card = fresh("smcb", **settings)
    assert {each.name for each in card.system.root.walk()} == RULES_BY_NAME.keys()
    assert [send(card, "00B0", sfi, "0000") for sfi in ("83", "84", "86")] == ["6B00"] * 3
    assert [len(ok(card, "00B0", sfi, "0000")) for sfi in ("87", "89")] == [220, 222]
    assert [send(card, "004681", key, "000000") for key in ("06", "10")] == ["6400"] * 2
    assert card.system.find("EF.C.HCI.AUT.E256", CardObject).body


def test_the_org_variant_takes_no_flags():
    with pytest.raises(ProfileError, match="no role certificate"):
        Card.new("smcb", variant="org", flags=30)


def test_it_has_no_contactless_interface():  # Card-G2-A_2138
    with pytest.raises(VcardError, match="no contactless"):
        fresh("smcb", contactless=True)


@pytest.mark.parametrize(
    ("state", "status", "verify", "unblock"),
    [
        ("ready", "63C3", "9000", "9000"),
        ("transport", "62C1", "6985", "9000"),
        ("last-try", "63C1", "9000", "9000"),
        ("blocked", "63C0", "6983", "9000"),
        ("blocked-for-good", "63C0", "6983", "6983"),
        ("disabled", "62D0", "9000", "9000"),
    ],
)
def test_pin_states(state, status, verify, unblock):
    card = fresh("smcb", pin_state=state, pin="00112233", puk=87654321)
    assert send(card, "80200001") == status
    assert send(card, "0020000108", pin_block("00112233")) == verify
    assert send(card, "002C010108", pin_block("87654321")) == unblock


def test_a_transport_pin_is_replaced():
    card = fresh("smcb", pin_state="transport", pin="00112233", puk=87654321)
    ok(card, "0024000110", pin_block("12345"), pin_block("246810"))
    ok(card, "0020000108", pin_block("246810"))
