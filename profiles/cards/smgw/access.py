"""A shorthand for the access rules of TR-03109-2, tables 15 and 17."""

from cos.dialects.gateway.coding import PRE_PERSONALISATION
from cos.dialects.gateway.rules import IN_OPERATION
from cos.model.access.conditions import ALWAYS
from cos.model.access.modes import Mode
from cos.model.access.rules import Rules, Scope
from profiles.declare import Table, scoped

IN_PRE_PERSONALISATION = Scope(life_cycle=None, se=PRE_PERSONALISATION)


def by_phase(*, se02: tuple[Mode, ...] = (), se01: Table | None = None) -> Rules:
    """Return an object's rules for pre-personalisation (SE 02) and for operation (SE 01).

    `se02` only lists the allowed commands. Table 15 has no condition but ALWAYS and "- / PACE", and the latter makes
    PACE optional.
    """
    tables: dict[Scope, Table] = {IN_PRE_PERSONALISATION: {se02: ALWAYS} if se02 else {}, IN_OPERATION: se01 or {}}
    return scoped({scope: table for scope, table in tables.items() if table})
