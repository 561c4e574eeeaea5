"""The Python interface takes what people write, or says in one line what is wrong with it."""

import pytest

from tests.support.cards import fresh
from vcard import Card, Fault, ProfileError, Rig, Slot, VcardError


@pytest.fixture
def rig():
    rig = Rig([Slot(0, "first"), Slot(1, "second")])
    rig.insert(fresh("smcb"))
    return rig


@pytest.mark.parametrize("apdu", ["80200001", "80 20 00 01", "80:20:00:01", "0x80, 0x20, 0x00, 0x01", (128, 32, 0, 1)])
def test_an_apdu_may_be_hex(rig, apdu):
    assert rig.slots[0].transmit(apdu) == rig.slots[0].card.transmit(apdu) == b"\x63\xc3"


@pytest.mark.parametrize("status", [0x6A82, "6A82", "6a 82", "0x6A82", b"\x6a\x82", (0x6A, 0x82)])
def test_so_may_a_status_word(rig, status):
    slot = rig.slot("SMC-B")
    slot.inject(Fault.status(status, on=b"\x80\x20"))
    assert slot.transmit("80200001") == b"\x6a\x82"


def test_so_may_an_atr_and_a_file_keeps_its_interface(rig, tmp_path):
    fresh("egk").save(tmp_path / "anna.json")
    slot = rig.insert(f"{tmp_path}/anna.json:contactless", atr="3B 00")
    assert slot.atr == b"\x3b\x00"
    slot.eject()
    slot.insert(atr="3B01")
    assert slot.atr == b"\x3b\x01" and slot.card.contactless and not rig.slots[0].card.contactless


@pytest.mark.parametrize(
    "slip",
    [
        "slot.transmit('00B')",
        "slot.transmit(4)",
        "slot.transmit([0x00, 0x100])",
        "slot.card.transmit(None)",
        "slot.inject(Fault.mute)",
        "slot.inject('mute')",
        "Fault.status('not found')",
        "Fault.status('6A')",
        "Fault.status(None)",
        "Fault.delay('1s')",
        "Fault.mute(nth='2')",
        "Fault.mute(on=0xB0)",
        "Fault('silence')",
        "rig.insert(None)",
        "rig.insert('smgw', atr=0x3B00)",
        "rig.insert('smgw', slot=slot)",
        "Card.new(None)",
        "Card.open(None)",
        "Card.load('a\\0b.json')",
        "slot.card.save(None)",
        "Rig([]).insert('smgw')",
    ],
)
def test_a_slip_gets_cause_and_cure(rig, slip):
    with pytest.raises((VcardError, ProfileError), match=r"^.+; .+$"):
        eval(slip, {"Card": Card, "Fault": Fault, "Rig": Rig, "rig": rig, "slot": rig.slots[0]})
