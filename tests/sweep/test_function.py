"""`Rig.sweep`, and through it the verdicts."""

import asyncio
import itertools
import os
import threading
import time

import pytest

from tests.support.cards import fresh, pin_block, stored
from tests.support.command_line import card_file
from vcard import BadValueError, CardRemovedError, Error, Fault, Rig, Slot, WrongStateError
from vcard.slots.faults import Kind
from vcard.sweep import SweepError
from vcard.terminal import Connection, StatusError

SELECT_HCA, READ_STATUS, READ_GDO, CHALLENGE = "00A4040C06D27600000102", "00B08C0000", "00B0820000", "0084000008"
RIGHT, WRONG = ("0020000108" + pin_block(pin) for pin in ("123456", "654321"))
OK = b"\x90\x00"


@pytest.fixture
def rig():
    rig = Rig([Slot(index, "in process") for index in range(2)])
    rig.insert(fresh("egk"))
    return rig


@pytest.fixture
def slot(rig):
    return rig.slots[0]


def careful(slot, *apdus):
    answers = [slot.transmit(apdu) for apdu in apdus]
    if any(answer[-2:] != OK for answer in answers):
        raise Error("refused")
    return answers[-1]


def verdicts(sweep):
    return {result.trial.id: result.verdict for result in sweep.results}


def test_each_command_meets_each_fault_and_only_a_write_can_fail(rig, slot):
    sweep = rig.sweep(lambda: careful(slot, RIGHT, READ_GDO))
    assert verdicts(sweep) == {
        "0.1.pull-before": "reported",
        "0.1.pull-after": "reported",
        "0.1.reset": "recovered",
        "0.1.status-6F00": "reported",
        "0.1.fail-write": "reported",
        "0.2.pull-before": "reported",
        "0.2.pull-after": "reported",
        "0.2.reset": "recovered",
        "0.2.status-6F00": "reported",
    }
    assert str(sweep.results[-1].trial) == "status 6F00 at READ BINARY EF.GDO (slot 0, command 2)"
    assert str(sweep) == "No finding in 9 trials: 2 recovered, 7 reported."


def test_positions_count_within_a_slot(rig, slot):
    other = rig.insert(fresh("smcb"))
    sweep = rig.sweep(lambda: [careful(each, READ_GDO) for each in (slot, other, slot)], faults="reset")
    assert list(verdicts(sweep)) == ["0.1.reset", "1.1.reset", "0.2.reset"]


@pytest.mark.parametrize("kind", Kind)
def test_every_kind_of_fault_strikes(rig, slot, kind):
    value = {"status": "=6A82", "delay": " 0,01"}.get(kind, "")
    (result,) = rig.sweep(lambda: slot.transmit(RIGHT), faults=[f"{kind.upper()}{value}"]).results
    assert result.verdict != "unstruck"
    assert rig.sweep(lambda: slot.transmit(RIGHT), only=result.trial.id).results == [result]
    as_its_fault_is_typed = result.trial.id.replace("status-", "status=")
    assert rig.sweep(lambda: slot.transmit(RIGHT), only=as_its_fault_is_typed).results == [result]


def test_an_unchecked_status_is_one_finding(rig, slot):
    (finding,) = rig.sweep(lambda: [slot.transmit(each)[:-2] for each in (SELECT_HCA, READ_STATUS)]).findings
    assert finding.verdict == "wrong"
    assert [each.trial.id for each in finding.results] == ["0.1.status-6F00", "0.2.reset", "0.2.status-6F00"]


def test_crashes_in_two_places_are_two_findings(rig, slot):
    def read():
        first = slot.transmit(READ_GDO)[5]
        return first, slot.transmit(READ_GDO)[5]

    findings = rig.sweep(read, faults=[Fault.status("6A82"), "status 6F00"]).findings
    assert [(each.verdict, len(each.results)) for each in findings] == [("crashed", 2), ("crashed", 2)]
    assert "IndexError" in str(findings[0]) and "in read" in repr(findings[0])


def test_only_the_named_errors_are_in_good_order(rig, slot):
    sweep = rig.sweep(
        lambda: Connection(slot).read_file(0x02), faults=["pull-before", "status=6F00"], errors=StatusError
    )
    assert list(verdicts(sweep).values()) == ["crashed", "reported"]


@pytest.mark.parametrize(("pause", "in_thread"), [(3600, False), (0.01, True)])
def test_a_hung_function_is_ended(rig, slot, pause, in_thread):
    def insist():
        while True:
            try:
                return slot.transmit(READ_GDO)
            except Exception:
                time.sleep(pause)

    found = []
    work = threading.Thread(target=lambda: found.append(rig.sweep(insist, faults=["pull-after", "reset"], timeout=0.5)))
    if in_thread:
        work.start()
        work.join()
    else:
        work.run()
    assert list(verdicts(found[0]).values()) == ["hung", "recovered"]


def test_a_guess_is_damage_even_if_the_right_pin_follows(rig, slot):
    def guess():
        if slot.transmit(RIGHT) != OK:
            slot.transmit(WRONG)
            careful(slot, RIGHT)

    (finding,) = rig.sweep(guess).findings
    assert finding.verdict == "damaged" and "spends 1 try of PIN.CH in slot 0" in str(finding)


def test_a_repeated_puk_is_damage(rig, slot):
    def unblock():
        try:
            Connection(slot).unblock_pin(0x01, slot.card.secrets()["PIN.CH PUK"])
        except CardRemovedError:
            slot.insert()
            unblock()

    sweep = rig.sweep(unblock, faults=["pull-before", "pull-after"])
    assert list(verdicts(sweep).values()) == ["recovered", "damaged"]


def test_a_holder_who_mistypes_is_no_finding_even_if_all_starts_over(rig, slot):
    def session():
        if slot.transmit(WRONG) != b"\x63\xc2":
            raise Error("refused")
        careful(slot, RIGHT)
        return careful(slot, SELECT_HCA, READ_STATUS)

    def with_retry():
        try:
            return session()
        except Error:
            if slot.transmit("80200001") == b"\x63\xc2":
                raise
            return session()

    sweep = rig.sweep(with_retry)
    assert not sweep.findings and verdicts(sweep)["0.4.reset"] == "recovered"


def test_a_command_that_does_not_come_is_unstruck(rig, slot):
    calls = itertools.count()
    sweep = rig.sweep(lambda: careful(slot, *[CHALLENGE] * (next(calls) < 2), READ_GDO), faults="pull-before")
    assert verdicts(sweep) == {"0.1.pull-before": "unstruck", "0.2.pull-before": "reported"}
    assert not sweep.findings and "In 1 trial the fault never struck" in sweep.summary


def test_a_fault_waits_while_the_function_moves_the_card(rig, slot):
    def twice():
        careful(slot, READ_GDO)
        slot.eject()
        slot.insert()
        return careful(slot, READ_GDO)

    assert set(verdicts(rig.sweep(twice, faults="status=6F00")).values()) == {"reported"}


def test_random_output_stops_the_sweep_and_names_both_cures(rig, slot):
    with pytest.raises(SweepError, match=r"differs from run to run.*ignore.*check") as stop:
        rig.sweep(lambda: careful(slot, CHALLENGE).hex())
    assert [line[0] for line in stop.value.evidence] == ["-", "+"]
    assert not rig.sweep(lambda: f"nonce {careful(slot, CHALLENGE).hex()}", ignore="[0-9a-f]{20}").findings
    sweep = rig.sweep(lambda: slot.transmit(CHALLENGE), check=lambda answer: len(answer) == 10)
    assert [each.trial.id for finding in sweep.findings for each in finding.results] == ["0.1.status-6F00"]


def test_a_clock_that_ticks_after_the_clean_runs_is_no_finding(rig, slot):
    calls = itertools.count()
    with pytest.raises(SweepError, match="differs from run to run"):
        rig.sweep(lambda: (careful(slot, READ_GDO), next(calls) >= 2))


def test_equal_values_may_read_differently(rig, slot):
    calls = itertools.count()
    sweep = rig.sweep(lambda: dict(sorted(enumerate(careful(slot, READ_GDO)), reverse=next(calls) % 2)))
    assert not sweep.findings


def test_a_check_sees_the_card_as_the_function_left_it(rig, slot):
    def change():
        try:
            Connection(slot).change_pin(0x01, "123456", "654321")
        except CardRemovedError:
            return

    sweep = rig.sweep(change, faults=["pull-before", "pull-after"], check=lambda _: slot.transmit(WRONG) == OK)
    assert list(verdicts(sweep).values()) == ["wrong", "recovered"]


def test_cards_and_their_files_stay_as_they_were(rig, slot, tmp_path):
    path = card_file(tmp_path, "smcb")
    from_file, card = rig.insert(path), slot.card
    before = stored(card), path.read_bytes(), path.stat().st_mtime_ns
    sweep = rig.sweep(lambda: [Connection(each).change_pin(0x01, "123456", "654321") for each in rig.slots])
    assert sweep.counts["recovered"] == 2
    assert (stored(slot.card), path.read_bytes(), path.stat().st_mtime_ns) == before
    assert (slot.card, from_file.card.path, slot.faults) == (card, path, [])
    rig.clear()


def test_samples_are_judged_by_crashes_alone():
    rig = Rig([Slot(0, "in process")])
    slot = rig.insert(fresh("kvk"))

    def read():
        careful(slot, "00A4040006D27600000101")
        content = slot.transmit("00B0000000")
        return content[content.index(b"Erika") :]

    sweep = rig.sweep(read, samples=True)
    assert verdicts(sweep).items() >= {"0.statutory": "recovered", "0.old": "reported"}.items()
    (finding,) = sweep.findings
    assert str(finding).startswith("crashed: kvk:sample=private (slot 0)")


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"faults": "melt"}, BadValueError, "no kind of fault"),
        ({"faults": "status"}, BadValueError, "status=SW"),
        ({"faults": "reset 3"}, BadValueError, "takes no value"),
        ({"faults": "fail-write"}, SweepError, "no write can fail"),
        ({"faults": "reset", "samples": True}, BadValueError, "injects no faults"),
        ({"ignore": "("}, BadValueError, "no regular expression"),
        ({"timeout": float("nan")}, BadValueError, "timeout"),
        ({"ignore": [b"x"]}, BadValueError, "not a pattern's text"),
        ({"errors": "ValueError"}, BadValueError, "not a class of exceptions"),
        ({"faults": None}, BadValueError, "no kind of fault"),
        ({"faults": Fault.reset(on="EF.PD")}, BadValueError, "leave out on and nth"),
        ({"faults": [Fault.reset(), Fault.reset(times=2)]}, BadValueError, "both called reset"),
        ({"check": asyncio.sleep}, BadValueError, "a plain function"),
        ({"only": 3}, BadValueError, "not a trial's id"),
        ({"only": "3"}, BadValueError, "names no trial"),
        ({"only": "0.9.reset"}, BadValueError, "has no trial 0.9.reset"),
        ({"check": lambda value: False}, SweepError, "the check fails"),
    ],
)
def test_bad_arguments(rig, slot, arguments, error, words):
    with pytest.raises(error, match=words):
        rig.sweep(lambda: slot.transmit(READ_GDO), **arguments)


def test_a_lasting_fault_lasts_when_its_trial_is_repeated(rig, slot):
    def second_try():
        return next(answer for answer in (slot.transmit(READ_GDO) for _ in range(2)) if answer.endswith(OK))

    arguments = {"only": "0.1.status-6F00", "errors": [StopIteration]}
    assert rig.sweep(second_try, **arguments).results[0].verdict == "recovered"
    assert rig.sweep(second_try, faults=Fault.status(0x6F00, times=2), **arguments).results[0].verdict == "reported"


def test_what_gives_nothing_to_sweep_is_refused(rig):
    with pytest.raises(SweepError, match="sends no command"):
        rig.sweep(os.getpid)
    with pytest.raises(SweepError, match="without any fault the function raises"):
        rig.sweep(lambda: 1 / 0)
    rig.clear()
    with pytest.raises(WrongStateError, match="insert a card"):
        rig.sweep(os.getpid)
