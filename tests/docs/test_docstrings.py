"""Every public class, function and method says what it does."""

import functools
import inspect
import pkgutil

from tests.robustness.harness import interface


def lacks_docstring(thing):
    if isinstance(thing, property | functools.cached_property):
        return not (thing.__doc__ or "").strip()
    if inspect.isclass(thing):  # A dataclass or named tuple without one gets its signature.
        return not thing.__doc__ or thing.__doc__.startswith(f"{thing.__name__}(")
    return (inspect.isfunction(thing) or inspect.ismethod(thing)) and not inspect.getdoc(thing)


def test_the_public_interface_has_docstrings():
    lacking = []
    for name in {line.split()[0] for line in interface.describe() if not line.startswith("$")}:
        parent, _, member = name.rpartition(".")
        if lacks_docstring(getattr(pkgutil.resolve_name(parent), member, None)):
            lacking.append(name)
    assert sorted(lacking) == []
