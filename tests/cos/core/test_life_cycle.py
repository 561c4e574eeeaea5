"""Life-cycle commands, DELETE and LOAD APPLICATION [gemSpec_COS 14.2]."""

import json

import pytest

from cos.crypto.curves import CURVES
from cos.crypto.elc import ElcPrivateKey
from cos.engine import StoreError
from cos.model import codec
from cos.model.access.conditions import ALWAYS, Pwd
from cos.model.access.modes import READ_BINARY
from cos.model.access.rules import NO_RULES
from cos.model.keys import CanKey, PublicKey
from cos.model.life_cycle import LifeCycle
from cos.wire.apdu import Command
from tests.support.bare_card import OPEN, allow, card, folder, password, play, transparent
from tests.support.cards import pin_block, send

PUBLIC_KEY = "21000A 8308 0102030405060708"


def public_key(rules=OPEN):
    key = ElcPrivateKey(CURVES["brainpoolP256r1"], 7).public
    return PublicKey(name="PuK", reference=bytes(range(1, 9)), oid=b"\x2a", key=key, rules=rules)


TARGETS = [
    (lambda rules: transparent(rules=rules), "0000"),
    (lambda rules: password(rules=rules), "1001"),
    (lambda rules: CanKey(name="SK", identifier=2, can="123123", rules=rules), "2002"),
    (public_key, PUBLIC_KEY),
]


@pytest.mark.parametrize(("make", "address"), TARGETS)
def test_an_object_goes_through_its_life(make, address):
    target = make(OPEN)
    engine = card(target)
    send(engine, "00A4020C02EF01")
    for ins, status, state in [
        ("04", "9000", LifeCycle.DEACTIVATED),
        ("04", "9000", LifeCycle.DEACTIVATED),
        ("44", "9000", LifeCycle.ACTIVE),
        ("E8", "9000", LifeCycle.TERMINATED),
        ("44", "6400", LifeCycle.TERMINATED),
        ("04", "6400", LifeCycle.TERMINATED),
        ("E8", "9000", LifeCycle.TERMINATED),
    ]:
        assert (send(engine, "00", ins, address), target.life_cycle) == (status, state)
    assert send(engine, "00E4", address) == "9000"
    assert engine.state.system.root.children == ()
    assert send(engine, "00E8", address) == ("6986" if address == "0000" else "6A88")


@pytest.mark.parametrize(("make", "address"), TARGETS)
@pytest.mark.parametrize("ins", ["04", "44", "E4", "E8"])
def test_each_asks_the_rule(make, address, ins):
    engine = card(make(NO_RULES))
    send(engine, "00A4020C02EF01")
    assert send(engine, "00", ins, address) == "6982"


def test_a_volatile_key_has_no_life_cycle_but_can_be_deleted():
    engine, key = card(), public_key()
    key.parent = engine.state.system.root
    engine.state.volatile_keys = (key,)
    play(engine, f"0004{PUBLIC_KEY} -> 6981\n00E4{PUBLIC_KEY} -> 9000\n00E4{PUBLIC_KEY} -> 6A88")


def test_a_folders_state_governs_its_content():
    play(
        card(folder(1, transparent(rules=allow(READ_BINARY, ALWAYS)))),
        """
        00A4010C02DF01 -> 9000
        00040000 -> 9000
        00B0810001 -> 6982
        00A4040C05A000000001 -> 6283
        00440000 -> 9000
        00B0810001 -> 01 9000
        00E60000 -> 9000
        00B0810001 -> 6982
        00A4040C05A000000001 -> 6285
        00440000 -> 6400
        00440001 -> 6A86
        00443000 -> 6A86
        0044000001AA -> 6700
        """,
    )


def test_deleting_a_folder_makes_its_parent_current():
    play(
        card(transparent(), folder(1, folder(2))),
        """
        00A4010C02DF01 -> 9000
        0070000001 -> 01 9000
        00E40000 -> 6985
        01708000 -> 9000
        00E40000 -> 9000
        00A4040C05A000000002 -> 6A82
        00E40000 -> 6982
        00B0810001 -> 01 9000
        """,
    )


def test_a_failed_write_leaves_objects_selection_and_status():
    def store(system):
        if failing:
            raise StoreError("full")

    engine = card(folder(1, password(), transparent(rules=allow(READ_BINARY, Pwd("PIN.1")))), store=store)
    failing = False
    play(engine, f"00A4010C02DF01 -> 9000\n0020008108{pin_block('123456')} -> 9000")
    failing = True
    play(engine, "00E40000 -> 6581\n00FE0000 -> 6581\n00B0810001 -> 01 9000\n00A4040C05A000000001 -> 9000")


def test_a_terminated_card_selects_nothing():
    engine = card(transparent(rules=allow(READ_BINARY, ALWAYS)))
    play(engine, "0070000001 -> 01 9000\n00FE0000 -> 9000\n01B0810000 -> 6881\n00A4040C -> 6D00\n00B0810000 -> 6982")
    engine.reset()
    play(engine, "00A4040C -> 6D00")
    play(card(rules=NO_RULES), "00FE0000 -> 6982\n00E60000 -> 6982\n00EA0000027B7D -> 6982")


def load_commands(description):
    data = json.dumps(description).encode()
    starts = range(0, len(data), 200)
    return [bytes(Command(0, 0xEA, 0, 0, data[at : at + 200], chained=at != starts[-1])) for at in starts]


def load(engine, new):
    *first, last = load_commands(new if isinstance(new, dict) else codec.encode(new))
    assert {send(engine, apdu) for apdu in first} <= {"9000"}
    return send(engine, last)


def test_load_application_selects_what_it_made():
    engine = card()
    file = {"kind": "transparent", "name": "EF.New", "fid": "E001", "sfi": "01", "size": 4, "body": "CAFE"}
    file["rules"] = {"active": {"READ BINARY": "ALWAYS"}}
    assert load(engine, folder(1)) == "9000"
    assert load(engine, file) == "9000"
    play(engine, "00B0000000 -> CAFE 9000\n00D6000001AA -> 6982\n00A4030C -> 9000\n00B0810000 -> 6A82")


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"fid": "EF01"}, "6A89"),
        ({"sfi": "01"}, "6A89"),
        ({"fid": "3F00"}, "6A89"),
        ({"size": 32768}, "6A84"),
        ({"size": 1}, "6A80"),
        ({"colour": "red"}, "6A80"),
        ({"rules": {"active": {"READ BINARY": "MAYBE"}}}, "6A80"),
    ],
)
def test_load_application_refuses_and_changes_nothing(changes, status):
    engine = card(transparent(), memory=20000)
    before = codec.encode(engine.state.system)
    send(engine, "00A4020C02EF01")
    assert load(engine, codec.encode(transparent(3, "3333")) | changes) == status
    assert codec.encode(engine.state.system) == before
    play(engine, "00B0000001 -> 01 9000")


def test_load_application_checks_aids_card_wide_and_the_depth():
    engine = card(folder(1, folder(2)))
    assert load(engine, folder(2)) == "6A8A"
    assert load(engine, folder(3, folder(4, folder(5, folder(6))))) == "6A84"
    assert load(engine, folder(3, folder(4, folder(5)))) == "9000"


def test_another_command_breaks_the_chain():
    engine = card(transparent())
    first, *rest = load_commands(codec.encode(folder(1)))
    assert send(engine, first) == "9000"
    play(engine, "00B0810001 -> 01 9000")
    assert [send(engine, apdu) for apdu in rest][-1] == "6A80"


def test_a_chain_has_a_limit():
    engine = card()
    answers = [send(engine, "10EA0000000400", b" " * 1024) for _ in range(257)]
    assert answers == ["9000"] * 256 + ["6A84"]
