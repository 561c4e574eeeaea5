"""Decides which of a slot's faults strikes a command."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING

from vcard.slots.faults import UNTIL_RESET, Fault
from vcard.slots.matching import Pattern

if TYPE_CHECKING:
    from vcard.card import Card


class Countdown:
    """A fault that waits for its command, or for a further one."""

    def __init__(self, fault: Fault) -> None:
        self.fault = fault
        self.pattern = Pattern.parse(fault.on)
        self.matches = 0
        self.strikes = 0

    @property
    def is_spent(self) -> bool:
        """Whether it has struck as often as it was meant to."""
        return self.strikes >= (self.fault.times if isinstance(self.fault.times, int) else math.inf)

    @property
    def awaits_reset(self) -> bool:
        """Whether a reset ends it. One before the first strike does not, since readers switch idle cards off and on."""
        return self.fault.times == UNTIL_RESET and self.strikes > 0


def take_due(countdowns: list[Countdown], card: Card, command: bytes) -> Countdown | None:
    """Count the command for all, and have the first that is due strike. The others stay due for their next match."""
    target = functools.cache(lambda: card.target_of(command))
    matching = [each for each in countdowns if each.pattern.matches(command, target)]
    for each in matching:
        each.matches += 1
    due = next((each for each in matching if each.matches >= each.fault.nth), None)
    if due:
        due.strikes += 1
        if due.is_spent:
            countdowns.remove(due)
    return due
