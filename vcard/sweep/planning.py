"""From the commands of a clean run, or from the profiles in the slots, to trials."""

import collections
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from profiles.samples import samples
from vcard.errors import ArgumentError
from vcard.slots.faults import Fault, Kind
from vcard.sweep.trials import Step, Trial
from vcard.trace.rendering import as_record

DEFAULT_FAULTS = ("pull-before", "pull-after", "reset", "status 6F00", "fail-write")
_TRIAL_ID = re.compile(r"\d+\.\d+\.(.+)")


def parse_fault(text: str) -> Fault:
    """Parse a kind of fault with its value, if it takes one: `reset`, `status 6A82` or `status=6A82`."""
    for kind in sorted(Kind, key=len, reverse=True):
        name = kind.replace("-", "[-_ ]")
        if found := re.fullmatch(rf"{name}(?:[\s=:-]+(.+))?", text.strip(), re.IGNORECASE):
            if found[1] and not kind.takes:
                raise ArgumentError(f"{kind} takes no value; name each fault by itself")
            try:
                return Fault(kind, **kind.parse(found[1]))
            except ArgumentError:
                if found[1] or not kind.takes:
                    raise
                raise ArgumentError(f"{kind} takes {kind.takes.example}; write {kind}={kind.takes.metavar}") from None
    raise ArgumentError(f"{text!r} is no kind of fault; give one of {', '.join(Kind)}")


def fault_of(trial_id: str) -> Fault:
    """The fault that a trial's id names."""
    found = _TRIAL_ID.fullmatch(trial_id)
    if not found:
        raise ArgumentError(f"{trial_id!r} names no trial; give an id as a sweep prints it, such as 0.3.pull-before")
    return parse_fault(found[1])


def by_name(faults: Iterable[Fault]) -> dict[str, Fault]:
    """Return the faults by their name in a trial's id, which is their kind and value."""
    named: dict[str, Fault] = {}
    for fault in faults:
        name = str(fault).partition(" on ")[0]
        if fault.on or fault.nth != 1:
            raise ArgumentError(f"a sweep tries {name} at every command; leave out on and nth")
        if named.setdefault(name, fault) != fault:
            raise ArgumentError(f"two different faults are both called {name}; give each a sweep of its own")
    return named


def fault_trials(steps: Sequence[Step], faults: Iterable[Fault]) -> list[Trial]:
    """Return one trial for each command and fault. `fail-write` is tried only at commands that write."""
    named = by_name(faults)
    positions: collections.Counter[int] = collections.Counter()
    repeats: collections.Counter[tuple[int, bytes]] = collections.Counter()
    trials = []
    for slot, exchange, writes in steps:
        # Aim the fault at the nth command with this instruction, not at the nth of all. Then it finds the same command
        # even if a run sends others before it.
        instruction = exchange.apdu[1:2]
        positions[slot] += 1
        repeats[slot, instruction] += 1
        on, nth = (
            (f"xx{instruction.hex().upper()}", repeats[slot, instruction]) if instruction else ("", positions[slot])
        )
        trials += [
            Trial(
                id=f"{slot}.{positions[slot]}.{name.replace(' ', '-', 1).replace(' ', '')}",
                slot=slot,
                position=positions[slot],
                command=exchange.name or as_record(exchange)["name"],
                object=exchange.target,
                fault=name,
                injected=replace(fault, on=on, nth=nth),
            )
            for name, fault in named.items()
            if writes or fault.kind is not Kind.FAIL_WRITE
        ]
    return trials


def sample_trials(profiles: Mapping[int, str]) -> list[Trial]:
    """One trial for each sample of each slot's profile."""
    known = samples()
    trials = [
        Trial(id=f"{slot}.{sample.card.rpartition('=')[2]}", slot=slot, sample=sample.card)
        for slot, profile in profiles.items()
        for sample in known
        if sample.card.partition(":")[0] == profile
    ]
    if not trials:
        raise ArgumentError(f"there are no samples of {' or '.join(profiles.values())}; `vcard samples` lists all")
    return trials
