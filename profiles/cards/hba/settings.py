"""The HBA's own settings."""

from dataclasses import dataclass

from profiles import parsers
from profiles.health.roles import PERSON_PROFESSIONS, PERSON_ROLE, PHYSICIAN, HolderRole, Profession
from profiles.health.settings import PIN, PIN_STATE, ContactlessSettings, PinState, RoleCertificateSettings
from profiles.settings import setting


@dataclass(frozen=True, kw_only=True)
class HbaSettings(RoleCertificateSettings, ContactlessSettings):
    role: HolderRole = setting(PHYSICIAN, PERSON_ROLE, "Gives the rights towards an eGK and the profession")
    professions: tuple[Profession, ...] = setting(
        (), PERSON_PROFESSIONS, "The professions in the certificates, if not those of the role"
    )
    qes_pin: str = setting("123456", PIN, "PIN.QES, for qualified signatures")
    qes_pin_state: PinState = setting(PinState.READY, PIN_STATE, "The state of PIN.QES")
    qes_signatures: int = setting(250, parsers.number(1, 250), "Qualified signatures for one entry of PIN.QES")
