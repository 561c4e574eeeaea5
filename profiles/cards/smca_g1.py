"""The SMC-A of generation 1: chapter 5 of HPC and SMC Part 3, 2.3.2. All its objects are the SMC-B's too."""

from dataclasses import dataclass

from cos.model.system import ObjectSystem
from profiles.catalog import Profile
from profiles.errors import ProfileError
from profiles.generation1.common import roles
from profiles.generation1.smc import Smc, SmcSettings
from profiles.pki import Pki
from profiles.settings import Description

_SETTINGS = ("iccsn", "validity", "valid_until", "issuer", "role", "access_profile", "cams")


@dataclass(frozen=True, kw_only=True)
class SmcaSettings(SmcSettings):
    @classmethod
    def describe(cls) -> list[Description]:
        """List only the settings that apply: an SMC-A has no PIN, and no certificate that names its holder."""
        return [each for each in super().describe() if each.name in _SETTINGS]

    def __post_init__(self) -> None:
        if self.profile == 0:
            raise ProfileError("no card could authorise an SMC-A of access profile 0; choose another role")


def _build(settings: SmcaSettings, pki: Pki) -> ObjectSystem:
    card = Smc(settings, pki, authorised=roles(settings.profile))
    return card.system("smca-g1", aid="D27600014604", applications=[card.sma("D27600014605")])


PROFILE = Profile("SMC-A, generation 1: a workplace's card, which sends PINs and unlocks eGKs", SmcaSettings, _build)
