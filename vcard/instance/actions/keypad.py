"""Actions on the keypad."""

import enum
from typing import TYPE_CHECKING, Annotated

from vcard.errors import ArgumentError
from vcard.instance import answers
from vcard.instance.actions.table import action
from vcard.instance.answers import keypad_state
from vcard.slots.steering.action import Help

if TYPE_CHECKING:
    from vcard.instance.core import Instance

MAX_WAIT = 60
_SHORTEST_PIN = 4


class Key(enum.StrEnum):
    """What ends a prompt without digits."""

    OK = "ok"
    CANCEL = "cancel"
    TIMEOUT = "timeout"


@action("POST /api/keypad", command="keypad DIGITS")
def keypad(
    instance: "Instance",
    digits: Annotated[
        list[str] | None, Help("What to type, such as a PIN. Give one string for each entry.", "DIGITS", ["123456"])
    ] = None,
    key: Annotated[Key | None, Help("A key to press after the digits; timeout lets the prompt's time run out.")] = None,
) -> answers.Typed:
    """Type on a running vcard's keypad.

    Each string of digits is one entry, confirmed with OK. For a PIN change, give the old PIN and then the new one
    twice. If you also name a key, it is pressed after the digits. What you type early waits for the next prompt.
    """
    pad = instance.rig.keypad
    pad.type(*digits or [])
    if key:
        {Key.OK: pad.ok, Key.CANCEL: pad.cancel, Key.TIMEOUT: pad.time_out}[key]()
    answer: answers.Typed = {"keypad": keypad_state(pad)}
    if pad.objection:
        answer["notes"] = [pad.objection]
    elif pad.typed_ahead and any(0 < len(entry) < _SHORTEST_PIN for entry in digits or []):
        answer["notes"] = [f"the entry is too short for a PIN, which has at least {_SHORTEST_PIN} digits"]
    return answer


@action("GET /api/keypad", concurrent=True)
def prompt(
    instance: "Instance", wait: Annotated[float, Help("Wait up to so many seconds for a prompt, or else fail.")] = 0
) -> answers.Typed:
    """Show the keypad's display, at once or when it asks for an entry."""
    if not 0 <= wait <= MAX_WAIT:
        raise ArgumentError(f"wait cannot be {wait}; give 0 to {MAX_WAIT} seconds")
    if wait:
        instance.rig.keypad.await_prompt(wait)
    return {"keypad": keypad_state(instance.rig.keypad)}
