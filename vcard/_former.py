"""Keeps the import paths of release 0.1 working. Each leads to the very module that now has its content."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from types import CodeType, ModuleType

# The first match counts, and covers all that lies below it.
_MOVED = {
    "vcard.console": "vcard.cli.console",
    "vcard.host": "vcard.system",
    "vcard.image": "vcard.storage.image",
    "vcard.inspection": "vcard.cli.inspection",
    "vcard.link": "vcard.services.pcsc.vpcd",
    "vcard.pcsc": "vcard.services.pcsc",
    "vcard.rig": "vcard.slots",
    "vcard.station.assembly": "vcard.services.assembly",
    "vcard.station.reader_slot": "vcard.services.pcsc.vpcd.slot",
    "vcard.station": "vcard.services.assembly",
    "vcard.steering": "vcard.slots.steering",
}

# Names that have left a module since: where they are now, and as what.
_PARTED = {
    "vcard.pcsc.daemon": ("vcard.services.pcsc.layout", {"MAX_NAME_BYTES": "MAX_NAME_BYTES"}),
    "vcard.pcsc.library": ("vcard.system.winscard", {"NAME": "LIBRARY"}),
    "vcard.station.reader_slot": (
        "vcard.services.pcsc.slot",
        {name: name for name in ("PATIENCE", "PATIENCE_WITH_OWN_DAEMON")},
    ),
}


class FormerPaths:
    """A finder and loader for `sys.meta_path`. It must come first, or a moved package's modules would load twice."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name.startswith("vcard."):
            for old, new in _MOVED.items():
                if f"{name}.".startswith(f"{old}."):
                    return ModuleSpec(name, self, loader_state=new + name.removeprefix(old))  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def get_code(self, name: str) -> CodeType | None:
        """For `python -m`."""
        from importlib.util import find_spec

        former = self.find_spec(name)
        spec = former and find_spec(former.loader_state)
        return spec.loader.get_code(spec.name) if spec and isinstance(spec.loader, SourceFileLoader) else None

    def exec_module(self, stand_in: ModuleType) -> None:
        assert stand_in.__spec__
        module = sys.modules[stand_in.__name__] = import_module(stand_in.__spec__.loader_state)
        if stand_in.__name__ in _PARTED:
            home, names = _PARTED[stand_in.__name__]
            vars(module).update({old: getattr(import_module(home), new) for old, new in names.items()})
        if stand_in.__name__ == "vcard.station":
            module.__path__ = []  # It was a package.
