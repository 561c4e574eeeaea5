"""Every target, by name. Any module here adds its own through a dictionary `TARGETS`."""

import pkgutil
from importlib import import_module
from pathlib import Path

_FRAME = ("__main__", "target", "targets", "worker")
_MODULES = [each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)]) if each.name not in _FRAME]

TARGETS = {
    name: target
    for module in _MODULES
    for name, target in getattr(import_module(f"{__package__}.{module}"), "TARGETS", {}).items()
}
