"""Changes that keep a document well-formed, so that they get past its syntax to its meaning."""

import json
import re

from cos.crypto.curves import CURVES
from cos.model.keys import Algorithm
from cos.model.passwords import Transport
from cos.wire import tlv

_NUMBERS = (
    -1,
    0,
    1,
    2,
    3,
    4,
    5,
    16,
    31,
    127,
    128,
    254,
    255,
    256,
    32767,
    32768,
    65535,
    65536,
    2**32 - 1,
    2**64,
    10**400,
)
_WORDS = (
    *(*Algorithm, *Transport, *CURVES, "rsa2048", "rsa3072", "health", "health-g1", "gateway"),
    *("initialisation", "deactivated", "terminated", "0001-01-01", "9999-12-31", "\ud800", "[red]\x1b", "²"),
    *("flagTI.0+1", "flagCMS.none", "CHA.D2760000400002", "ALWAYS", "SmMac", "EF.PD", "EF.C.X", "EF.StatusVD"),
    # What a public key can be for
    *("2A8648CE3D040302", "2A8648CE3D040304", "2B2403050301", "2B2403050303", "2B240304020204", "2B2403050204"),
    *("2A864886F70D010107", "2A864886F70D010101"),
)
_HEX = ("", "00", "01", "7F", "3F00", "FFFF", "02" * 8, "02" * 12, "AB" * 16, "AB" * 24, "C1" * 128, "1" + "F" * 256)
_LONG_HEX = ("FF" * 256, "7F" * 257, "FF" * 384, "FF" * 512, "FF" * 1024)
_VALUES = (*_NUMBERS, *_WORDS, *_HEX, *_LONG_HEX, None, True, False, [], {}, 1.5)

_ATTRIBUTE = re.compile(rb'<attribute id="(\w+)">([^<]*)</attribute>')
_IMAGE_WORDS = ("TRUE", "FALSE", "Wildcard", "TERMINATED", "{}", "{[9,()]}", "{(0,0)}", "{A000000001,A0000002}")


def mutate_json(donors, data, random):
    """Replace, drop or repeat one value. `donors` gives the values that other documents have under the same key."""
    document = json.loads(data)
    places = list(_places(document))
    if not places:
        return data
    holder, key = random.choice(places)
    old = holder[key]
    match random.randrange(8):
        case 0:
            del holder[key]
        case 1 if isinstance(holder, list):
            holder.append(random.choice(donors()["children"] or [old]) if isinstance(old, dict) else old)
        case 2 if isinstance(old, str) and old:
            position = random.randrange(len(old))
            holder[key] = old[:position] + random.choice("0123456789ABCDEF") + old[position + 1 :]
        case 3 | 4 | 5 if key in donors():
            holder[key] = random.choice(donors()[key])
        case 6:
            holder[key] = random.choice([each for each in _VALUES if isinstance(each, type(old))] or _VALUES)
        case _:
            holder[key] = random.choice(_VALUES)
    return json.dumps(document).encode()


def values_by_key(documents):
    found = {}
    for document in documents:
        for holder, key in _places(document):
            if isinstance(holder, dict):
                found.setdefault(key, {})[json.dumps(holder[key])] = holder[key]
    return {key: list(values.values()) for key, values in found.items()}


def _places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from _places(value[key])


def mutate_image(data, random):
    """Give one attribute another value."""
    attributes = list(_ATTRIBUTE.finditer(data))
    if not attributes:
        return data
    start, end = random.choice(attributes).span(2)
    words = (*_HEX, *_LONG_HEX, *_IMAGE_WORDS, *Algorithm, *Transport, *CURVES)
    new = random.choice([random.choice(words).encode(), random.choice(attributes)[2]])
    return data[:start] + new + data[end:]


def mutate_der(data, random):
    """Drop, repeat, retag or refill one object at any depth, and keep the lengths around it right."""
    objects = tlv.parse(data)
    place = random.randrange(len(objects))
    tag, value = objects[place]
    if value and (tag & 0x20 or value[0] == 0x30) and random.random() < 0.85:
        changed = [(tag, mutate_der(value, random))]
    else:
        cut, noise = random.randrange(len(value) + 1), random.randbytes(random.choice((1, 1, 2, 40, 3000)))
        other = random.choice((1, 2, 3, 4, 5, 6, 12, 19, 22, 30, 0x30, 0x31, 0x81, 0x82, 0x87, 0xA0, 0xA1, 0xA2, 0xA4))
        values = (b"", value[:cut], value[:cut] + noise + value[cut + 1 :])
        choices = ([], [(tag, value)] * 2, [(other, value)], [(tag, value), (other, value)])
        changed = random.choice([*choices, *([(tag, each)] for each in values)])
    objects[place : place + 1] = changed
    return b"".join(tlv.encode(*each) for each in objects)
