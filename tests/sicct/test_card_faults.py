"""The cards' faults, as a connector meets them."""

import pytest

from tests.support.cards import pin_block
from tests.support.sicct import SMCB, apdu, running
from vcard import Fault

REQUEST_ICC, RESET_ICC, TERMINAL = "80120100", "80110100", 0
RIGHT_PIN, PIN_STATUS, READ_GDO = "0020000108" + pin_block("123456"), "80200001", "00B0820000"
PERFORM_VERIFICATION = apdu("801801D0", "5206 020600200001")


@pytest.fixture(scope="module")
def connected(tmp_path_factory):
    with running(tmp_path_factory.mktemp("terminal"), pinpad="auto") as rig:
        rig.pair()
        yield rig, rig.connect()


@pytest.fixture
def ask(connected):
    return lambda unit, command: connected[1].link.transmit(unit, bytes.fromhex(command)).hex().upper()


@pytest.fixture
def slot(connected, ask):
    slot = connected[0].slot(0)
    slot.clear_faults()
    assert ask(TERMINAL, RESET_ICC) == "9001"
    return slot


@pytest.mark.parametrize("activation", [REQUEST_ICC, RESET_ICC])
def test_an_smcb_that_answers_64a2_until_it_is_activated_again(slot, ask, activation):
    assert ask(SMCB, RIGHT_PIN) == "9000"
    slot.inject(Fault.status("64A2", times="until-reset"))
    assert [ask(SMCB, PIN_STATUS) for _ in range(3)] == ["64A2"] * 3
    assert [ask(TERMINAL, activation), ask(SMCB, PIN_STATUS)] == ["9001", "63C3"]


def test_64a2_for_one_command_leaves_the_card_active(slot, ask):
    slot.inject(Fault.status("64A2"))
    assert [ask(SMCB, PIN_STATUS) for _ in range(2)] == ["64A2", "63C3"]


def test_a_dead_card_is_there_but_cannot_be_activated(connected, slot, ask):
    slot.inject(Fault.dead())
    assert [ask(TERMINAL, REQUEST_ICC), ask(TERMINAL, RESET_ICC), ask(SMCB, PIN_STATUS)] == ["6400", "6400", "64A2"]
    assert SMCB in connected[1].occupied_slots()
    slot.clear_faults()
    assert [ask(SMCB, PIN_STATUS), ask(TERMINAL, REQUEST_ICC), ask(SMCB, PIN_STATUS)] == ["64A2", "9001", "63C3"]


def test_a_card_that_dies_at_a_command(slot, ask):
    slot.inject(Fault.dead(on="VERIFY"))
    assert [ask(SMCB, PIN_STATUS), ask(SMCB, RIGHT_PIN), ask(TERMINAL, REQUEST_ICC)] == ["63C3", "6F00", "6400"]


def test_an_empty_answer_is_passed_on_but_fails_the_terminals_own_command(slot, ask):
    slot.inject(Fault.empty(on="VERIFY", times=2))
    assert [ask(SMCB, RIGHT_PIN), ask(SMCB, PIN_STATUS), ask(TERMINAL, PERFORM_VERIFICATION)] == ["", "9000", "6F00"]


def test_truncate_reset_and_a_silence_that_ends(slot, ask):
    whole = ask(SMCB, READ_GDO)
    for fault in Fault.truncate(on="EF.GDO"), Fault.reset(on="GET PIN STATUS"), Fault.mute(0.05, on="SELECT"):
        slot.inject(fault)
    answers = [ask(SMCB, each) for each in (READ_GDO, RIGHT_PIN, PIN_STATUS, "00A4040C", PIN_STATUS)]
    assert answers == [whole[:12] + "9000", "9000", "63C3", "6F00", "64A2"]
    assert [ask(TERMINAL, REQUEST_ICC), ask(SMCB, PIN_STATUS)] == ["9001", "63C3"]
