"""The terms that recur in the eGK's rules."""

from cos.model.access.conditions import SM_MAC, Aut, Condition
from profiles.declare import pwd
from profiles.generation1.common import roles

ENVIRONMENTS = (1, 2)

PIN_CH = pwd("PIN.CH")
PIN_HOME = pwd("PIN.home")
CMS = (Aut("SK.CMS") | Aut("SK.VSDDCMS")) & SM_MAC
VSDD = (Aut("SK.VSDD") | Aut("SK.VSDDCMS")) & SM_MAC


def holder_with(*profiles: int) -> Condition:
    """The condition: PIN.home is verified, or PIN.CH is and a card of one of these profiles has authenticated."""
    return PIN_HOME | PIN_CH & roles(*profiles)


PRESCRIPTIONS = holder_with(1, 9) | roles(2, 3, 5, 6)
