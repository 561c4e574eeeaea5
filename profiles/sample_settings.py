"""Reads samples.toml, and puts a sample's settings in the place of the setting `sample`."""

import functools
from collections.abc import Mapping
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
    named = [as_text(value).strip() for key, value in values.items() if normalised(key) == "sample"]
    others = {key: value for key, value in values.items() if normalised(key) != "sample"}
    if not (named and named[-1]):
        return others
    known, name = table().get(profile, {}), normalised(named[-1]).replace("_", "-")
    if name not in known:
        cure = f"`vcard samples {profile}` lists them" if known else "it has none, so give its settings"
        raise ProfileError(f"{profile} has no sample {quoted(named[-1])}; {suggestion(name, known)}{cure}")
    # `Settings.parse` lets the later of two spellings win. None leaves the sample's value, as it would a default.
    own = {key: value for key, value in known[name].items() if key != "description"}
    return own | {key: value for key, value in others.items() if value is not None or key not in own}
