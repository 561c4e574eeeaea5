"""Who may read EF.GVD, and for how long [gemSpec_eGK_ObjSys: flagTI.30, or PIN.CH and flagTI.29, or MRPIN.home]."""

import gzip

import pytest

from tests.support.cards import fresh, ok, send
from vcard import Card
from vcard.terminal import Connection, StatusError, pace, unlock_egk

SELECT_HCA, READ_GVD = "00A4040C06D27600000102", "00B0830000"


def status_of_gvd(card):
    ok(card, SELECT_HCA)
    return send(card, READ_GVD)[-4:]


def unlock(egk, professional):
    unlock_egk(Connection(egk), Connection(professional), "123456")


@pytest.fixture
def egk():
    return fresh("egk")


@pytest.mark.parametrize("profile", ["smcb", "hba"])
def test_refused_then_readable_then_refused_after_a_reset(egk, profile):
    assert status_of_gvd(egk) == "6982"
    unlock(egk, fresh(profile))
    ok(egk, SELECT_HCA)
    assert b"UC_GeschuetzteVersichertendatenXML" in gzip.decompress(ok(egk, "00B08300000000")[2:])
    egk.reset()
    assert status_of_gvd(egk) == "6982"


def test_refused_on_another_channel(egk):
    egk.system.channels = 4  # logical channels are an option for an eGK
    unlock(egk, fresh("smcb"))
    with Connection(egk).open_channel() as other:
        assert status_of_gvd(other) == "6982"
    assert status_of_gvd(egk) == "9000"


def test_an_unlocked_further_channel_leaves_the_basic_one_shut(egk):
    egk.system.channels = 4
    with Connection(egk).open_channel() as other:
        unlock_egk(other, Connection(fresh("smcb")), "123456")
        assert (status_of_gvd(other), status_of_gvd(egk)) == ("9000", "6982")


def test_refused_for_a_role_without_the_flag(egk):
    unlock(egk, fresh("smcb", role="paramedic"))
    assert status_of_gvd(egk) == "6982"


def test_a_later_role_replaces_the_earlier_one(egk):
    unlock(egk, fresh("smcb"))
    unlock(egk, fresh("smcb", role="paramedic"))
    assert status_of_gvd(egk) == "6982"


def test_flag_29_needs_the_holders_pin_too(egk):
    unlock(egk, fresh("smcb", role="self-service"))
    assert status_of_gvd(egk) == "6982"
    Connection(egk).verify_pin(0x01, "123456")
    assert status_of_gvd(egk) == "9000"


@pytest.mark.parametrize(
    ("settings", "status", "cause"),
    [({"issuer": "untrusted"}, 0x6A80, "another PKI"), ({"validity": "expired"}, 0x6983, "expired")],
)
def test_refused_for_a_bad_certificate(egk, settings, status, cause):
    with pytest.raises(StatusError, match=cause) as failure:
        unlock(egk, fresh("smcb", **settings))
    assert failure.value.status == status
    assert status_of_gvd(egk) == "6982"


def test_refused_for_a_card_of_a_foreign_pki(egk, tmp_path):
    with pytest.raises(StatusError, match="PKI"):
        unlock(egk, Card.new("smcb", pki=tmp_path))
    assert status_of_gvd(egk) == "6982"


def test_refused_while_the_smcbs_pin_is_not_verified(egk):
    with pytest.raises(StatusError, match="INTERNAL AUTHENTICATE with 6982"):
        unlock_egk(Connection(egk), Connection(fresh("smcb")))
    assert status_of_gvd(egk) == "6982"


def test_refused_for_a_replayed_challenge(egk):
    seen = []
    egk.observers.append(seen.append)
    unlock(egk, fresh("smcb"))
    *preparation, signature = [exchange.apdu for exchange in seen]
    assert send(egk, signature) == "6985"  # the challenge is used up
    egk.reset()
    for apdu in preparation:
        egk.transmit(apdu)
    assert send(egk, signature) == "6300"
    assert status_of_gvd(egk) == "6982"


def test_over_the_air_the_role_needs_pace_as_well():
    egk = fresh("egk", contactless=True)
    channel = pace(Connection(egk), "123123")
    assert status_of_gvd(channel) == "6982"
    unlock_egk(channel, Connection(fresh("smcb")), "123456")
    assert status_of_gvd(channel) == "9000"
    assert status_of_gvd(egk) == "6982"
