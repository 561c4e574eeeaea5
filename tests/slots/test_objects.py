"""Faults that choose their command by its object."""

import json
import random

import pytest

from tests.support.cards import fresh, ok, pin_block, send, stored
from vcard import Card, Fault, Rig, Slot, VcardError, terminal
from vcard.terminal import Command, Connection, StatusError

SELECT_HCA = "00A4040C06D27600000102"
# In DF.HCA, EF.PD has the FID D001 and the SFI 01, and EF.VD the SFI 02 [gemSpec_eGK_ObjSys].
SELECT_PD, READ_PD, READ_VD, READ_CURRENT = "00A4020C02D001", "00B0810002", "00B0820002", "00B0000002"


def inserted(card):
    slot = Slot(0, "in process")
    slot.record()
    return Rig([slot]).insert(card)


def statuses(slot, *apdus):
    return [send(slot, apdu)[-4:] for apdu in apdus]


def test_an_object_is_met_by_selection_by_short_identifier_and_as_the_current_file():
    slot = inserted(fresh("egk"))
    slot.inject(Fault.truncate(on="ef.pd", times="always"))
    assert len(ok(slot, "00B0820002")) == 2  # In the root that is EF.GDO.
    ok(slot, SELECT_HCA)
    assert [len(ok(slot, apdu)) for apdu in (READ_VD, READ_CURRENT, READ_PD, READ_CURRENT)] == [2, 2, 1, 1]
    slot.inject(Fault.status("6A82", on="SELECT EF.VD"))
    assert statuses(slot, READ_VD, SELECT_PD, "00A4020C02D002") == ["9000", "9000", "6A82"]


def test_a_struck_command_does_not_select_its_file():
    slot = inserted(fresh("egk"))
    slot.inject(Fault.status("6F00", on="read binary EF.PD"))
    assert statuses(slot, SELECT_HCA, READ_PD, READ_CURRENT) == ["9000", "6F00", "6986"]


def test_an_object_is_met_under_secure_messaging_also_where_its_name_is_encrypted():
    slot = inserted(fresh("egk", contactless=True))
    slot.inject(Fault.delay(0, on="SELECT DF.HCA"))
    slot.inject(Fault.reset(on="EF.PD"))
    channel = terminal.pace(Connection(slot), "123123")
    channel.select(terminal.DF_ESIGN)
    assert slot.struck == []
    channel.select(terminal.DF_HCA)
    assert channel.read_file(0x02)
    assert slot.struck == [Fault.delay(0, on="SELECT DF.HCA")]
    with pytest.raises(StatusError, match="6988"):
        channel.read_file(0x01)


def test_looking_for_the_object_costs_no_try_and_writes_no_file(tmp_path):
    fresh("smcb").save(path := tmp_path / "smcb.json")
    before = path.read_bytes()
    with Card.open(path) as card:
        slot = inserted(card)
        slot.inject(Fault.status("6F00", on="PIN.SMC"))
        assert statuses(slot, "0020000108" + pin_block("000000"), "80200001") == ["6F00", "63C3"]
        assert path.read_bytes() == before
        assert [each.name for each in slot.exchanges] == ["VERIFY", "GET PIN STATUS"]


def test_looking_for_the_object_draws_none_of_the_cards_randomness():
    plain, watched = (inserted(fresh("smcb", random=random.Random(1).randbytes)) for _ in range(2))
    watched.inject(Fault.mute(on="EF.GDO"))
    assert ok(watched, "0084000008") == ok(plain, "0084000008")


class Rehearsing:
    """A link that asks for each command's object first, and holds that against what then happens."""

    def __init__(self, card):
        self.card, self.exchanges = card, []
        card.observers.append(self.exchanges.append)

    def transmit(self, apdu):
        before = stored(self.card)
        target = self.card.target_of(apdu)
        assert stored(self.card) == before
        answer = self.card.transmit(apdu)
        assert target == self.exchanges[-1].target
        return answer


def test_card_to_card_authentication_is_undisturbed():
    patient, practice = Connection(Rehearsing(fresh("egk"))), Connection(Rehearsing(fresh("smcb")))
    practice.verify_pin(0x01, "123456")
    terminal.unlock_egk(patient, practice)
    assert terminal.read_insured_data(patient).protected


@pytest.mark.parametrize("key", ["aes128", "elc"])
def test_a_write_through_an_administration_channel_is_undisturbed(key):
    card = fresh("smcb")
    channel = terminal.open_admin_channel(Connection(Rehearsing(card)), "CMS", key=key)
    terminal.replace_file(channel, 0x2F11, b"version")
    assert ok(card, "00B0910000") == b"version"


def test_a_chain_is_undisturbed():
    card = fresh("egk")
    channel = terminal.open_admin_channel(Connection(Rehearsing(card)), "CMS")
    rules = {"active": {"READ BINARY": "ALWAYS"}}
    note = {"kind": "transparent", "name": "EF.Note", "fid": "E001", "size": 2000, "body": "AB" * 2000, "rules": rules}
    channel.send_chained(Command(0x00, 0xEA, 0x00, 0x00, json.dumps(note).encode()))
    assert ok(card, "00B007CE02") == b"\xab\xab"


def test_an_object_that_the_card_lacks_is_refused():
    slot = inserted(fresh("egk"))
    with pytest.raises(VcardError, match=r"no object 'EF\.PDD'; did you mean EF\.PD\?"):
        slot.inject(Fault.mute(on="EF.PDD"))
    assert slot.faults == []
