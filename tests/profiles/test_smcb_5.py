"""The SMC-B of gemSpec_SMC-B_ObjSys_G2.1 5.0.0, against that text. test_comparison.py holds it against the image."""

import pytest

from cos.model.access.rules import Interface
from tests.support.cards import fresh, ok, pin_block, send
from tests.support.comparison import differences
from vcard import VcardError
from vcard.terminal import Command, Connection, pace, read_insured_data, unlock_egk

ESIGN = "00A4040C0AA000000167455349474E"


def smcb(**settings):
    return fresh("smcb", spec="5.0.0", **settings)


def test_on_the_contacts_it_differs_from_4_2_0_in_this_alone():
    found = {
        (path, aspect) for path, aspect, *_ in differences(smcb(dual_interface=False).system, fresh("smcb").system)
    }
    gone = ("EF.C.CA_SMC.CS.R2048", "EF.C.SMC.AUTR_CVC.R2048", "PrK.SMC.AUTR_CVC.R2048", "PuK.RCA.CS.R2048")
    assert found == {
        ("card", "buffers"),
        *((f"MF/{name}", "existence") for name in gone),
        ("MF/DF.ESIGN/PrK.HCI.ENC.R2048", "algorithms"),
        ("MF/DF.ESIGN/PrK.HCI.AUT.E256", "rules contact active SE1 INTERNAL AUTHENTICATE P1=00 P2=00"),
    }


def test_the_contactless_option_adds_two_objects_and_its_own_rules():
    found = differences(smcb().system, smcb(dual_interface=False).system)
    others = {(path, aspect) for path, aspect, *_ in found if f" {Interface.CONTACTLESS} " not in aspect}
    assert others == {("MF/EF.CardAccess", "existence"), ("MF/SK.CAN", "existence")}
    with pytest.raises(VcardError, match="no contactless"):
        smcb(dual_interface=False, contactless=True)


def test_what_a_client_sees_of_the_differences():
    card = smcb()
    assert bytes.fromhex("C103040800") in ok(card, "00B0910000")
    assert [send(card, f"00B0{sfi}0001") for sfi in ("83", "84")] == ["6A82", "6A82"]
    ok(card, "0020000108", pin_block("123456"))
    ok(card, ESIGN)
    assert [send(card, "002241B806840183 8001", algorithm) for algorithm in ("81", "85")] == ["6A81", "9000"]


@pytest.mark.parametrize(
    ("apdu", "status"),
    [
        ("00B09D0001", "9000"),  # EF.ATR, A_19307
        ("00D09D000100", "6982"),
        ("00B09C0001", "9000"),  # EF.CardAccess, A_19352-01
        ("00B0910001", "9000"),  # EF.Version2, A_19309
        ("00B0820001", "6982"),  # EF.GDO, A_19308
        ("00B201F400", "6982"),  # EF.DIR, A_19304
        ("00B0860001", "6982"),  # EF.C.SMC.AUTR_CVC.E256, A_19311
        ("8084000008", "6982"),  # GET RANDOM, A_19305-01
        ("80200001", "6982"),  # GET PIN STATUS, A_19313
        ("002000010826123456FFFFFFFF", "6982"),
    ],
)
def test_over_the_air_without_pace(apdu, status):
    assert send(smcb(contactless=True), apdu)[-4:] == status


def test_over_the_air_with_pace_it_unlocks_an_egk():
    channel, egk = pace(Connection(smcb(contactless=True, can="654321")), "654321"), Connection(fresh("egk"))
    assert channel.exchange(Command(0x00, 0xD0, 0x9D, 0x00, b"\x00")).status == 0x6982  # A_19307
    unlock_egk(egk, channel, pin="123456")
    assert read_insured_data(egk).protected


def test_the_org_variant_has_no_role_certificate():  # 2.2
    assert send(smcb(variant="org", keys="ecc"), "00B0860001") == "6B00"
