"""Faults on a slot in this process."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.cards import fresh, pin_block, send
from tests.support.pcsc import eventually
from vcard import VcardError
from vcard.slots.faults import Fault, Kind
from vcard.slots.matching import matcher
from vcard.slots.rig import Rig
from vcard.slots.slot import CardMuteError, CardRemovedError, Slot
from vcard.trace import as_record, explain

RIGHT_PIN = "0020000108" + pin_block("123456")
WRONG_PIN = "0020000108" + pin_block("000000")
PIN_STATUS = "80200001"


@pytest.fixture
def slot():
    empty = Slot(0, "in process")
    empty.record()
    return Rig([empty]).insert(fresh("smcb"))


@pytest.mark.parametrize(
    ("text", "hit", "miss"),
    [
        ("VERIFY", "00200001", "80200001"),
        ("get pin status", "81200001", "00200001"),
        ("read_binary", "0DB08200", "00B20100"),
        ("PSO", "002A9E9A", "002A"),
        ("PSO: DECIPHER", "102A8086", "002A9E9A"),
        ("MSE", "0022F302", "00200001"),
        ("MSE SET", "012281B6", "0022F302"),
        ("MSE restore", "0022F302", "002241A4"),
        ("MANAGE CHANNEL reset all", "00704001", "00704000"),
        ("mutual authenticate", "00820000", "80820000"),
        ("00b0", "00B08200", "01B08200"),
        ("0x B0 xx 00", "0CB08200", "0CB08201"),
        ("0x00 0xA4", "00A4040C", "0000A4"),
        ("00:20", "0020", "00"),
    ],
)
def test_commands_are_matched_by_name_or_prefix(text, hit, miss):
    matches = matcher(text)
    assert matches(bytes.fromhex(hit)) and not matches(bytes.fromhex(miss))


@pytest.mark.parametrize(
    "make",
    [
        lambda: Fault.mute(on="00B"),
        lambda: Fault.mute(on="READ"),
        lambda: Fault.mute(nth=0),
        lambda: Fault.status(0x1234),
        lambda: Fault.status(0x69),
        lambda: Fault.delay(-1),
        lambda: Fault.delay(float("nan")),
    ],
)
def test_a_senseless_fault_is_refused(make):
    with pytest.raises(VcardError):
        make()


def test_a_status_fault_spares_the_card_and_is_recorded(slot):
    slot.inject(Fault.status(0x6F00, on="VERIFY", nth=2))
    assert [send(slot, apdu) for apdu in (WRONG_PIN, PIN_STATUS, WRONG_PIN, PIN_STATUS)][2:] == ["6F00", "63C2"]
    staged = slot.exchanges[2]
    assert (staged.name, staged.status) == ("VERIFY", 0x6F00)
    assert "injected" in staged.reason


def test_two_faults_due_at_once_strike_one_after_the_other(slot):
    slot.inject(Fault.status(0x6A82))
    slot.inject(Fault.status(0x6982))
    assert [send(slot, PIN_STATUS) for _ in range(3)] == ["6A82", "6982", "63C3"]


@pytest.mark.parametrize(("fault", "tries"), [(Fault.pull_before(), "63C3"), (Fault.pull_after(), "63C2")])
def test_a_pulled_card_stays_out_until_it_is_inserted(slot, fault, tries):
    slot.inject(fault)
    for _ in range(2):
        with pytest.raises(CardRemovedError):
            send(slot, WRONG_PIN)
    slot.insert()
    assert send(slot, PIN_STATUS) == tries


def test_a_mute_card_loses_its_session(slot):
    send(slot, RIGHT_PIN)
    slot.inject(Fault.mute())
    with pytest.raises(CardMuteError):
        send(slot, WRONG_PIN)
    assert send(slot, PIN_STATUS) == "63C3"


def test_faults_session_and_recording_end_with_ejection(slot):
    card = slot.card
    send(slot, RIGHT_PIN)
    slot.inject(Fault.mute())
    slot.eject()
    send(card, PIN_STATUS)
    slot.insert()
    assert send(slot, PIN_STATUS) == "63C3"
    assert [exchange.name for exchange in slot.exchanges] == ["VERIFY", "GET PIN STATUS"]


def test_one_card_cannot_be_in_two_slots():
    rig = Rig([Slot(0, "left"), Slot(1, "right")])
    card = rig.insert(fresh("smcb")).card
    with pytest.raises(VcardError, match="in a slot already"):
        rig.insert(card)


def test_a_command_may_be_a_list_as_in_pyscard(slot):
    slot.inject(Fault.status(0x6A82, on="00A4"))
    assert slot.transmit([0x00, 0xA4, 0x04, 0x0C]) == b"\x6a\x82"


def test_mistaken_arguments_of_insert_are_named(tmp_path):
    rig = Rig([Slot(0, "in process")])
    with pytest.raises(VcardError, match="is not an ATR; give bytes"):
        rig.insert(fresh("smcb"), atr="3B0")
    with pytest.raises(VcardError, match="made already"):
        rig.insert(tmp_path / "card.json", pin="654321")


def test_a_reset_takes_the_session_and_the_command_still_runs(slot):
    slot.inject(Fault.reset(on="GET PIN STATUS", nth=2))
    assert [send(slot, apdu) for apdu in (RIGHT_PIN, PIN_STATUS, PIN_STATUS)] == ["9000", "9000", "63C3"]


def test_a_truncated_answer_keeps_its_status_word(slot):
    whole = slot.transmit("00B0820020")  # EF.GDO has 12 bytes.
    slot.inject(Fault.truncate(on="READ BINARY"))
    assert slot.transmit("00B0820020") == whole[:6] + b"\x62\x82"


def test_an_empty_answer_hides_a_command_that_took_effect(slot):
    slot.inject(Fault.empty())
    assert [send(slot, WRONG_PIN), send(slot, PIN_STATUS)] == ["", "63C2"]


def test_a_pulled_cards_answer_stays_on_record(slot):
    slot.inject(Fault.pull_after())
    with pytest.raises(CardRemovedError):
        slot.transmit("00B0820002")
    assert [each.answer.hex() for each in slot.exchanges] == ["5a0a9000"]


def test_an_answer_that_is_lost_is_recorded_as_lost(slot):
    slot.inject(fault := Fault.empty())
    slot.transmit("00B0820000")
    (exchange,) = slot.exchanges
    assert (exchange.answer, exchange.response.data, exchange.target) == (b"", b"", "EF.GDO")
    assert exchange.reason == f"injected fault: {fault}; the client got no bytes, though the card answered 9000"
    record = as_record(exchange)
    assert (record["data"], record["status"], record["wire_response"]) == ("", "", "")
    assert explain(exchange).splitlines()[2] == "  < no answer"


@pytest.mark.parametrize("text", ["1.5", "1,5", "1.5s", "1.5S", " 1,5 s "])
def test_seconds_are_read_however_they_are_spelled(text):
    assert Kind.DELAY.parse(text) == Kind.MUTE.parse(text) == {"seconds": 1.5}


@pytest.mark.parametrize("kind", [each for each in Kind if each is not Kind.PULL_AFTER])
def test_no_other_fault_records_another_answer_than_the_client_got(slot, kind):
    slot.inject(Fault(kind, on="READ BINARY", status_word=0x6A82))
    try:
        delivered = slot.transmit("00B0820000")
    except (CardRemovedError, CardMuteError):
        delivered = b""
    assert b"".join(exchange.answer for exchange in slot.exchanges) == delivered


@pytest.mark.parametrize(
    ("times", "pattern"),
    [(1, ".x...."), (3, ".xxx.."), ("2", ".xx..."), ("Always", ".xxxxx"), ("until reset", ".xxx..")],
)
def test_times_counts_from_the_nth_match(slot, times, pattern):
    fault = Fault.status("6F00", nth=2, times=times)
    slot.inject(fault)
    answers = [send(slot, PIN_STATUS) for _ in range(4)]
    slot.reset()
    answers += [send(slot, PIN_STATUS) for _ in range(2)]
    assert answers == [{".": "63C3", "x": "6F00"}[each] for each in pattern]
    assert (slot.struck, slot.faults) == ([fault], [fault] if times == "Always" else [])


def test_only_a_clients_reset_after_the_first_strike_ends_until_reset(slot):
    slot.inject(Fault.mute(times="until-reset"))
    slot.reset()
    for _ in range(2):
        with pytest.raises(CardMuteError):
            send(slot, PIN_STATUS)
    slot.reset(warm=True)
    assert send(slot, PIN_STATUS) == "63C3"


def test_a_silence_with_seconds_ends_by_itself_and_costs_the_session(slot):
    send(slot, RIGHT_PIN)
    slot.inject(Fault.mute(0.05))
    start = time.monotonic()
    with pytest.raises(CardMuteError, match=r"mute 0\.05 s"):
        send(slot, WRONG_PIN)
    assert time.monotonic() - start >= 0.05
    assert (slot.under_way, send(slot, PIN_STATUS)) == (None, "63C3")


@pytest.mark.parametrize("fault", [Fault.dead(), Fault.dead(on="VERIFY")], ids=str)
def test_a_dead_card_takes_nothing_until_it_is_cleared(slot, fault):
    send(slot, RIGHT_PIN)
    slot.inject(fault)
    if fault.on:
        assert send(slot, PIN_STATUS) == "9000"
    for attempt in (lambda: send(slot, WRONG_PIN), slot.reset, lambda: send(slot, PIN_STATUS)):
        with pytest.raises(CardMuteError, match="gives no ATR"):
            attempt()
    assert (slot.under_way, slot.struck, slot.unstruck) == (fault, [fault], [])
    slot.clear_faults()
    assert send(slot, PIN_STATUS) == "63C3"


def test_death_ends_a_delay_and_its_answer(slot):
    slot.inject(Fault.delay(3600))
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(send, slot, PIN_STATUS)
        eventually(lambda: slot.under_way)
        slot.inject(Fault.dead())
        with pytest.raises(CardMuteError):
            waiting.result(30)
    assert slot.under_way == Fault.dead()


def test_unstruck_faults_outlast_their_card_but_not_a_clear(slot):
    never, lasting = Fault.mute(on="PSO"), Fault.status("6F00", times="always")
    slot.inject(never)
    slot.inject(lasting)
    send(slot, PIN_STATUS)
    assert slot.unstruck == [never]
    slot.eject()
    assert (slot.faults, slot.unstruck) == ([], [never])
    slot.clear_faults()
    assert slot.unstruck == []


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Fault.empty(times=0), "give a number from 1, always or until-reset"),
        (lambda: Fault.empty(times="twice"), "times cannot be 'twice'"),
        (lambda: Fault.empty(times=True), "times cannot be True"),
        (lambda: Fault("pull-after", times=2), "faults go with their card"),
        (lambda: Fault("dead", times="until-reset"), "lasts until it is cleared"),
        (lambda: Fault("mute", no_smartcard=True), "pulls no card"),
        (lambda: Fault.mute(-1), "a silence is 0 to"),
        (lambda: Kind.MUTE.parse("0"), "seconds above 0"),
        (lambda: Fault.empty(on="READ EF.PD"), "'READ' is no command"),
    ],
)
def test_options_that_do_not_fit_are_refused_with_the_reason(make, reason):
    with pytest.raises(VcardError, match=reason):
        make()
