"""Ready-made, fictitious cards with features that tend to break software. They are declared in samples.toml."""

from dataclasses import dataclass

from profiles import catalog
from profiles.sample_settings import table


@dataclass(frozen=True)
class Sample:
    """A ready-made card. `card` names it, as in `egk:sample=po-box`; `description` says what it tends to break."""

    card: str
    description: str

    def __str__(self) -> str:
        return self.card

    @property
    def __name__(self) -> str:
        """What pytest takes as a parameter's id."""
        return self.card


def samples(profile: str | None = None) -> list[Sample]:
    """Return all samples, or those of one profile."""
    profiles = table() if profile is None else [catalog.canonical(profile)]
    return [
        Sample(f"{each}:sample={name}", entry["description"])
        for each in profiles
        for name, entry in table().get(each, {}).items()
    ]
