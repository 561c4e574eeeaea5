"""Card files and loaded objects that would do harm if accepted, or if refused carelessly."""

import json

import pytest

from cos.model.access.conditions import ALWAYS
from cos.model.access.modes import DEACTIVATE_KEY
from cos.model.keys import PrivateKey
from tests.robustness.harness.watch import require_storable
from tests.support import gateway, key_cards
from tests.support.bare_card import allow, system, transparent
from tests.support.cards import send
from tests.support.keys import rsa_key
from vcard import VcardError
from vcard.storage.cardfile import dumps, loads


def with_child(child):
    document = json.loads(dumps(system()))
    document["root"]["children"] = [child]
    return json.dumps(document).encode()


def described(subject):
    return json.loads(dumps(system(subject)))["root"]["children"][0]


def test_a_damaged_rsa_factor_is_refused_and_does_not_sign_wrongly():
    key = rsa_key()
    composite = next(n for n in range(key.p + 2, key.p + 99, 2) if n % 3 == 0 and n % key.e != 1)
    child = described(PrivateKey(name="PrK", identifier=2, key_type="rsa2048", algorithms={}, key=key))
    loads(with_child(child), "card")
    child["key"]["p"] = f"{composite:X}"
    with pytest.raises(VcardError, match=r"PrK key: the factors .* are not both prime"):
        loads(with_child(child), "card")
    description = json.dumps(child).encode()
    assert send(key_cards.card(), "00EA0000", len(description).to_bytes(3), description) == "6A80"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"READ BINARY": "PWD(a)OR " * 440 + "NEVER"}, "longer than 4000"),  # once saved, it could not be read again
        ({"READ BINARY": "ALWAYS", "CLA=00 INS=B0": "NEVER"}, "READ BINARY is named twice"),
    ],
)
def test_rules_that_would_not_survive_saving(table, message):
    with pytest.raises(VcardError, match=message):
        loads(with_child({**described(transparent()), "rules": {"any": table}}), "card")


def test_a_bad_date_is_not_echoed():
    document = {**json.loads(dumps(system())), "point_in_time": "F" * 5000}
    with pytest.raises(VcardError, match=r"\(point_in_time: expected a date such as 2030-12-31\)"):
        loads(json.dumps(document).encode(), "card")


def test_no_rule_lets_a_temporary_key_be_deactivated():
    bench = gateway.Bench.prepared()
    bench.find("Key.EPH_1").rules = allow(DEACTIVATE_KEY, ALWAYS)
    assert bench.refusal(gateway.manage("04", gateway.AT, "FE")) == "6982"
    require_storable(bench.card.system)
