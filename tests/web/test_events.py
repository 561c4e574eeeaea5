"""The kept exchanges, and the stream of events."""

import contextlib
import io
import json

from tests.support.api import events
from tests.support.pcsc import eventually
from vcard import history
from vcard.events import Event
from vcard.trace import Tracer

VERIFY = "002000010826123456FFFFFFFF"


def test_the_exchanges_are_the_traces_records_with_masked_pins(api):
    trace = io.StringIO()
    api.instance.events.subscribe(Tracer(trace, json_lines=True).observe)
    api.transmit(0, VERIFY)
    api("POST", "/api/slots/0/faults", {"kind": "status", "value": "6F00"})
    api.transmit(0, VERIFY)
    api("POST", "/api/slots/0/reset")
    records = api("GET", "/api/exchanges")["exchanges"]
    assert [(each["id"], each["event"]) for each in records] == list(
        enumerate(["command", "fault", "command", "reset"], 1)
    )
    assert "123456FF" not in str(records)
    for record, line in zip(records, trace.getvalue().splitlines(), strict=True):
        assert record == json.loads(line) | {"id": record["id"], "time": record["time"], "slot": 0}
    assert api("GET", "/api/exchanges?after=2")["exchanges"] == records[2:]
    assert api("GET", "/api/exchanges?event=command&slot=smcb")["exchanges"] == records[::2]
    assert api("GET", "/api/exchanges?slot=1")["exchanges"] == []


def test_what_does_not_fit_leaves_a_marked_gap(api, monkeypatch):
    monkeypatch.setattr(history, "MAX_EXCHANGES", 3)
    monkeypatch.setattr(history, "MAX_BYTES", 1000)
    for _ in range(5):
        api.transmit(0, "00A4040C")
    for after, ids, dropped in ((0, [3, 4, 5], 2), (1, [3, 4, 5], 1), (2, [3, 4, 5], 0), (9, [], 0)):
        answer = api("GET", f"/api/exchanges?after={after}")
        assert ([each["id"] for each in answer["exchanges"]], answer["dropped"]) == (ids, dropped)
    api.transmit(0, "00A4040C" + "00" * 490)
    assert api("GET", "/api/exchanges")["dropped"] == 5


def test_a_listener_hears_of_exchanges_slots_the_display_and_a_reset(api):
    api.transmit(0, "00A4040C")
    with api.another() as listener:
        response = listener.send("GET", "/api/events")
        assert response.getheader("Content-Type") == "text/event-stream"
        api.transmit(0, VERIFY)
        api.instance.rig.keypad.display = "two\n\nlines"
        iccsn = api("POST", "/api/reset")["slots"][0]["card"]["iccsn"]
        heard = (each for each in events(response) if each[0] != "notice")
        name, record = next(heard)
        assert (name, record["id"], record["command"]) == ("exchange", 2, "0020000108" + "*" * 16)
        assert [next(heard) for _ in range(4)] == [
            ("display", {"display": "two\n\nlines", "waiting": False}),
            ("slot", {"slot": 0, "profile": None, "iccsn": None}),
            ("reset", {}),
            ("slot", {"slot": 0, "profile": "smcb", "iccsn": iccsn}),
        ]
        api.instance.close()
        assert list(heard) == []


def test_a_listener_that_returns_gets_what_it_has_missed(api):
    for _ in range(2):
        api.transmit(0, "00A4040C")
    with api.another() as listener:
        assert next(events(listener.send("GET", "/api/events", headers={"Last-Event-ID": "1"})))[1]["id"] == 2


def test_a_slow_listener_holds_up_nothing_and_is_told_of_its_gap(api, monkeypatch):
    monkeypatch.setattr(history, "MAX_EXCHANGES", 10)
    with api.another() as listener:
        response = listener.send("GET", "/api/events")
        for _ in range(2000):  # 200 MB, which no socket's buffer takes
            api.instance.events.publish(Event("test", "filler", "", {"text": "x" * 100_000}))
        assert api.transmit(0, "00A4040C") == "9000"
        count = dropped = 0
        for name, data in events(response):
            count, dropped = count + (name == "exchange"), dropped + data.get("dropped", 0)
            if data.get("name") == "SELECT":
                break
    assert dropped and count + dropped == 2001


def test_listeners_have_a_limit_and_one_that_vanishes_makes_room(api):
    def listen():
        return stack.enter_context(stack.enter_context(api.another()).send("GET", "/api/events"))

    with contextlib.ExitStack() as stack:
        first, *_ = (listen() for _ in range(history.MAX_FOLLOWERS))
        assert listen().status == 429
        first.close()
        eventually(lambda: listen().status == 200)
