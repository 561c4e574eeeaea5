"""`valid_until` and `version`: what a card says about its own age."""

from datetime import UTC, date, datetime, timedelta

import pytest

from cos.certificates.elc import ElcCertificate
from cos.model.files import TransparentFile
from cos.wire import tlv
from profiles import catalog
from profiles.errors import ProfileError
from profiles.pki import validity
from tests.profiles.key_forms import PROFILES, every_profile, pooled
from tests.support.cards import fresh, ok
from tests.support.trust import certificates
from vcard.terminal import Connection, StatusError, unlock_egk

TODAY = datetime.now(UTC).date()


@pytest.fixture(autouse=True)
def one_day(monkeypatch):
    """A run may pass midnight."""
    monkeypatch.setattr(validity, "_today", lambda: TODAY)


def periods(card):
    """Those of the card's own X.509 certificates, and those of its own ELC CV certificates."""
    own = [each for name, each in certificates(card).items() if not name.endswith(".CA")]
    files = (each for each in card.system.root.walk() if isinstance(each, TransparentFile))
    contents = [ElcCertificate.parse(file.body).content for file in files if file.name.endswith("CVC.E256")]
    return (
        {(each.not_valid_before_utc.date(), each.not_valid_after_utc.date()) for each in own},
        {(each.valid_from, each.valid_until) for each in contents},
    )


@pytest.mark.parametrize("profile", [*PROFILES, "egk-g1", "smcb-g1", "smca-g1"])
def test_all_certificates_end_on_the_day(profile):
    period = {(TODAY - timedelta(1), TODAY + timedelta(30))}
    assert periods(pooled(profile, valid_until="+30d")) == (period, period if profile in PROFILES else set())


@pytest.mark.parametrize(
    ("typed", "day"),
    [
        ("+30d", TODAY + timedelta(30)),
        (" +30 Days ", TODAY + timedelta(30)),
        ("0d", TODAY),
        ("-7d", TODAY - timedelta(7)),
        ("2040-02-29", date(2040, 2, 29)),
        ("1.3.2031", date(2031, 3, 1)),
        (date(2031, 3, 1), date(2031, 3, 1)),
        ("", None),
    ],
)
def test_spellings(typed, day):
    assert catalog.find("egk").settings.parse({"valid_until": typed}, "egk").valid_until == day


@pytest.mark.parametrize("typed", ["30", "+30m", "+1.5d", "2031-02-30", "01/02/2031", "+999999d", "soon"])
def test_what_is_no_day_is_refused(typed):
    with pytest.raises(ProfileError, match=r"valid_until cannot be .*; give a date .* \+30d"):
        pooled("egk", valid_until=typed)


@pytest.mark.parametrize("typed", ["2017-12-31", "2100-01-01", "+99999d", "-99999d"])
def test_a_day_outside_the_authorities_period_is_refused(typed):
    with pytest.raises(ProfileError, match=r"valid_until cannot be .*; give a day from 2018-01-01 to 20"):
        pooled("smcb", keys="ecc", valid_until=typed)


@pytest.mark.parametrize(
    ("first", "last"), [(date(2020, 7, 1), date(2025, 6, 30)), (date(2018, 1, 1), date(2019, 1, 1))]
)
def test_a_past_day_ends_a_cards_life_which_began_with_the_authority_at_the_earliest(first, last):
    assert periods(pooled("hba", valid_until=last)) == ({(first, last)}, {(first, last)})


def test_an_egk_takes_a_card_on_its_last_day_and_refuses_one_that_has_ended():
    def unlock(until):
        unlock_egk(Connection(pooled("egk")), Connection(pooled("smcb", valid_until=until)), pin="123456")

    unlock("+0d")
    with pytest.raises(StatusError) as refusal:
        unlock("-2d")
    assert refusal.value.status == 0x6983


@every_profile
def test_version_changes_the_product_types_version_alone(profile):
    usual, changed = (
        dict(tlv.parse(tlv.unwrap(ok(card, "00B0910000"), 0xEF)))
        for card in (fresh(profile), pooled(profile, version="4.10.0"))
    )
    assert changed == usual | {0xC1: bytes.fromhex("040A00")}


@pytest.mark.parametrize("typed", ["4.7", "4.7.0.1", "4.256.0", "4..0", "v4.7.0", "040700"])
def test_what_is_no_version_is_refused(typed):
    with pytest.raises(ProfileError, match=r"version cannot be .*such as 4\.7\.0"):
        pooled("egk", version=typed)
