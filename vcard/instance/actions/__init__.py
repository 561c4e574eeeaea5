"""The table of all that can be done to a running vcard. Users read the actions' docstrings and `Help`."""

from importlib import import_module

from vcard.instance.actions.table import ACTIONS

__all__ = ["ACTIONS"]

# Each module enters its own, and lists show them in this order.
for _module in ("overview", "cards", "faults", "keypad", "catalog", "trust", "terminal"):
    import_module(f"{__name__}.{_module}")
