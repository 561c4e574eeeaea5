"""Times and durations as people type them, and as `date`, `openssl` and HTTP print them."""

import contextlib
import re
from datetime import UTC, date, datetime, timedelta

from vcard.errors import ArgumentError

When = date | timedelta | str | None

_YEARS = range(1970, 9999)
_WORDS = {"now": "+0s", "yesterday": "-1d", "tomorrow": "+1d"}
_UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 7 * 86400, "years": 365 * 86400}
# Forms like 01/02/2026 are left out, since they do not show which is the day and which the month.
_DAYS = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d %b %Y", "%d %B %Y", "%a %d %b %Y")
_FORMS = (
    *(day + time for day in _DAYS for time in ("", " %H:%M", " %H:%M:%S")),
    *("%b %d %H:%M:%S %Y", "%a %b %d %H:%M:%S%z %Y"),
)


def moment(given: When, now: datetime) -> datetime:
    """Return the given time in UTC and whole seconds. A time without a zone is taken as local."""
    with contextlib.suppress(ValueError, OverflowError, OSError):  # Windows has no local time before 1970.
        time = now + given if isinstance(given, timedelta) else _parse("now" if given is None else str(given), now)
        if (time := time.astimezone(UTC)).year in _YEARS:
            return time.replace(microsecond=0)
    raise ArgumentError(f"{str(given)!r} is no time; give one like 2026-03-01T12:00Z or 1.3.2026 12:00, or -2d or +1h")


def seconds(text: str) -> float:
    """Return the seconds in a duration such as `30`, `1,5h` or `2 days`. Anything else raises `ValueError`."""
    if found := re.fullmatch(r"([\d.,]+) ?([a-z]*)", text.strip().lower()):
        for unit, size in _UNITS.items():
            if unit.startswith(found[2]):
                return float(found[1].replace(",", ".")) * size
    raise ValueError(text)


def _parse(text: str, now: datetime) -> datetime:
    text = " ".join(text.lower().replace("\N{MINUS SIGN}", "-").split())
    text = re.sub("^in ", "+", re.sub("^(.*) ago$", r"-\1", _WORDS.get(text, text)))
    if text.startswith(("+", "-")) and text[-1].isalpha():
        return now + timedelta(seconds=seconds(text[1:]) * (-1 if text[0] == "-" else 1))
    text = re.sub(r" ?(utc|gmt)\b", "z", text.removesuffix(" uhr")).upper()
    # Insert the T into 20260301120000, or `fromisoformat` would take the ninth digit for the separator.
    text = re.sub(r"^(\d{8})(?=\d)", r"\1T", text)
    plain = re.sub(r"(?<=\d)T", " ", text.replace(". ", ".").replace(", ", " "))
    for form in (form + zone for form in _FORMS for zone in ("", "%z", " %z") if not (zone and "%z" in form)):
        with contextlib.suppress(ValueError):
            return datetime.strptime(plain, form)
    if not re.match(r"\d{4}-?\d\d-?\d\d($|[T ])", text):
        raise ValueError(text)
    return datetime.fromisoformat(text)
