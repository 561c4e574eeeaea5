"""The cards' side of a run: the same cards every time, the trial's fault, and a record of what they saw."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace

from cos.model.passwords import Password
from vcard.card import Card
from vcard.events import AnyEvent, Exchanged, FaultStruck, SlotChanged
from vcard.slots.backend import InsertedCard
from vcard.slots.faults import Fault
from vcard.slots.matching import matcher
from vcard.slots.rig import Rig
from vcard.slots.slot import Slot
from vcard.storage.card_spec import CardSpec
from vcard.storage.cardfile import dumps, loads
from vcard.sweep.trials import Activity, Counter, Step, Trial

_COUNTERS = {"retries": "{}", "puk_uses": "the PUK of {}"}


class Stage:
    """Prepares and watches the `swept` slots of a rig for each run, until `close`.

    `renew` must put all cards back as they were at the start. `specs` are the cards as the user gave them, by slot; a
    sample card inherits their settings.
    """

    def __init__(
        self, rig: Rig, swept: Collection[int], renew: Callable[[], None], specs: dict[int, CardSpec] | None = None
    ) -> None:
        self._rig = rig
        self._renew = renew
        self._specs = specs or {}
        self._watches = {index: _SlotWatch(rig.slots[index]) for index in swept}
        self._steps: list[Step] = []
        self.profiles = {index: watch.card.profile for index, watch in self._watches.items()}
        for watch in self._watches.values():
            watch.slot.events.subscribe(watch.observe)

    def begin(self, trial: Trial | None) -> None:
        """Get ready for this trial, or for a clean run."""
        for watch in self._watches.values():
            watch.disarm()
        self._renew()
        self._steps = []
        for watch in self._watches.values():
            watch.begin(None if trial else self._steps)
        if trial and trial.injected:
            self._watches[trial.slot].arm(trial.injected)
        elif trial and trial.sample:
            self._insert_sample(trial.slot, trial.sample)

    def end(self) -> Activity:
        """What the cards have seen since `begin`."""
        counters: dict[str, Counter] = {}
        struck = False
        for watch in self._watches.values():
            watch.disarm()
            counters |= watch.counters
            struck |= watch.struck
        return Activity(self._steps[:], struck, counters)

    def heal(self) -> None:
        """End the faults, and put pulled cards back as they are now, so that a check can look at them."""
        for watch in self._watches.values():
            watch.slot.clear_faults()
            if not watch.slot.card and watch.slot.had_card:
                watch.slot.insert()

    def close(self) -> None:
        """Stop watching."""
        for watch in self._watches.values():
            watch.slot.events.unsubscribe(watch.observe)

    def _insert_sample(self, index: int, sample: str) -> None:
        slot = self._rig.slots[index]
        usual, spec = slot.backend.require_card(), CardSpec.of_profile(sample)
        given = self._specs[index].settings if index in self._specs else {}
        made = self._rig.prepare(spec, usual.atr, usual.card.contactless, {**given, **spec.settings})
        slot.eject()
        slot.backend.insert(made)


def copy_of(inserted: InsertedCard) -> InsertedCard:
    """Return a copy of the card in memory, with the same keys."""
    card = inserted.card
    return InsertedCard(Card(loads(dumps(card.system), card.profile), contactless=card.contactless), inserted.atr)


class _SlotWatch:
    def __init__(self, slot: Slot) -> None:
        self.slot = slot
        self.card = slot.backend.require_card().card
        passwords = [each for each in self.card.system.root.walk() if isinstance(each, Password)]
        self._tries = {
            f"{name.format(each.name)} in slot {slot.index}": (each, attribute)
            for each in passwords
            for attribute, name in _COUNTERS.items()
        }
        self._at_start = {name: getattr(*place) for name, place in self._tries.items()}
        self.disarm()
        self.begin(None)

    def begin(self, steps: list[Step] | None) -> None:
        self.counters: dict[str, Counter] = {}
        self.struck = False
        self._steps = steps
        self._left = self._at_start
        self._shown = self.slot.card or self.card
        self._writes = self._shown.write_count

    def arm(self, fault: Fault) -> None:
        self._armed: Fault | None = fault
        self._sent: list[bytes] = []
        self.slot.backend.inject(fault)

    def disarm(self) -> None:
        self._armed = None

    def observe(self, event: AnyEvent) -> None:
        if isinstance(event, Exchanged):
            if has_written := self._shown.write_count != self._writes:
                self._writes = self._shown.write_count
                self._count_tries()
            if self._steps is not None:
                self._steps.append(Step(event.slot, event.exchange, has_written))
            if self._armed:
                self._sent.append(event.exchange.apdu)
        elif isinstance(event, FaultStruck):
            if event.fault is self._armed:
                self.struck, self._armed = True, None
        elif isinstance(event, SlotChanged) and (card := self.slot.card):
            self._shown, self._writes = card, card.write_count
            # The program has moved the card itself, which drops the slot's faults. So set the fault again.
            if self._armed:
                passed = sum(map(matcher(self._armed.on), self._sent))
                self.arm(replace(self._armed, nth=max(1, self._armed.nth - passed)))

    def _count_tries(self) -> None:
        before, self._left = self._left, {name: getattr(*place) for name, place in self._tries.items()}
        for name, left in self._left.items():
            if left < before[name] or name in self.counters:
                _, lowest, spent = self.counters.get(name, (left, left, 0))
                self.counters[name] = Counter(left, min(lowest, left), spent + max(0, before[name] - left))
