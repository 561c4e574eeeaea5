"""The defence against guessing the PIN [3.2.7.2]."""

import time

import pytest

from tests.support import gateway as tr
from tests.support.gateway import PIN, Bench
from vcard.terminal import StatusError

WRONG = "0000000000"


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(time, "sleep", taken.append)
    return taken


def guess_by_pace(bench):
    with pytest.raises(StatusError, match="6300"):
        bench.pace(WRONG)


def test_after_ten_wrong_guesses_each_is_slow_until_one_is_right(pauses):
    bench = Bench.prepared("PACE")
    for _ in range(5):
        assert bench.status(tr.change_pin(WRONG, "0123456789")) == "63CF"
    for _ in range(5):
        bench.card.reset()
        guess_by_pace(bench)
    assert pauses == []

    guess_by_pace(bench)
    bench.pace(PIN)
    assert pauses == [1, 1]

    guess_by_pace(bench)
    assert pauses == [1, 1]


def test_a_module_that_cannot_clear_its_count_opens_no_channel(pauses):
    bench = Bench.prepared("none")
    guess_by_pace(bench)
    with bench.card.failing_writes(), pytest.raises(StatusError, match="6581"):
        bench.pace(PIN)
    channel = bench.card.engine.state.channels[0]
    assert (channel.session, channel.grants, bench.find("PIN.GW").wrong_guesses) == (None, [], 1)
