"""The part of a dialect that a running command may see. The handlers are in `dialect`, which imports this module."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cos.model.access.modes import Mode
from cos.model.objects import CardObject
from cos.wire.status import SW


@dataclass(frozen=True, slots=True)
class Variant:
    """The commands that one handler serves."""

    name: str
    mode: Mode


@dataclass(frozen=True, kw_only=True)
class Policies:
    kinds: Sequence[type[CardObject]]  # the kinds of object that its cards can hold
    class_00_only: bool = False  # no logical channels, chaining or secure messaging: any other class gets 6D00
    card_wide_se: bool = False  # the root's security environment governs every folder
    # Under secure messaging, responses are encrypted whatever the rule says, and command data must be too.
    always_encrypts: bool = False
    bare_cryptograms: bool = True  # an odd instruction may have its cryptogram in data object 85
    missing_sm_object: int = SW.SM_OBJECT_INCORRECT
    not_chainable: int = SW.CHAINING_UNSUPPORTED
    past_end_of_file: int = SW.OUT_OF_MEMORY
    wrong_record_length: int = SW.WRONG_LENGTH
    structure_before_rule: bool = False  # a command for another kind of file gets 6981 even if no rule allows it
    pin_digits: range = range(4, 13)  # in a PIN block [N008.000]
    dead_when_terminated: bool = False  # a terminated card answers 6D00 to everything
    check_life_cycle: Callable[[Variant, CardObject], None] | None = None  # runs before an object's access rule
