"""Where the generations meet: an SMC-B G2.1 serves old cards, but nothing of generation 1 opens a new one."""

import pytest

from tests.support import generation1 as terminal
from tests.support.cards import fresh, ok, send, stored
from tests.support.generation1 import HCA, NAME, extended, has_role
from vcard.terminal import Connection, StatusError, generation1


@pytest.mark.parametrize("profile", ["egk", "hba"])
def test_cards_without_an_rsa_root_import_no_rsa_certificate(profile):
    card = fresh(profile)
    before = stored(card)
    ca, _ = generation1.read_chain(Connection(fresh("smcb-g1")))
    assert send(card, "002281B60A 8308", ca.car) == "6A88"
    ok(card, "002281B60A 8308 0000000000000013")
    assert send(card, extended("002A00AE", ca.value)) == "6982"
    assert stored(card) == before


def test_an_smcb_of_generation_1_does_not_unlock_a_new_egk():
    egk = fresh("egk")
    with pytest.raises(StatusError, match="6A88"):
        generation1.authenticate_role(Connection(egk), Connection(fresh("smcb-g1")))
    ok(egk, HCA)
    assert send(egk, "00B0830000") == "6982"


@pytest.mark.parametrize("profile", ["egk", "hba", "smcb"])
def test_no_new_card_has_envelope_or_takes_3des_messages_for_an_aes_key(profile):
    card = fresh(profile)
    assert send(card, "00C3000002 7D00") == "6D00"
    key = next(each for each in card.system.root.children if each.name == "SK.CMS.AES128")
    ok(card, f"002281A406 8301{key.identifier:02X} 800154")
    ok(card, "0084000008")
    assert send(card, "0082000068", bytes(104), "68") == "6985"  # N084.220a


def test_a_role_of_generation_1_gives_no_right_on_a_new_smcb_and_it_takes_no_introduction():
    card = fresh("smcb")
    terminal.authenticate(card, 2)
    assert has_role(card, 2)
    ok(card, "002241A406 840110 800100")
    assert send(card, "0088000010", bytes(16), "00") == "6982"
    assert send(card, "002241A406 840110 800194") == "6A81"
    assert send(card, "002281A411 830C", NAME, "800194") == "6A81"
