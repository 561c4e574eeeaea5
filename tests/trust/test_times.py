"""The time of a revocation, and the length of a fault."""

from datetime import UTC, date, datetime, timedelta

import pytest

from vcard import VcardError
from vcard.services.trust.times import moment, seconds

THEN = datetime(2026, 3, 1, 9, 5, tzinfo=UTC)
NOW = THEN + timedelta(days=2)


@pytest.mark.parametrize(
    "given",
    [
        *("2026-03-01T09:05Z", "2026-03-01 10:05:00+01:00", "2026-03-01t09:05:00.25z", "2026-03-01 09:05 UTC"),
        *(" 1.3.2026 9:05z", "1. 3. 2026, 10:05 +0100", "01.03.26 09:05Z", "2026/3/1\xa009:05Z", "20260301090500Z"),
        *("Sun, 01 Mar 2026 09:05:00 GMT", "Mar  1 09:05:00 2026 GMT", "Sun Mar  1 09:05:00 UTC 2026"),
        *("-2d", "-48H", "\N{MINUS SIGN}2 days", "2 days ago", "-2880min", timedelta(days=-2), THEN),
    ],
)
def test_spellings_of_a_time(given):
    assert moment(given, NOW) == THEN


@pytest.mark.parametrize("given", ["2026-03-01", "1.3.2026 0:00 Uhr", "1 March 2026", date(2026, 3, 1)])
def test_a_time_without_a_zone_is_local(given):
    assert moment(given, NOW) == datetime(2026, 3, 1).astimezone()


@pytest.mark.parametrize(("given", "hours"), [(None, 0), ("Now", 0), ("yesterday", -24), ("in 1,5 hours", 1.5)])
def test_times_from_now(given, hours):
    assert moment(given, NOW) == NOW + timedelta(hours=hours)


@pytest.mark.parametrize(
    "given", ["", "soon", "31.2.2026", "0001-01-01", "+99999999999d", "03/01/2026", "-2", "-2 months", "1772355900", 5]
)
def test_what_is_no_time(given):
    with pytest.raises(VcardError, match="is no time"):
        moment(given, NOW)


def test_durations():
    assert [seconds(each) for each in ("30", "0,5s", "2m", "1 Day")] == [30, 0.5, 120, 86400]
