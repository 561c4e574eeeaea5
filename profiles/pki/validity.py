"""How long certificates are valid."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from enum import Enum

_YEAR = timedelta(days=365)
_CARD_LIFE = 5 * _YEAR
# An authority begins early enough to have issued a card that has since expired.
_AUTHORITY_PAST = _CARD_LIFE + 2 * _YEAR
_AUTHORITY_FUTURE = 30 * _YEAR


class Validity(Enum):
    VALID = "valid"
    EXPIRED = "expired"
    FUTURE = "future"


@dataclass(frozen=True)
class Period:
    """From the first day to the last, both included."""

    first: date
    last: date

    def for_card(self, validity: Validity) -> "Period":
        """Return the period of a card's certificates under an authority of this period.

        An expired card ended before the authority was made, and so before the pointInTime of all its valid cards.
        """
        first = {
            # Yesterday, so that a machine with a slow clock accepts a new card.
            Validity.VALID: _today() - timedelta(days=1),
            Validity.EXPIRED: self.first + _YEAR,
            Validity.FUTURE: _today() + _YEAR,
        }[validity]
        return Period(min(first, self.last), min(first + _CARD_LIFE, self.last))


def authority_period() -> Period:
    return Period(_today() - _AUTHORITY_PAST, _today() + _AUTHORITY_FUTURE)


def _today() -> date:
    return datetime.now(UTC).date()
