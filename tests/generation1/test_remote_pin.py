"""The remote PIN, with the PIN sender's commands as tables 31 to 62 of HPC and SMC Part 3 print them."""

import pytest

from cos.model.introduction import IntroductionKey
from tests.support.cards import fresh, ok, pin_block, send
from tests.support.generation1 import extended, has_role, present
from vcard.terminal import Connection, StatusError, generation1


@pytest.fixture
def pair():
    return fresh("smcb-g1"), fresh("smca-g1")


def introductions(card):
    return [each.reference for each in card.system.root.children if isinstance(each, IntroductionKey)]


def token(card):
    return ok(card, "0084000008") + card.system.iccsn[-8:]


def negotiate(receiver, sender, at_receiver, at_sender):
    """Tables 31 to 40, or 41 to 50."""
    sides = ((receiver, sender, "86", "11", "12", at_receiver), (sender, receiver, "85", "12", "11", at_sender))
    for card, peer, peer_file, own_key, peer_key, algorithm in sides:
        assert present(card, ok(peer, f"00B0{peer_file}00000000")[5:]) == "9000"
        ok(card, f"002281A411 830C 00{peer_key}{peer.iccsn} 8001{algorithm}")
        ok(card, f"002241A406 8401{own_key} 8001{algorithm}")
    for prover, verifier in ((receiver, sender), (sender, receiver)):
        ok(verifier, "00820000 000100", ok(prover, "00880000 000010", token(verifier), "0100"))


def enter_pin(receiver, sender):
    """Tables 57 to 62."""
    cryptogram = b"\x87\x11" + ok(sender, "002A868008", pin_block("123456"), "00")
    mac = ok(sender, "002A8E801B 0C200001 80000000", cryptogram, "00")
    response = ok(receiver, "0C2000011D", cryptogram, "8E08", mac, "00")
    assert response[:4].hex() == "99029000"
    ok(sender, "002A00A210 8004", response)
    assert send(receiver, "80200001") == "9000"


def test_after_asymmetric_authentication(pair):
    negotiate(*pair, "54", "74")
    enter_pin(*pair)


def test_with_introduction_keys(pair):
    receiver, sender = pair
    negotiate(receiver, sender, "94", "94")
    assert (has_role(receiver, 54), has_role(sender, 55)) == (False, False)
    assert send(sender, "002A8E8001AA00") == "6985"
    # Tables 51 to 56
    ok(sender, f"002281A411 830C 0211{receiver.iccsn} 800174")
    for p1 in ("81", "41"):
        ok(receiver, f"0022{p1}A411 830C 0212{sender.iccsn} 800154")
    answer = ok(sender, "0082000068", ok(receiver, "0088000010", token(sender), "68"), "68")
    ok(receiver, "0082000068", answer)
    assert has_role(sender, 55)
    enter_pin(receiver, sender)


def test_introduction_keys_come_with_the_next_command_even_a_refused_one(pair):
    """5.9.3"""
    receiver, sender = pair
    negotiate(receiver, sender, "94", "94")
    receiver.reset()
    assert [send(card, "00A4020C02AAAA") for card in pair] == ["6A82", "6A82"]
    assert (introductions(receiver), introductions(sender)) == ([], [b"\x02\x11" + receiver.system.iccsn])


def test_introduction_keys_that_cannot_be_written_are_lost_with_the_status(pair):
    sender = pair[1]
    negotiate(*pair, "94", "94")
    with sender.failing_writes():
        assert send(sender, "00A4040C") == "6581"
    assert not has_role(sender, 55)
    assert introductions(sender) == []


def test_a_new_introduction_replaces_the_old_keys(pair):
    smcb, smca = map(Connection, pair)
    with pytest.raises(StatusError, match=r"6A88.*introduce"):
        generation1.open_introduced_channel(smcb, smca)
    generation1.introduce(smcb, smca)
    generation1.introduce(Connection(fresh("smcb-g1")), smca)
    assert len(introductions(pair[1])) == 1
    with pytest.raises(StatusError, match=r"6300.*introduce them again"):
        generation1.open_introduced_channel(smcb, smca)


def test_the_oldest_introduction_gives_way(pair, monkeypatch):
    monkeypatch.setattr("cos.dialects.health_g1.introduction.MAX_INTRODUCTIONS", 2)
    cards = [fresh("smcb-g1", **settings) for settings in ({}, {"role": "pharmacist"}, {"access_profile": 0})]
    for card in cards:
        generation1.introduce(Connection(card), Connection(pair[1]))
    assert [reference[2:] for reference in introductions(pair[1])] == [card.system.iccsn for card in cards[1:]]


def test_the_sender_neither_begins_with_introduction_keys_nor_takes_secure_messaging(pair):
    receiver, sender = pair
    generation1.introduce(*map(Connection, pair))
    for p1, algorithm in (("41", "74"), ("41", "54"), ("81", "54")):
        assert send(sender, f"0022{p1}A411 830C 0211{receiver.iccsn} 8001{algorithm}") == "6A81"
    ok(sender, f"002281A411 830C 0211{receiver.iccsn} 800174")
    ok(sender, "0084000008")
    assert send(sender, extended("00820000", bytes(104), b"\x00\x68")) == "6300"
