"""The memory card's commands, data and settings, judged by a second reader that shares no code with the card."""

import re
from functools import cache, reduce
from operator import xor

from cos.wire.synchronous import shown_atr
from tests.robustness.fuzzing.target import Target
from tests.robustness.harness.watch import require, require_one_line
from vcard import Card, ProfileError
from vcard.inspection.description import describe_card

_SIZE, _AID, _TEMPLATE = 256, slice(0x15, 0x1B), 0x1E
_CHARACTERS = re.compile(rb"[A-Za-z0-9\[\\\]{|}~ &'()+\-./_]*")
_LENGTHS = {
    0x80: (2, 28),
    0x81: (7, 7),
    0x8F: (5, 5),
    0x82: (6, 12),
    0x83: (1, 4),
    0x90: (1, 1),
    0x84: (2, 15),
    0x85: (1, 28),
    0x86: (1, 15),
    0x87: (2, 28),
    0x88: (8, 8),
    0x89: (2, 28),
    0x8A: (1, 3),
    0x8B: (4, 7),
    0x8C: (2, 22),
    0x8D: (4, 4),
    0x8E: (1, 1),
}
_ORDER = re.compile(rb"\x80\x81\x8F?\x82\x83\x90?\x84?\x85?\x86?\x87\x88\x89?\x8A?\x8B\x8C\x8D\x8E")
_REFUSALS = {0x6700, 0x6900, 0x6A00, 0x6A82, 0x6B00, 0x6D00, 0x6E00}
_SELECT_MEMORY, _SELECT_TEMPLATE = bytes.fromhex("00A40000023F00"), bytes.fromhex("00A4040006D27600000101")
_READ_ALL = bytes.fromhex("00B0000000")
_MOST_COMMANDS = 6
_SETTINGS = (
    "",
    "variant=old\nstatus=3\nbirth_date=1950-00-00",
    "variant=private\nperson_number=0002\nvknr=12345\nexpiry=2031-07\nserial=0A0B0C0D",
    "title=Dr.\nfirst_name=Jörg\nname_addition=von\ncountry=CH\npostal_code=8001\ncity=Zürich\nhouse_number=1 a",
    "insurer_name=Fiktive Kasse für Bau & Holz\nlast_name=Müller-Lüdenscheid\nstreet=Straße des 17. Juni\nexpiry=0129",
    "first_name=\nstreet=\ninsurer_id=1234567\ninsured_number=123456\nstatus_supplement=9\nwrong_checksum=yes",
)


def _object_at(data, start):
    """The tag, the value and the end of a data object, or None if it is cut short."""
    if start + 2 > len(data) or data[start + 1] == 0x80:
        return None
    length, begin = data[start + 1], start + 2
    if length > 0x80:
        begin += length - 0x80
        length = int.from_bytes(data[start + 2 : begin])
    return (data[start], data[begin : begin + length], begin + length) if begin + length <= len(data) else None


def _sound_template(memory):
    """The template, if the Merkblatt allows it."""
    found = _object_at(memory, _TEMPLATE)
    if not found or found[0] != 0x60 or reduce(xor, memory[_TEMPLATE : found[2]]):
        return None
    tags, start = b"", 0
    while start < len(found[1]):
        if not (inner := _object_at(found[1], start)) or inner[0] not in _LENGTHS:
            return None
        tag, value, start = inner
        shortest, longest = _LENGTHS[tag]
        if not shortest <= len(value) <= longest or not (tag == 0x8E or _CHARACTERS.fullmatch(value)):
            return None
        tags += bytes([tag])
    return memory[_TEMPLATE : found[2]] if _ORDER.fullmatch(tags) else None


@cache
def _card(purpose):
    return Card.new("kvk")


def _read_template(card):
    require(card.transmit(_SELECT_TEMPLATE[:5] + card.system.memory_chip.body[_AID]) == b"\x90\x00", "no SELECT")
    return card.transmit(_READ_ALL)


def _data(data):
    """The input is the memory. Its last byte says whether to put the checksum right first."""
    memory, card = bytearray(data[:_SIZE].ljust(_SIZE, b" ")), _card("data")
    if not memory[-1] % 2 and (found := _object_at(memory, _TEMPLATE)):
        memory[found[2] - 1] ^= reduce(xor, memory[_TEMPLATE : found[2]])
    card.system.memory_chip.body = memory = bytes(memory)
    card.system.atr = shown_atr(memory)
    template = _sound_template(memory)
    expected = template + b"\x62\x82" if template else b"\x65\x01"
    require(_read_template(card) == expected, "the card and the second reader disagree")
    card.transmit(_SELECT_MEMORY)
    require(card.transmit(_READ_ALL) == memory + b"\x90\x00", "the whole memory cannot be read")
    describe_card(card)


def _data_seeds():
    return [_made(text).system.memory_chip.body for text in _SETTINGS]


def _commands(data):
    """Each command follows a byte with its length."""
    card = _card("commands")
    card.reset()
    memory, area = card.system.memory_chip.body, None
    for _ in range(_MOST_COMMANDS):
        if not data:
            break
        apdu, data = data[1 : 1 + data[0]], data[1 + data[0] :]
        answer = card.transmit(apdu)
        content, status = answer[:-2], int.from_bytes(answer[-2:])
        if status not in (0x9000, 0x6282):
            require(status in _REFUSALS and not content, f"{status:04X} is no refusal of a memory card")
            require(apdu not in (_SELECT_MEMORY, _SELECT_TEMPLATE), "a sound SELECT is refused")
            require(not (area and apdu == _READ_ALL), "a sound READ BINARY is refused")
        elif apdu[:2] == b"\x00\xa4":
            area, name = (memory, b"\x3f\x00") if apdu[2] == 0 else (_sound_template(memory), memory[_AID])
            require(name in apdu[5:] and not content, "SELECT takes a wrong name")
        else:
            require(apdu[:2] == b"\x00\xb0" and area and len(apdu) in (5, 7), "the card takes a command that it lacks")
            offset, wanted = int.from_bytes(apdu[2:4]), int.from_bytes(apdu[4:]) or (256 if len(apdu) == 5 else 65536)
            require(content and content == area[offset : offset + wanted], "READ BINARY gives other bytes")
            require((status == 0x6282) == (len(content) < wanted), "the warning of the end is wrong")
    require(card.system.memory_chip.body == memory, "a command has changed the memory")


def _command_seeds():
    for select in (_SELECT_MEMORY, _SELECT_TEMPLATE, _SELECT_TEMPLATE + b"\0"):
        for other in ("00B0000000", "00B0001E10", "00B00000000100", "00D600000100", "0070000001"):
            yield b"".join(bytes([len(apdu)]) + apdu for apdu in (select, bytes.fromhex(other)))


def _made(text):
    settings = dict(line.partition("=")[::2] for line in text.split("\n") if line)
    return Card.new(
        "kvk",
        **{name: value for name, value in settings.items() if name not in ("pki", "contactless", "profile", "cls")},
    )


def _settings(data):
    """Each line is a setting. A card that is made is sound, unless it is to have a wrong checksum."""
    try:
        card = _made(text := data.decode(errors="replace"))
    except ProfileError as error:
        require_one_line(error)
    else:
        memory = card.system.memory_chip.body
        require(_sound_template(memory) or "checksum" in text.lower(), "the card's data are corrupt")
        filler = _object_at(memory, _object_at(memory, _TEMPLATE)[2])
        require(filler and (filler[0], filler[2], len(memory)) == (0xC0, _SIZE - 1, _SIZE), "the filler is wrong")


TARGETS = {
    "memory-commands": Target(_commands, _command_seeds, 120_000),
    "memory-data": Target(_data, _data_seeds, 100_000),
    "memory-settings": Target(_settings, lambda: [text.encode() for text in _SETTINGS], 40_000),
}
