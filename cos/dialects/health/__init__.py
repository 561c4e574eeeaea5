"""Health cards of generation 2 [gemSpec_COS]: the commands they take and the algorithms those can run."""

from importlib import import_module

from cos.commands import health
from cos.dialects.health.mechanisms import HealthDialect
from cos.engine.dialect import LazyTable

# Most of the dialect's code, which a client that only reads files and verifies PINs never needs.
_KEY_COMMANDS = f"{__name__}.key_commands"

DIALECT = HealthDialect(
    kinds=health.KINDS,
    handlers=LazyTable(health.HANDLERS, lambda: import_module(_KEY_COMMANDS).HANDLERS),
    mechanisms=LazyTable((), lambda: import_module(_KEY_COMMANDS).MECHANISMS),
)
