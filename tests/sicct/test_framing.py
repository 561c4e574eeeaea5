"""Envelopes, events, timers and commands side by side [SICCT 5.5.4, 5.9, 6.2.4]."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.sicct import EGK, EMPTY, GSMCKT, SMCB, Bench, apdu, frame, label, tlv
from vcard.slots.keypad import NoEntry

STATUS, SELECT = "8013008000", "00A4040C"
KEEP_ALIVE, SIGN_OFF = "80020000", "81020000"
AWAIT_CARD = apdu("80120300", "80013C")


def control(p2, number):
    return apdu(f"802700{p2:02X}", f"6804 0402{number:04X}")


@settings(max_examples=40)
@given(st.lists(st.integers(1, 40), min_size=1))
def test_messages_may_be_cut_anywhere(sizes):
    bench = Bench()
    stream = frame(STATUS, number=7) + frame("", number=8) + frame(STATUS, number=0xFCFF)
    for size in [*sizes, len(stream)]:
        bench.feed(stream[:size])
        stream = stream[size:]
    assert [bench.responses[n] for n in (7, 8, 0xFCFF)] == ["8004030300039000", "6700", "8004030300039000"]


@pytest.mark.parametrize(
    ("header", "code"),
    [
        ({"kind": 0x83}, "10"),
        ({"kind": 0x00, "unit": 9, "number": 0xFD00}, "10"),
        ({"unit": 5, "number": 0xFD00}, "11"),
        ({"unit": 0x1001}, "11"),
        ({"unit": 0x4000}, "11"),
        ({"number": 0xFD00}, "12"),
    ],
)
def test_a_bad_header_brings_an_event_and_its_body_is_skipped(bench, header, code):
    bench.responses.clear()
    bench.feed(frame(frame(STATUS), **header))
    assert (bench.events, bench.responses) == ([f"8601{code}"], {})
    assert bench.send(STATUS).endswith("9000")


def test_a_number_in_use_is_refused(bench):
    number = bench.start(AWAIT_CARD)
    bench.feed(frame(STATUS, number=number))
    assert bench.events == ["860112"]
    assert number not in bench.responses


def test_more_than_five_errors_in_a_row_end_the_connection(bench):
    bench.feed(5 * frame("", kind=0) + frame(STATUS) + 5 * frame("", kind=0))
    assert not bench.core.is_closed
    bench.feed(frame("", kind=0) + frame(STATUS, number=99))
    assert bench.events[-2:] == ["860110", SIGN_OFF]
    assert bench.core.is_closed
    assert 99 not in bench.responses


@pytest.mark.parametrize(
    ("sent", "code"), [(frame(STATUS)[:9], "00"), (frame(STATUS)[:10], "01"), (frame(STATUS, size=0xFFFFFFFF), "01")]
)
def test_a_stalled_message_ends_the_connection(bench, sent, code):
    bench.feed(sent)
    bench.wait(4.9)
    assert not bench.core.is_closed
    bench.wait(0.1)
    assert bench.events == [f"8601{code}", SIGN_OFF]


def test_a_message_may_trickle_for_five_minutes(bench):
    bench.start(apdu("80120300", "8001FF"))
    bench.feed(frame("", size=1000, number=9))
    while not bench.core.is_closed:
        bench.wait(4)
        bench.feed(b"\0")
    assert bench.now == 300
    assert bench.events[-2:] == ["860101", SIGN_OFF]


@pytest.mark.parametrize("unit", [0, SMCB])
def test_an_oversized_command_is_read_to_its_end_and_refused(bench, unit):
    bench.activate(SMCB).feed(frame("", unit=unit, number=9, size=1_000_000))
    for _ in range(100):
        bench.feed(bytes(10_000))
    assert bench.responses[9] == "6700"
    assert bench.send(SELECT, SMCB) == "9000"


def test_keep_alives_come_every_3_to_10_s_and_silence_ends_the_connection_after_120(bench):
    bench.wait(2.9)
    assert bench.events == []
    bench.wait(117)
    assert set(bench.events) == {KEEP_ALIVE}
    assert 12 <= len(bench.events) <= 40
    bench.wait(0.2)
    assert bench.events[-1] == SIGN_OFF
    assert bench.event_numbers == list(range(0xFD00, 0xFD00 + len(bench.events)))


def test_commands_keep_the_connection_and_event_numbers_wrap(bench):
    for _ in range(50):
        bench.wait(100)
        assert bench.send(STATUS).endswith("9000")
    assert bench.event_numbers[0x2FF:0x301] == [0xFFFF, 0xFD00]


def test_without_a_session_there_are_no_events_but_the_timers_run():
    bench = Bench(session=False)
    bench.move(EMPTY, inserted=True)
    bench.feed(frame("", kind=0))
    bench.wait(120)
    assert (bench.events, bench.core.is_closed) == ([], True)


def test_cards_that_come_and_go_are_told_and_need_a_reset(bench):
    bench.activate(EGK).move(EGK, inserted=False)
    assert bench.send(SELECT, EGK) == "64A1"
    bench.move(EGK, inserted=True)
    assert bench.send(SELECT, EGK) == "64A2"
    assert bench.events == ["85020002", "84020002"]


def test_pulling_the_gsmckt_ends_the_connection(bench):
    bench.move(GSMCKT, inserted=False)
    assert bench.events == ["85020004", SIGN_OFF]


def test_a_slow_card_holds_up_only_its_own_commands(bench):
    bench.activate(SMCB, EGK).slow.add(SMCB)
    first, second = bench.start(SELECT, SMCB), bench.start("00A4020C02FFFE", SMCB)
    assert bench.send(SELECT, EGK) == "9000"
    assert bench.send("80110100") == "6941"
    assert [bench.send(control(0x80, number)) for number in (first, second)] == ["9002", "9000"]
    assert bench.send(control(0x0F, first)) == "6402"
    bench.release()
    assert list(bench.responses.items())[-2:] == [(first, "9000"), (second, "6A82")]
    assert bench.cautions == ["sicct-slot-busy"]


def test_the_queue_is_bounded_and_can_be_discarded(bench):
    bench.activate(SMCB).slow.add(SMCB)
    numbers = [bench.start(SELECT, SMCB) for _ in range(33)]
    assert bench.send(SELECT, SMCB) == "6941"
    assert bench.send(control(0, numbers[1])) == "9000"
    assert bench.send(control(0x80, numbers[1])) == "6200"
    assert bench.send("8027000E") == "9000"
    bench.release()
    assert [number for number in numbers if number in bench.responses] == numbers[:1]


@pytest.mark.parametrize(("p2", "answer"), [(1, "9001"), (2, "9001"), (3, "9001"), (0x0F, "900F")])
def test_a_waiting_command_can_be_ended(bench, p2, answer):
    number = bench.start(AWAIT_CARD)
    assert bench.send(SELECT, EMPTY) == "6941"
    assert bench.send(control(0, number)) == "6401"
    assert bench.send(control(p2, number)) == answer
    assert (bench.core.prompt, bench.display) == (None, "Abbruch")
    bench.feed(frame("80120100", number=number))
    assert bench.responses[number] == "9001"


def test_an_ejection_waits_at_stage_3(bench):
    number = bench.start(apdu("80150200", "80013C"))
    assert [bench.send(control(p2, number)) for p2 in (0x80, 2, 3)] == ["9003", "6403", "9003"]


def test_the_host_cannot_end_an_input(bench):
    number = bench.start("8016500000")
    assert [bench.send(control(p2, number)) for p2 in (0x80, 1, 3, 0x0F)] == ["9002", "6402", "6402", "6402"]
    bench.press("1")
    assert bench.responses[number] == "319000"


@pytest.mark.parametrize(
    ("command", "display"),
    [(apdu("80174070", label("Hallo"), "80013C"), "Hallo"), (apdu("80150202", "80013C"), "Abbruch")],
)
@pytest.mark.parametrize("by_host", [False, True])
def test_an_abort_is_shown_unless_the_terminals_texts_are_suppressed(bench, command, display, by_host):
    number = bench.start(command)
    if by_host:
        assert bench.send(control(0x0F, number)) == "900F"
    else:
        bench.press(NoEntry.CANCELLED)
    assert (bench.display, number in bench.responses) == (display, not by_host)


def test_the_terminals_own_commands_to_the_gsmckt_go_before_the_hosts(bench):
    """[gemSpec_KT TIP1-A_3181]"""
    seen = []
    bench.activate(GSMCKT).card(GSMCKT).observers.append(lambda exchange: seen.append(exchange.apdu[1]))
    pairing = bench.start(apdu("81AA0001", tlv("D4", 16 * "11"), label("OK?"), le="00"))
    assert [bench.send(SELECT, GSMCKT), bench.send("81AA000310")] == ["9000", "6941"]
    bench.slow.add(GSMCKT)
    hosts = [bench.start("00B0820000", GSMCKT) for _ in range(2)]
    bench.press("")
    bench.release()
    assert bytes(seen).hex(" ") == "a4 b0 a4 22 2a b0"
    assert bench.responses[pairing].endswith("9000")
    assert set(hosts) <= set(bench.responses)


def test_waits_without_a_text_run_side_by_side(bench):
    request, eject = bench.start(AWAIT_CARD), bench.start(apdu("801502F0", "80013C"))
    assert bench.send("80174001") == "6941"
    bench.move(EGK, inserted=False)
    bench.move(EMPTY, inserted=True)
    assert (bench.responses[request], bench.responses[eject]) == ("9001", "9001")


def test_a_reset_of_the_terminal_ends_what_waits(bench):
    number = bench.activate(SMCB).start(AWAIT_CARD)
    assert bench.send("80110000") == "9000"
    assert (bench.responses[number], bench.core.prompt) == ("6400", None)
    assert bench.send(SELECT, SMCB) == "64A2"


def test_a_silent_card_and_a_silent_host_do_not_keep_the_connection(bench):
    bench.activate(SMCB).slow.add(SMCB)
    bench.wait(100)
    bench.start(SELECT, SMCB)
    bench.wait(119.9)
    assert not bench.core.is_closed
    bench.wait(0.2)
    assert (bench.core.is_closed, bench.events[-1]) == (True, SIGN_OFF)
