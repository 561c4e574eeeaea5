"""The eGK's own settings."""

import re
from dataclasses import dataclass

from profiles import parsers
from profiles.health.settings import PIN, ContactlessSettings, QuirkSettings
from profiles.insured import InsuredSettings
from profiles.settings import Parser, setting

# The multi-reference PINs whose verification the holder may switch off.
SWITCHABLE_PINS = ("MRPIN.NFD", "MRPIN.DPE", "MRPIN.GDD", "MRPIN.AMTS")

_SWITCHABLE = parsers.choice(
    {name: name for name in SWITCHABLE_PINS}, {name.removeprefix("MRPIN."): name for name in SWITCHABLE_PINS}
)


def _pin_names(typed: str) -> tuple[str, ...]:
    if typed.lower() in ("", "none"):
        return ()
    return tuple(_SWITCHABLE.convert(word) for word in re.split(r"[\s,]+", typed))


@dataclass(frozen=True, kw_only=True)
class EgkSettings(QuirkSettings, InsuredSettings, ContactlessSettings):
    representative_pin: str = setting("123456", PIN, "PIN.AMTS_REP, for a representative's access to the medication")
    disabled_pins: tuple[str, ...] = setting(
        ("MRPIN.NFD", "MRPIN.DPE"),
        Parser(f"any of {', '.join(SWITCHABLE_PINS)}, or none", _pin_names),
        "The applications' PINs that are switched off",
    )
    channels: int = setting(
        1, parsers.choice({"1": 1, "4": 4}), "Logical channels; more than one are an option of the card's maker"
    )
    hca_blocked: bool = setting(False, parsers.YES_NO, "The insurer has blocked the health application, DF.HCA")
