"""An object's access rules, chosen by interface, life cycle and security environment [gemSpec_COS 8.1.4, 10.3]."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from cos.model.access.conditions import NEVER, Condition
from cos.model.access.modes import Mode
from cos.model.errors import ModelError
from cos.model.life_cycle import LifeCycle
from cos.wire.apdu import Command


class Interface(StrEnum):
    CONTACT = "contact"
    CONTACTLESS = "contactless"


class Scope(NamedTuple):
    """When a table of rules applies. None stands for any."""

    interface: Interface | None = None
    life_cycle: LifeCycle | None = LifeCycle.ACTIVE
    se: int | None = None

    def covers(self, interface: Interface, life_cycle: LifeCycle, se: int) -> bool:
        return self.interface in (None, interface) and self.life_cycle in (None, life_cycle) and self.se in (None, se)

    def __str__(self) -> str:
        state = None if self.life_cycle is None else self.life_cycle.name.lower()
        parts = (self.interface, state, f"SE{self.se}" if self.se else None)
        return " ".join(part for part in parts if part) or "any"


_SCOPE = re.compile(r"(?:(contact|contactless) )?(?:(initialisation|active|deactivated|terminated) )?(?:SE([1-4]) )?")


def parse_scope(text: str) -> Scope:
    """Read what `str(scope)` wrote."""
    match = _SCOPE.fullmatch("" if text == "any" else text + " ")
    if match is None:
        raise ModelError(f"unknown scope {text[:60]!r} in an access rule")
    interface, state, se = match.groups()
    return Scope(
        Interface(interface) if interface else None,
        LifeCycle[state.upper()] if state else None,
        int(se) if se else None,
    )


@dataclass(frozen=True)
class Rules:
    """An object's access rules. A command is allowed if any entry for it holds, and refused if there is none."""

    tables: Mapping[Scope, Mapping[Mode, Condition]] = field(default_factory=dict)

    def condition(self, command: Command, interface: Interface, life_cycle: LifeCycle, se: int) -> Condition:
        found: Condition = NEVER
        for scope, mode, condition in self._by_instruction.get(command[:2], ()):
            if mode.matches(command.p1, command.p2) and scope.covers(interface, life_cycle, se):
                found = condition if found is NEVER else found | condition
        return found

    def ever_allow(self, mode: Mode) -> bool:
        """Whether some variant of the command is allowed in some scope."""
        return any(condition != NEVER for *_, condition in self._by_instruction.get((mode.cla, mode.ins), ()))

    @cached_property
    def _by_instruction(self) -> dict[tuple[int, int], list[tuple[Scope, Mode, Condition]]]:
        index: dict[tuple[int, int], list[tuple[Scope, Mode, Condition]]] = {}
        for scope, table in self.tables.items():
            for mode, condition in table.items():
                index.setdefault((mode.cla, mode.ins), []).append((scope, mode, condition))
        return index


NO_RULES = Rules()
