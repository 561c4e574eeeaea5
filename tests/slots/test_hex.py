"""Hex is read in one way, wherever it is typed."""

import pytest

from tests.support.cards import fresh
from tests.support.command_line import invoke
from vcard import BadValueError, Fault, Rig, Slot


@pytest.mark.parametrize("glue", ["", " ", ":", "-", ", ", "\t"])
@pytest.mark.parametrize("prefix", ["", "0x"])
def test_every_reader_takes_every_grouping(glue, prefix):
    def spell(*octets):
        return glue.join(prefix + each for each in octets)

    select = spell("00", "A4", "00", "0c", "02", "3F", "00")
    slot = Rig([Slot(0, "first")]).insert(fresh("smgw"), atr=spell("3B", "00"))
    assert slot.atr == b"\x3b\x00"
    assert slot.transmit(select) == slot.card.transmit(select) == b"\x90\x00"
    assert invoke("apdu", "smgw", select).stdout == "9000\n"
    slot.inject(Fault.status(spell("6A", "82"), on=select if glue else "00A4000c"))
    assert slot.transmit("00A4000C023F00") == b"\x6a\x82"


@pytest.mark.parametrize("text", ["00 A4 4 C", "00A4040", "00 A4 04 0G", "--", "٠٠A4040C"])
def test_every_reader_refuses_the_same(text):
    with pytest.raises(BadValueError):
        fresh("smgw").transmit(text)
    with pytest.raises(BadValueError):
        Fault.mute(on=text)
    assert invoke("apdu", "smgw", "--", text, check=False).returncode == 1
