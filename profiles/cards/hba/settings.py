"""The HBA's own settings."""

from dataclasses import dataclass

from cos.model.access.conditions import Flags
from profiles import parsers
from profiles.health.roles import PERSON_ROLE, PHYSICIAN, HolderRole
from profiles.health.settings import FLAGS, PIN, PIN_STATE, ContactlessSettings, PinState, ProfessionalSettings
from profiles.settings import setting


@dataclass(frozen=True, kw_only=True)
class HbaSettings(ProfessionalSettings, ContactlessSettings):
    role: HolderRole = setting(PHYSICIAN, PERSON_ROLE, "Gives the rights towards an eGK and the profession")
    flags: Flags | None = setting(None, FLAGS, "The TI flags of the role certificate, in place of the role's")
    qes_pin: str = setting("123456", PIN, "PIN.QES, for qualified signatures")
    qes_pin_state: PinState = setting(PinState.READY, PIN_STATE, "The state of PIN.QES")
    qes_signatures: int = setting(250, parsers.number(1, 250), "Qualified signatures for one entry of PIN.QES")
