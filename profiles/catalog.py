"""Finds the profiles: module or package `profiles.cards.egk_g1` is profile `egk-g1` and exposes `PROFILE`."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from profiles import cards
from profiles.errors import ProfileError
from profiles.settings import Settings, normalised, quoted, suggestion

if TYPE_CHECKING:
    from cos.model.system import ObjectSystem
    from profiles.pki import Pki

S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Profile(Generic[S]):
    """A kind of card: what it is in one line, its settings, and the function that makes one."""

    summary: str
    settings: type[S]
    build: Callable[[S, Pki], ObjectSystem]


def names() -> list[str]:
    """Return the names of all profiles, without importing any."""
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(cards.__path__))


def find(name: str) -> Profile[Any]:
    module = normalised(name)
    known = names()
    if module.replace("_", "-") not in known:
        raise ProfileError(
            f"there is no profile {quoted(name)}; {suggestion(module, known)}the profiles are {', '.join(known)}"
        )
    profile: Profile[Any] = import_module(f"{cards.__name__}.{module}").PROFILE
    return profile


def build(name: str, settings: Mapping[str, object], pki: Pki) -> ObjectSystem:
    """Return a newly personalised card of this profile, with keys of its own."""
    profile = find(name)
    return profile.build(profile.settings.parse(settings, name), pki)
