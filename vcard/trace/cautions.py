"""Sums up the cautions of a run or a test."""

import difflib
import functools
import pkgutil
import threading
from collections import Counter
from collections.abc import Iterable
from importlib import import_module

import cos
from cos.engine import Caution, Exchange
from vcard.errors import ArgumentError
from vcard.events import AnyEvent, Event, Exchanged, source_of
from vcard.system.printable import printable
from vcard.trace.rendering import title

_TERMINAL = "vcard.services.sicct.cautions"  # The rest of that package needs an extra.


class CautionSummary:
    """Observes cards and services. It is true once a caution has come up that is not allowed."""

    def __init__(self, allow: Iterable[str] = ()) -> None:
        self._allowed = {_checked(name) for name in allow}
        self._counts: Counter[Caution] = Counter()
        self._first: dict[Caution, str] = {}
        self._lock = threading.Lock()

    def observe(self, event: AnyEvent) -> None:
        """Count the event's cautions. Subscribe this to a stream of events."""
        if isinstance(event, Exchanged):
            self.exchange(source_of(event), event.exchange)
        elif isinstance(event, Event):
            self.event(event)

    def exchange(self, source: str, exchange: Exchange) -> None:
        """Count the cautions of a command to the card in `source`."""
        if exchange.cautions:
            self._count(exchange.cautions, f"{source}: {title(exchange)}")

    def event(self, event: Event) -> None:
        """Count the cautions that a service has told."""
        headline, *_ = event.text.split("\n")
        self._count(event.cautions, f"{event.source}: {headline}")

    def __bool__(self) -> bool:
        return bool(self._counts)

    def summary(self) -> str:
        """Each caution with its count and first place, for people."""
        with self._lock:
            lines = ["another conforming card or terminal may refuse what was accepted here:"]
            for caution, count in self._counts.items():
                lines += [f"  {caution}", f"    {count}x, first at {self._first[caution]}"]
        return "\n".join(map(printable, lines))

    def _count(self, cautions: Iterable[Caution], place: str) -> None:
        with self._lock:
            for caution in cautions:
                if caution.name not in self._allowed:
                    self._counts[caution] += 1
                    self._first.setdefault(caution, place)


Tally = CautionSummary  # Its name in release 0.2.


@functools.cache
def known() -> dict[Caution, str]:
    """Every caution, sorted by name, with a module that has it. One name may stand for a clause of each dialect."""
    found: dict[Caution, str] = {}
    for name in (*(module.name for module in pkgutil.walk_packages(cos.__path__, "cos.")), _TERMINAL):
        for value in vars(import_module(name)).values():
            if isinstance(value, Caution):
                found.setdefault(value, name)
    return dict(sorted(found.items(), key=lambda item: (item[0].name, item[0].clause)))


def _checked(name: str) -> str:
    spelling = name.strip().lower().replace("_", "-")
    names = {caution.name for caution in known()}
    if spelling not in names:
        close = difflib.get_close_matches(spelling, names, 1)
        cure = f"did you mean {close[0]}?" if close else "give a name as the trace shows it"
        raise ArgumentError(f"there is no caution {name!r}; {cure}")
    return spelling
