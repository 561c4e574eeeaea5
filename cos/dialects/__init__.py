"""The dialects: each is a package here whose `DIALECT` is its table, imported when a card first needs it."""

from importlib import import_module
from importlib.util import find_spec

from cos.engine.dialect import Dialect
from cos.model.errors import ModelError


def dialect(name: str) -> Dialect:
    """Return the dialect that card files call `name`: the package health_g1 is "health-g1"."""
    package = f"{__name__}.{name.replace('-', '_')}"
    if not name.replace("-", "").isalnum() or find_spec(package) is None:
        raise ModelError(f"there is no dialect {name[:40]!r}")
    table: Dialect = import_module(package).DIALECT
    return table
