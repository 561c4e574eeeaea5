"""Expected values come from gematik's test card, object system 4.7.1."""

import pytest
from lxml import etree

from cos.model.files import TransparentFile
from cos.wire import tlv
from tests.support.cards import fresh, ok, pin_block, send
from tests.support.shared import shared

QES = "00A4040C06D27600006601"
ESIGN = "00A4040C0AA000000167455349474E"
SIGN = "002A9E9A20" + "11" * 32 + "00"
PIN_CH, PIN_QES = (f"002000{reference}08" + pin_block("123456") for reference in ("01", "81"))


def in_the_image(folder, file):
    image = etree.parse(shared("images/HBA_80276883110000220885_gema5.xml"))
    path = f"//child[@id='{folder}']/children/child[@id='{file}']/attributes/attribute[@id='body']"
    return bytes.fromhex(image.xpath(path)[0].text)


@pytest.mark.parametrize(
    ("folder", "file"),
    [
        ("DF.QES", "EF.SSEC"),
        ("DF.CIA.ESIGN", "EF.PrKD"),
        *(
            (folder, file)
            for folder in ("DF.CIA.ESIGN", "DF.CIA.QES")
            for file in ("EF.CIA.CIAInfo", "EF.OD", "EF.AOD", "EF.CD")
        ),
    ],
)
def test_generated_descriptions_equal_the_images(folder, file):
    assert fresh("hba").system.find(f"{folder}/{file}", TransparentFile).body == in_the_image(folder, file)


def test_the_qualified_keys_description_equals_the_well_formed_part_of_the_images():
    ours = fresh("hba").system.find("DF.CIA.QES/EF.PrKD", TransparentFile).body
    assert len(tlv.parse(ours)) == 2
    assert in_the_image("DF.CIA.QES", "EF.PrKD").endswith(ours[tlv.read(ours)[2] :])


def test_each_pin_opens_only_its_own_keys():
    card = fresh("hba")
    ok(card, PIN_CH)
    ok(card, QES)
    ok(card, "002241B606 840186 800100")
    assert send(card, SIGN) == "6982"

    card.reset()
    ok(card, QES)
    ok(card, PIN_QES)
    ok(card, ESIGN)
    ok(card, "002241B606 840186 800100")
    assert send(card, SIGN) == "6982"
    ok(card, PIN_CH)
    assert len(ok(card, SIGN)) == 64


def test_where_one_real_card_differs_this_one_follows_the_specification():
    card = fresh("hba")
    ok(card, QES)
    ok(card, PIN_QES)
    assert send(card, "002241B603840186") == "6A80"  # N102.900
    ok(card, QES)  # N048.200b.7
    ok(card, "002241B606 840186 800100")
    assert len(ok(card, SIGN)) == 64


def test_one_pin_entry_allows_as_many_signatures_as_ef_ssec_says():
    card = fresh("hba", qes_signatures=2, qes_pin="87654321")
    ok(card, QES)
    assert send(card, "00B0850000").count("C00102") == 2
    ok(card, "002241B606 840186 800100")
    ok(card, "0020008108", pin_block("87654321"))
    assert [send(card, SIGN)[-4:] for _ in range(3)] == ["9000", "9000", "6982"]


def test_in_se_2_nothing_works_without_a_channel():
    card = fresh("hba")
    ok(card, QES)
    ok(card, "0022F302")
    ok(card, "002241B606 840186 800100")
    assert [send(card, command) for command in (PIN_QES, "80200081", SIGN)] == ["6982"] * 3
    ok(card, "00B0850000")


def test_the_puk_cannot_set_a_new_qualified_pin():
    card = fresh("hba", qes_pin_state="blocked")
    assert send(card, "80200001") == "63C3"
    ok(card, QES)
    assert send(card, "002C008110", pin_block("12345678"), pin_block("654321")) == "6982"
    ok(card, "002C018108", pin_block("12345678"))
    ok(card, PIN_QES)


def test_the_officers_pin_is_set_once_and_then_writes_certificates():
    card = fresh("hba")
    ok(card, "00A4040C06D27600014603")
    assert [send(card, command) for command in ("80200083", "00D6810001FF")] == ["62C7", "6982"]
    ok(card, "0024018308", pin_block("246810"))
    ok(card, "0020008308", pin_block("246810"))
    ok(card, "00D6810001FF")
    assert send(card, "0024018308", pin_block("135790")) == "6982"


def test_without_pace_the_contactless_interface_is_shut():
    card = fresh("hba", contactless=True)
    assert [send(card, command) for command in ("00B0820000", PIN_CH)] == ["6982"] * 2
    ok(card, QES)
    assert send(card, "00B0860000") == "6982"
