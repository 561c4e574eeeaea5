"""How long certificates are valid."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from enum import Enum

from profiles.errors import ProfileError

# All authorities begin on one day, early enough to have issued a card that has since expired. So their names, which
# hold the year, and the way in which a card refuses a foreign or expired certificate never depend on the date.
AUTHORITY_START = date(2018, 1, 1)

_YEAR = timedelta(days=365)
_CARD_LIFE = 5 * _YEAR
_AUTHORITY_FUTURE = 30 * _YEAR
_LAST_DAY = date(2099, 12, 31)  # A CV certificate has two digits for the year.


class Validity(Enum):
    VALID = "valid"
    EXPIRED = "expired"
    FUTURE = "future"


@dataclass(frozen=True)
class Period:
    """From the first day to the last, both included."""

    first: date
    last: date

    def for_card(self, validity: Validity, life: timedelta = _CARD_LIFE, *, until: date | None = None) -> "Period":
        """Return the period of a card's certificates under an authority of this period.

        An expired card's period ends before the day on which the PKI was created, and so before the pointInTime of all
        its valid cards. With `until` the period ends on that day, whether it has passed or not.
        """
        first = {
            # Yesterday, so that a machine with a slow clock accepts a new card.
            Validity.VALID: _today() - timedelta(days=1),
            Validity.EXPIRED: self.first + _YEAR,
            Validity.FUTURE: _today() + _YEAR,
        }[validity]
        if first > self.last:
            raise ProfileError(
                f"the test PKI's authorities end on {self.last}; "
                "remove the folder that `vcard pki path` prints to get a new PKI"
            )
        if until is None:
            return Period(first, min(first + life, self.last))
        if not self.first <= until <= self.last:
            raise ProfileError(
                f"valid_until cannot be {until}; give a day from {self.first} to {self.last}, "
                "the period of the test PKI's authorities"
            )
        return Period(first if until > first else max(until - life, self.first), until)


def authority_period() -> Period:
    return Period(AUTHORITY_START, min(_today() + _AUTHORITY_FUTURE, _LAST_DAY))


def from_today(days: int) -> date:
    """Return the day that many days ahead, in UTC as certificates count."""
    return _today() + timedelta(days=days)


def _today() -> date:
    return datetime.now(UTC).date()
