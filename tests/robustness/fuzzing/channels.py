"""Commands to a card that real authentication has brought into a deep state, inside its secure messaging.

An input's first byte chooses the state. Commands follow, each a separator, a byte of flags, a header and the data.
"""

from functools import cache, partial

from cos.wire.apdu import Command
from tests.robustness.fuzzing.target import Target
from tests.robustness.harness.scripts import scripts
from tests.robustness.harness.states import STATES
from tests.robustness.harness.walk import Walk

_SEPARATOR = b"\xf5\x5f\xf5"
_MOST_COMMANDS = 12
_LE = (b"", b"\x00", b"\x00\x00", b"\x01", b"\x08", b"\x10", b"\x20", b"\x01\x00")  # by the three low flags
_CHAINED, _UNENCRYPTED, _RAW_OBJECTS, _SECOND_CHANNEL = 0x08, 0x10, 0x20, 0x40


@cache
def _entered(dialect):
    walks = []
    for state in STATES:
        walk = Walk(state.card())
        if walk.card.system.dialect == dialect:
            walk.enter(state)
            walks.append((walk, walk.checkpoint()))
    return walks


def _run(dialect, data):
    walks = _entered(dialect)
    walk, restore = walks[int.from_bytes(data[:1]) % len(walks)]
    try:
        for part in data.split(_SEPARATOR)[1 : 1 + _MOST_COMMANDS]:
            flags, cla, ins, p1, p2 = part[:5].ljust(5, b"\0")
            command = Command(cla & 0x80, ins, p1, p2, part[5:], _LE[flags % len(_LE)])
            command = command._replace(chained=bool(flags & _CHAINED), channel=int(bool(flags & _SECOND_CHANNEL)))
            if flags & _RAW_OBJECTS:
                walk.send_objects(command)
            else:
                walk.send(command, encrypt=not flags & _UNENCRYPTED)
    finally:
        restore()


def _encode(command):
    flags = _LE.index(command.le) | _CHAINED * command.chained | _SECOND_CHANNEL * command.channel
    return _SEPARATOR + bytes((flags, *command[:4])) + command.data


def _seeds(dialect):
    """One script for each course of commands and answers that a profile shows."""
    seen = set()
    for number, (walk, restore) in enumerate(_entered(dialect)):
        for command in ("00B08200 970100", "00A4000C 81023F00", "00A4000C 871101" + "5A" * 16):
            yield number.to_bytes() + _SEPARATOR + bytes([_RAW_OBJECTS]) + bytes.fromhex(command)
        for script in scripts(walk.card.system):
            exchanges = walk.run(script, with_pins=True)[-len(script.act) :]
            restore()
            course = walk.card.profile, *((each.name, each.status, each.secure) for each in exchanges)
            if course not in seen:
                seen.add(course)
                yield number.to_bytes() + b"".join(map(_encode, script.commands(with_pins=True)))


TARGETS = {
    f"channel-{dialect}": Target(partial(_run, dialect), partial(_seeds, dialect), 100_000)
    for dialect in ("health", "health-g1", "gateway", "memory")
}
