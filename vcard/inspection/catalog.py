"""The profiles and their settings as JSON values."""

from profiles import catalog


def profiles() -> list[dict[str, str]]:
    """Each profile's name and summary."""
    return [{"name": name, "summary": catalog.find(name).summary} for name in catalog.names()]


def settings(profile: str) -> list[dict[str, str]]:
    """Each setting's name, default, values and help."""
    return [
        {"name": each.name, "default": each.default, "values": each.parser.expects, "help": each.help}
        for each in catalog.find(profile).settings.describe()
    ]
