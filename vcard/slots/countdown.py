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
    """A waiting fault, with the count of the commands that it has matched and of those that it has struck."""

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
        """Whether a reset would end it. Only one after the first strike counts, since readers also reset idle cards."""
        return self.fault.times == UNTIL_RESET and self.strikes > 0


def take_due(countdowns: list[Countdown], card: Card, command: bytes) -> Countdown | None:
    """Count the command for each fault that it matches, and return the first that is to strike now.

    Only one fault strikes a command. Any other that was due strikes its next match.
    """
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
