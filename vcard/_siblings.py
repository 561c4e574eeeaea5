"""`cos` and `profiles` lie beside `vcard` at the top level, where a user's project may have packages of those names.

vcard's own programs take theirs whatever the path says. A user's program cannot have both, and is told so.
This is loaded in every pytest run on the machine, so it does nothing until card code is imported.
"""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec

from vcard.errors import VcardError

_NAMES = ("cos", "profiles")
_ROOT = os.path.dirname(os.path.dirname(__file__))  # noqa: PTH120 (pathlib is slow to import)
_NEED_NEITHER = ("vcard._", "vcard.options", "vcard.testing")  # The plugin calls `claim` before it imports card code.


class NameClashError(VcardError, ImportError):
    def __init__(self, name: str, place: str) -> None:
        super().__init__(
            f"your {name!r} ({place}) has the name of a package of vcard's, and one process cannot import both; "
            "rename yours, or keep vcard out of this process with `vcard exec CARD -- COMMAND`"
        )


def claim(*, by_force: bool = False) -> None:
    """Import our two packages, or raise `NameClashError`."""
    for name in _NAMES:
        if name in sys.modules:
            if place := _foreign(getattr(sys.modules[name], "__spec__", None) or ModuleSpec(name, None)):
                raise NameClashError(name, place)
        elif not by_force and (place := _rival(name)):
            raise NameClashError(name, place)
    for name in _NAMES:
        if name not in sys.modules and (spec := PathFinder.find_spec(name, [_ROOT])) and spec.loader:
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])


class _BeforeOurModules:
    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name.startswith("vcard.") and not name.startswith(_NEED_NEITHER):
            claim(by_force=name == "vcard.cli")


class _AfterAllOthers:
    """Explains why a module of the user's package is not found: ours has taken its name."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        package = name.rpartition(".")[0]
        if package in _NAMES and (spec := getattr(sys.modules.get(package), "__spec__", None)) and not _foreign(spec):
            for folder in sys.path:
                if (other := PathFinder.find_spec(package, [folder])) and other.origin and (place := _foreign(other)):
                    raise NameClashError(package, place)


def watch() -> None:
    # While `python -m` looks for its module, the first argument is "-m".
    if sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)].removeprefix("-m").partition(".")[0] == "vcard":
        claim(by_force=True)
    sys.meta_path.insert(0, _BeforeOurModules())
    sys.meta_path.append(_AfterAllOthers())


def _rival(name: str) -> str | None:
    """What `import` would find in place of ours. A mere folder of that name is no package."""
    spec = PathFinder.find_spec(name)
    return _foreign(spec) if spec and spec.origin else None


def _foreign(spec: ModuleSpec) -> str | None:
    """Where the module is, unless it is ours."""
    place = next(iter(spec.submodule_search_locations or ()), spec.origin or "made at run time")
    ours = f"{_ROOT}{os.sep}{spec.name}"
    return None if place == ours or os.path.realpath(place) == os.path.realpath(ours) else place
