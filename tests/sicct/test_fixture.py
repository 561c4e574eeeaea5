"""`vcard_sicct`, in this run and in a user's."""

import os
import sys

import pytest

from cos.model.objects import Folder
from tests.support.pcsc import run
from vcard import VcardError
from vcard.terminal.sicct import SicctError, discover


@pytest.mark.parametrize("round", range(2))
def test_each_test_gets_a_new_terminal(vcard_sicct, round):
    assert discover(os.environ["VCARD_SICCT_ADDRESS"]).address == vcard_sicct.address
    client = vcard_sicct.connect()
    assert client.occupied_slots() == [5]
    with pytest.raises(SicctError, match="6900"):
        client.card(5)
    client.validate(vcard_sicct.pair())


def test_an_added_account_replaces_the_factorys_administrator(vcard_sicct):
    with pytest.raises(VcardError, match="1 to 12"):
        vcard_sicct.add_account("praxis", "much-too-long")
    vcard_sicct.connect(user="admin", password="admin")
    vcard_sicct.hang_up()
    vcard_sicct.add_account("praxis", "geheim")
    for user, password in (("admin", "admin"), ("praxis", "falsch")):
        with pytest.raises(SicctError, match="6400"):
            vcard_sicct.connect(user=user, password=password)
    vcard_sicct.connect(user="praxis", password="geheim")
    assert vcard_sicct.terminal.report()["sicct"]["connection"]["session"] == "admin"


@pytest.mark.vcard(slots=16, pinpad="auto")
def test_slots_beyond_direct_coding(vcard_sicct):
    vcard_sicct.insert("smcb", slot=15)
    client = vcard_sicct.connect()
    client.join(vcard_sicct.pair())
    card = client.card(16)
    client.verify_pin(16, 0x01)
    assert card.pin_status(0x01) == 0x9000


def test_a_child_process_types_on_the_keypad(vcard_sicct):
    run(sys.executable, "-m", "vcard", "keypad", "123456", env={"VCARD_CONTROL": os.environ["VCARD_CONTROL"]})
    assert vcard_sicct.keypad.typed_ahead == 1


def test_the_trust_services_know_the_terminals_cards(vcard_sicct, vcard_trust):
    card = vcard_sicct.insert("smcb").card
    assert vcard_trust.revoke(card)
    esign = card.system.find("DF.ESIGN", Folder)
    assert vcard_trust.environment["VCARD_OCSP_URL"].encode() in b"".join(
        getattr(each, "body", b"") for each in esign.walk()
    )


def test_a_failure_shows_the_terminals_trace_and_cautions_fail_a_strict_test(tmp_path):
    (tmp_path / "test_user.py").write_text("""
import pytest

def test_unpaired(vcard_sicct):
    vcard_sicct.connect().card(1)

@pytest.mark.vcard(strict=True)
def test_slip(vcard_sicct):
    vcard_sicct.connect().link.transmit(0, bytes.fromhex("8013006700"))
""")
    output = run(sys.executable, "-m", "pytest", "-W", "error", cwd=tmp_path, check=False).stdout
    assert "2 failed in" in output
    assert "! this connector is not paired" in output
    assert "vcard_strict" in output
    assert "sicct-display-of-terminal" in output
