"""Reads samples.toml, and puts a sample's settings in the place of the setting `sample`."""

import functools
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from profiles.errors import ProfileError
from profiles.settings import as_text, normalised, quoted, suggestion


@functools.cache
def table() -> dict[str, dict[str, dict[str, Any]]]:
    """Return each sample's description and settings, by profile and name."""
    import tomllib
    from importlib.resources import files

    return tomllib.loads(files("profiles").joinpath("samples.toml").read_text("utf-8"))


def expanded(profile: str, values: Mapping[str, object]) -> Mapping[str, object]:
    """Return the settings of the sample that `values` names, if any, overridden by the other `values`."""
    _, own = _named(profile, values)
    others = {key: value for key, value in values.items() if normalised(key) != "sample"}
    # The user's values come last, so they win even if spelled differently. None keeps the sample's value.
    return own | {key: value for key, value in others.items() if value is not None or key not in own}


@contextmanager
def naming_the_sample(profile: str, values: Mapping[str, object]) -> Iterator[None]:
    """Where a refusal names a setting that the user never typed, say that the sample has it."""
    try:
        yield
    except ProfileError as error:
        name, own = _named(profile, values)
        typed = {normalised(key) for key, value in values.items() if value is not None}
        blamed = [key for key in own if key not in typed and re.search(rf"\b{key}\b", str(error))]
        if not blamed:
            raise
        raise type(error)(f"{error} (sample={name} sets {' and '.join(blamed)}, unless you override it)") from None


def _named(profile: str, values: Mapping[str, object]) -> tuple[str, dict[str, object]]:
    """Return the name and the settings of the sample that `values` names, or nothing."""
    named = [as_text(value).strip() for key, value in values.items() if normalised(key) == "sample"]
    if not (named and named[-1]):
        return "", {}
    known, name = table().get(profile, {}), normalised(named[-1]).replace("_", "-")
    if name not in known:
        cure = f"`vcard samples {profile}` lists them" if known else "it has none, so give its settings"
        raise ProfileError(f"{profile} has no sample {quoted(named[-1])}; {suggestion(name, known)}{cure}")
    return name, {key: value for key, value in known[name].items() if key != "description"}
