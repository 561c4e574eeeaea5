"""Nothing of one test reaches the next."""

import pytest

from profiles.pki import pool
from tests.profiles.test_keys import moduli
from tests.support.api import served
from tests.support.cards import fresh, stored
from tests.support.command_line import card_file
from tests.support.trust import AUT, certificates, status
from vcard import Card
from vcard.services.trust import cards, register

WRONG_PIN, PIN_STATUS = "002000010826000000FFFFFFFF", "80200001"


def test_all_is_as_at_the_start(api):
    at_start, card = api("GET", "/api/status"), api.instance.rig.slots[0].card
    content = stored(card)
    api.transmit(0, WRONG_PIN)
    card.edit("DF.ESIGN", remove=True)
    api("POST", "/api/slots/0/faults", {"kind": "mute"})
    api("POST", "/api/keypad", {"digits": ["1"]})
    for slot in (1, 2):
        api("PUT", f"/api/slots/{slot}/card", {"card": "smgw"})
    api("DELETE", "/api/slots/2/card")
    last = api("GET", "/api/exchanges")["exchanges"][-1]["id"]

    assert api("POST", "/api/reset") == at_start
    assert api("GET", "/api/exchanges") == {"exchanges": [], "dropped": 0}
    assert stored(api.instance.rig.slots[0].card) == content
    assert [api.ask("PUT", f"/api/slots/{slot}/card", {})[0] for slot in range(3)] == [409] * 3
    assert api.transmit(0, PIN_STATUS) == "63C3"
    assert api("GET", "/api/exchanges")["exchanges"][0]["id"] > last


def test_a_replaced_card_returns_and_a_card_file_keeps_its_writes(tmp_path):
    with served(card_file(tmp_path, "smcb"), fresh("smcb"), atrs=["1=3B00"]) as api:
        at_start = api("GET", "/api/status")
        for slot in (0, 1):
            api.transmit(slot, WRONG_PIN)
            api("PUT", f"/api/slots/{slot}/card", {"card": "smgw"})
        at_start["slots"][0]["card"]["pins"][0]["tries"] = 2
        assert api("POST", "/api/reset") == at_start
        assert [api.transmit(slot, PIN_STATUS) for slot in (0, 1)] == ["63C2", "63C3"]


def test_a_card_file_that_is_taken_meanwhile_costs_only_its_slot(tmp_path):
    path = card_file(tmp_path, "smgw")
    with served(path, fresh("smcb")) as api:
        api("DELETE", "/api/slots/0/card")
        with Card.open(path):
            code, answer = api.ask("POST", "/api/reset")
            assert code == 409 and "in use" in answer["error"] and api.transmit(1, PIN_STATUS) == "63C3"
        assert api("POST", "/api/reset")["slots"][0]["card"]["profile"] == "smgw"


@pytest.mark.parametrize("most", [pool.MAX_KEYS, 1])
def test_rsa_keys_recur_after_a_reset_and_never_between_two(monkeypatch, most):
    monkeypatch.setattr(pool, "MAX_KEYS", most)
    with served("gsmckt", slots=2) as api:
        slots, rounds = api.instance.rig.slots, []
        for _ in range(2):
            keys = [*moduli(slots[0].card)]
            for _ in range(2):
                api("PUT", "/api/slots/1/card", {"card": "gsmckt"})
                keys += moduli(slots[1].card)
            assert len(set(keys)) == 3
            rounds.append(keys)
            api("POST", "/api/reset")
    assert [first == second for first, second in zip(*rounds, strict=True)] == [True, True, most > 1]


def test_revocations_and_faults_of_the_trust_services_go():
    with served(fresh("smcb"), slots=2, trust=True) as api:
        url = api("GET", "/api/status")["trust"]["ocsp_url"]
        api("PUT", "/api/slots/1/card", {"card": "smcb:keys=ecc"})
        first, later = (certificates(slot.card)[AUT] for slot in api.instance.rig.slots)
        assert api("POST", "/api/trust/revoke", {"slot": 0, "only": "AUT.E256"})["files"] == [AUT]
        assert [status(url, each) for each in (first, later)] == ["REVOKED", "GOOD"]
        api("POST", "/api/trust/fault", {"kind": "unknown"})
        assert status(url, later) == "UNKNOWN"
        api("POST", "/api/reset")
        assert [status(url, each) for each in (first, later)] == ["GOOD", "UNKNOWN"]


def test_remembered_certificates_have_a_limit_with_a_marked_gap(monkeypatch):
    for module in (cards, register):
        monkeypatch.setattr(module, "MAX_CERTIFICATES", 6)  # those of two such cards
    with served(slots=1, trust=True) as api:
        url, served_ones = api("GET", "/api/status")["trust"]["ocsp_url"], []
        for number in range(5):
            api("PUT", "/api/slots/0/card", {"card": "smcb:keys=ecc"})
            served_ones.append(certificates(api.instance.rig.slots[0].card)[AUT])
            if number < 2:
                api("POST", "/api/trust/revoke")
        assert api.ask("POST", "/api/trust/revoke")[0] == 429
        assert [status(url, each) for each in served_ones] == ["REVOKED", "REVOKED", "UNKNOWN", "GOOD", "GOOD"]
        assert api("GET", "/api/status")["trust"]["forgotten"]
        assert api("POST", "/api/reset")["trust"]["forgotten"] == 0
