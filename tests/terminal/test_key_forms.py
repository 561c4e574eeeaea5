"""The terminal library and cards with one family of X.509 keys."""

import pytest

from tests.profiles.key_forms import UNUSED, every_form, formed, pooled
from tests.support.cards import fresh
from vcard import terminal
from vcard.terminal import Connection, TerminalError, generation1

every_unused = pytest.mark.parametrize("unused", UNUSED)
both_interfaces = pytest.mark.parametrize("can", [None, "123123"])


@pytest.mark.parametrize("profile", ["smcb", "smcb:spec=5.0.0", "hba"])
@every_form
def test_a_remote_pin_then_the_protected_data(profile, keys, unused):
    card, gsmckt, egk = (formed(each, keys, unused) for each in (profile, "gsmckt", "egk"))
    terminal.open_pin_channel(Connection(card), Connection(gsmckt)).verify_pin(0x01, "123456")
    terminal.unlock_egk(Connection(egk), Connection(card))
    assert terminal.read_insured_data(Connection(egk)).protected


@both_interfaces
@every_unused
def test_presence_takes_the_ecc_certificate(unused, can):
    def prove(keys):
        return terminal.prove_presence(Connection(formed("egk", keys, unused, contactless=bool(can))), can=can)

    assert prove("ecc").kvnr == "X123456788"
    with pytest.raises(TerminalError, match="needs an eGK with ECC certificates"):
        prove("rsa")


@every_unused
def test_an_egk_of_generation_1_takes_the_rsa_role_key(unused):
    egk = Connection(fresh("egk-g1"))
    with pytest.raises(TerminalError, match=r"lacks the RSA CV certificate.*keys=ecc"):
        generation1.unlock_egk(egk, Connection(formed("smcb", "ecc", unused)), "123456")
    generation1.unlock_egk(egk, Connection(formed("smcb", "rsa", unused)), "123456")
    assert terminal.read_insured_data(egk).protected


def test_an_smcb_of_5_0_0_has_no_such_key():
    with pytest.raises(TerminalError, match=r"lacks the RSA CV certificate.*spec=5\.0\.0"):
        generation1.unlock_egk(Connection(fresh("egk-g1")), Connection(pooled("smcb", spec="5.0.0")), "123456")
