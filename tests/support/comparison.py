"""Compares two cards object by object, and their rules by what they allow rather than by how they are written."""

from itertools import product

from cos.model import codec
from cos.model.access import modes
from cos.model.access.conditions import ALWAYS, NEVER, And, Flags, Or
from cos.model.access.modes import Mode
from cos.model.access.rules import Interface, Rules
from cos.model.files import File
from cos.model.keys import PublicKey
from cos.model.life_cycle import LifeCycle
from cos.model.objects import Folder
from cos.model.passwords import PasswordObject
from cos.wire.apdu import Command

# What personalisation fills in, and so differs between any two cards.
PERSONAL = {"key", "enc_key", "mac_key", "secret", "expires", "body", "records", "children"}
STATES = (LifeCycle.ACTIVE, LifeCycle.DEACTIVATED, LifeCycle.TERMINATED)
_LIFE_CYCLE_COMMANDS = {mode.ins for mode in (modes.ACTIVATE, modes.DEACTIVATE, modes.DELETE, modes.TERMINATE)}
_WITHOUT_PARAMETERS = (
    modes.EXTERNAL_AUTHENTICATE,
    modes.FINGERPRINT,
    modes.GENERAL_AUTHENTICATE,
    modes.GET_RANDOM,
    modes.INTERNAL_AUTHENTICATE,
    modes.LOAD_APPLICATION,
)
_UNNAMED = 0x7E  # stands for every P1 or P2 that neither rule names


def alternatives(condition):
    """The minimal sets of facts that satisfy a condition. Without negation they are equal just for equivalent ones."""
    if isinstance(condition, Or):
        found = {facts for term in condition.terms for facts in alternatives(term)}
    elif isinstance(condition, And):
        found = {frozenset().union(*parts) for parts in product(*map(alternatives, condition.terms))}
    elif isinstance(condition, Flags):  # a channel holds one certificate's flags at a time
        found = {frozenset(str(Flags.of(condition.flag_list, number)) for number in condition.numbers)}
    else:
        found = {ALWAYS: {frozenset()}, NEVER: set()}.get(condition, {frozenset([str(condition)])})
    return {facts for facts in found if not any(other < facts for other in found)}


def differences(ours, theirs):
    """Yield (object, aspect, ours, theirs). A rule's aspect is like `rules contact active SE1 READ BINARY`."""
    for name in ("buffers", "channels", "cache_slots", "life_cycle"):
        if getattr(ours, name) != getattr(theirs, name):
            yield "card", name, str(getattr(ours, name)), str(getattr(theirs, name))
    left, right = ({each.path: each for each in system.root.walk()} for system in (ours, theirs))
    for path in sorted(left.keys() | right.keys()):
        if path in left and path in right:
            yield from ((path, *difference) for difference in _object_differences(left[path], right[path]))
        else:
            yield path, "existence", str(path in left), str(path in right)


def _object_differences(ours, theirs):
    left, right = _attributes(ours), _attributes(theirs)
    for name in left:
        if isinstance(getattr(ours, name, None), Rules):
            yield from _rule_differences(name, ours, getattr(ours, name), getattr(theirs, name))
        elif left[name] != right.get(name):
            yield name, str(left[name]), str(right.get(name))


def _attributes(subject):
    stored = codec.encode(subject)
    if "algorithms" in stored:
        stored["algorithms"] = {se: sorted(names) for se, names in stored["algorithms"].items()}
    filled = {f"has {name}": bool(stored[name]) for name in ("key", "body") if name in stored}
    if "records" in stored:
        filled["record count"] = len(stored["records"])
    return {name: value for name, value in stored.items() if name not in PERSONAL} | filled


def _rule_differences(name, subject, ours, theirs):
    named = {mode for rules in (ours, theirs) for table in rules.tables.values() for mode in table}
    for cla, ins in sorted({(mode.cla, mode.ins) for mode in named}):
        variants = _parameters(subject, Mode(cla, ins), [mode for mode in named if (mode.cla, mode.ins) == (cla, ins)])
        for interface, state, se, (p1, p2) in product(Interface, STATES, (1, 2, 3, 4), variants):
            left, right = (rules.condition(Command(cla, ins, p1, p2), interface, state, se) for rules in (ours, theirs))
            if alternatives(left) != alternatives(right):
                mode = Mode(cla, ins, *(None if value == _UNNAMED else value for value in (p1, p2)))
                yield f"{name} {interface} {state.name.lower()} SE{se} {mode}", str(left), str(right)


def _parameters(subject, command, named):
    """One P1 and P2 for each case that the rules tell apart, of those with which the command can reach the object."""
    if command.ins in _LIFE_CYCLE_COMMANDS:
        if isinstance(subject, Folder | File):
            return [(0x00, 0x00)]
        if isinstance(subject, PublicKey):
            return [(0x21, 0x00)]
        reference = subject.identifier | (0x80 if subject.parent.parent else 0)
        return [(0x10 if isinstance(subject, PasswordObject) else 0x20, reference)]
    if command in _WITHOUT_PARAMETERS:
        return [(0x00, 0x00)]
    if command == modes.PSO:
        return sorted({(mode.p1, mode.p2) for mode in named})
    first, second = ({getattr(mode, name) for mode in named} - {None} | {_UNNAMED} for name in ("p1", "p2"))
    if command in (modes.VERIFY, modes.GET_PIN_STATUS, modes.APPEND_RECORD):
        first = {0x00}
    if command == modes.WRITE_BINARY:
        second = {0x00}
    return sorted(product(first, second))
