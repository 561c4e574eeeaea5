"""Health cards of generation 2 [gemSpec_COS]: the commands they take and the algorithms those can run."""

from importlib import import_module

from cos.commands import health
from cos.dialects.health.mechanisms import HealthDialect
from cos.engine.dialect import LazyTable

# Loaded on first use. It is most of the dialect's code, and a client that only reads files and verifies PINs never
# needs it.
_KEY_COMMANDS = f"{__name__}.key_commands"

DIALECT = HealthDialect(
    kinds=health.KINDS,
    handlers=LazyTable(health.HANDLERS, lambda: import_module(_KEY_COMMANDS).HANDLERS),
    mechanisms=LazyTable((), lambda: import_module(_KEY_COMMANDS).MECHANISMS),
)
