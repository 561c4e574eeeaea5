"""Finds the profiles: module or package `profiles.cards.egk_g1` is profile `egk-g1` and exposes `PROFILE`."""

from __future__ import annotations

import functools
import pkgutil
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from profiles import cards
from profiles.errors import ProfileError
from profiles.sample_settings import expanded, naming_the_sample
from profiles.settings import Settings, quoted, suggestion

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


def folded(name: str) -> str:
    """Return what all spellings of a profile's name share: `SMC-B G1` is `smcb-g1`."""
    return re.sub(r"[\s_\u2010-\u2015-]", "", name.lower())


def canonical(name: str) -> str:
    """Return the profile's name as `names` spells it."""
    return _canonical(str(name))


@functools.lru_cache  # Each new card asks several times, and `names` reads a folder.
def _canonical(typed: str) -> str:
    known = names()
    for each in known:
        if folded(each) == folded(typed):
            return each
    raise ProfileError(
        f"there is no profile {quoted(typed)}; {suggestion(folded(typed), known)}the profiles are {', '.join(known)}"
    )


def find(name: str) -> Profile[Any]:
    profile: Profile[Any] = import_module(f"{cards.__name__}.{canonical(name).replace('-', '_')}").PROFILE
    return profile


def build(name: str, settings: Mapping[str, object], pki: Pki) -> ObjectSystem:
    """Return a newly personalised card of this profile, with keys of its own. `settings` may name a `sample`."""
    profile, name = find(name), canonical(name)
    values = expanded(name, settings)
    with naming_the_sample(name, settings):
        return profile.build(profile.settings.parse(values, name), pki)
