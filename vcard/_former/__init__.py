"""Keeps the import paths and inner names of releases 0.1 and 0.2 working. vcard itself uses none of them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType

from vcard._former.table import MOVED, RENAMED


class FormerPaths:
    """A finder and loader for `sys.meta_path`. It must come first, or a moved package's modules would load twice."""

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        """A former path leads to the very module that now has its content."""
        if not name.startswith("vcard."):
            return None
        for old, new in MOVED.items():
            if f"{name}.".startswith(f"{old}."):
                return ModuleSpec(name, self, loader_state=new + name.removeprefix(old))  # type: ignore[arg-type]
        if name in RENAMED and (spec := PathFinder.find_spec(name, path)) and type(spec.loader) is SourceFileLoader:
            spec.loader = _WithFormerNames(name, spec.loader.path)
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Have Python make the usual empty module."""

    def get_code(self, name: str) -> CodeType | None:
        """For `python -m`."""
        from importlib.util import find_spec

        former = self.find_spec(name)
        spec = former and find_spec(former.loader_state)
        return spec.loader.get_code(spec.name) if spec and isinstance(spec.loader, SourceFileLoader) else None

    def exec_module(self, stand_in: ModuleType) -> None:
        """Put today's module in place of the empty one."""
        assert stand_in.__spec__
        module = sys.modules[stand_in.__name__] = import_module(stand_in.__spec__.loader_state)
        if stand_in.__name__ == "vcard.station":
            module.__path__ = []  # It was a package.


class _WithFormerNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        def former(name: str) -> object:
            if name not in RENAMED[self.name]:
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            home, _, today = RENAMED[self.name][name].rpartition(".")
            return getattr(import_module(home or self.name), today)

        vars(module)["__getattr__"] = former
        super().exec_module(module)
