"""One PKI and its cards as the years go by."""

from datetime import date

import pytest

from profiles.errors import ProfileError
from profiles.pki import Pki, validity
from profiles.pki.authorities import ti_cv
from profiles.pki.validity import Validity
from vcard import Card
from vcard.storage.pki import open_pki
from vcard.terminal import Connection, StatusError, import_chain, open_admin_channel, read_chain, unlock_egk


@pytest.fixture
def years_on(monkeypatch):
    """Move the day on which certificates are issued."""
    open_pki()  # The run's PKI is made today.
    this_year = date.today().year

    def move(years):
        monkeypatch.setattr(validity, "_today", lambda: date(this_year + years, 7, 1))

    return move


def refusal(card, chain):
    with pytest.raises(StatusError) as refused:
        import_chain(Connection(card), chain)
    return refused.value.status


def test_cards_trust_each_other_until_the_older_ones_certificates_end(years_on):
    old = Connection(Card.new("smcb"))
    years_on(4)
    unlock_egk(Connection(Card.new("egk")), old, pin="123456")
    years_on(7)
    egk = Card.new("egk")
    assert refusal(egk, read_chain(old)) == 0x6983

    import_chain(old, read_chain(Connection(egk)))
    assert old.link.system.point_in_time == egk.system.point_in_time  # N095.900: a later CED moves it on


def test_an_old_pki_still_administers_and_refuses_as_on_its_first_day(years_on):
    years_on(20)
    egk = Card.new("egk")
    assert refusal(egk, ti_cv.terminal(Pki(), 30).chain) == 0x6A80
    assert refusal(egk, ti_cv.terminal(open_pki(), 30, validity=Validity.EXPIRED).chain) == 0x6983
    assert open_admin_channel(Connection(egk), "VSD", key="elc").read_file(0x02)[2:] == egk.system.iccsn


def test_a_pki_past_its_end_makes_no_cards(years_on):
    years_on(31)
    with pytest.raises(ProfileError, match=r"authorities end on \d+-\d+-\d+; remove the folder"):
        Card.new("egk")


@pytest.mark.parametrize("years", [0, 9, 60])
def test_a_cas_name_ends_in_the_year_of_its_first_day(years_on, years):  # as in gematik's images
    years_on(years)
    pki = Pki()
    for certificate in (ti_cv.root(pki), ti_cv.ca(pki).certificate):
        content = certificate.content
        assert content.chr[-1:].hex() == f"{content.valid_from:%y}"
        assert content.valid_until.year >= min(date.today().year + years + 29, 2099)
