"""The faults' options over HTTP."""

from tests.support.api import served
from tests.support.cards import fresh

FAULTS, READ_GDO = "/api/slots/0/faults", "00B0820000"


def test_lasting_faults_objects_and_a_dead_card():
    with served(fresh("smcb")) as api:
        whole = api.transmit(0, READ_GDO)
        assert api("POST", FAULTS, {"kind": "empty", "on": "EF.GDO", "times": 2})["faults"] == [
            "empty on EF.GDO, 2 times"
        ]
        assert [api.transmit(0, each) for each in (READ_GDO, "00A4040C", READ_GDO, READ_GDO)] == ["", "9000", "", whole]

        api("POST", FAULTS, {"kind": "truncate", "times": "until-reset"})
        assert [api.transmit(0, READ_GDO) for _ in range(2)] == [whole[:12] + "9000"] * 2
        api("POST", "/api/slots/0/reset")
        assert api.transmit(0, READ_GDO) == whole

        api("POST", FAULTS, {"kind": "mute", "seconds": 0.01})
        assert api.ask("POST", "/api/slots/0/transmit", {"apdu": READ_GDO})[0] == 409
        api("POST", FAULTS, {"kind": "dead"})
        status, answer = api.ask("POST", "/api/slots/0/reset")
        assert status == 409 and "gives no ATR" in answer["error"]
        assert api("GET", "/api/exchanges")["exchanges"][-1]["fault"] == "dead"
        api("POST", "/api/reset")
        assert api.transmit(0, READ_GDO) == whole

        mistakes = [{"times": 0}, {"times": "often"}, {"times": 1.5}, {"no_smartcard": True}, {"on": "EF.PD"}]
        assert [api.ask("POST", FAULTS, {"kind": "empty", **each})[0] for each in mistakes] == [400, 400, 400, 400, 404]
