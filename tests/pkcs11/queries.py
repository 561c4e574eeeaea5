"""Makes the calls that p11-kit's releases code differently, through the real module, and prints what each returns.

It uses ctypes, since no wrapper lets its caller choose between a null pointer and a buffer of no bytes.
"""

import itertools
import json
import os
from ctypes import CDLL, CFUNCTYPE, POINTER, Structure, addressof, byref, c_ulong, c_void_p, create_string_buffer

# Places in CK_FUNCTION_LIST, which begins with its version.
FUNCTIONS = {"Initialize": 1, "OpenSession": 13, "GetAttributeValue": 25, "FindInit": 27, "Find": 28, "FindFinal": 29}
CLASS, LABEL, ID = 0x00, 0x03, 0x102
TEMPLATES = (0x40000211, 0x40000212, 0x40000213)
# The sizes of the vendors' attributes that some release does not code as a string.
VENDORS = {
    **dict.fromkeys((0x80010001, 0x80010002, 0x80010003, 0x80010004, 0x80010008, 0x8001000C, 0x8001000D), 1),
    **dict.fromkeys((0xCE534372, 0xD8444764), 1),
    **dict.fromkeys((0x80010005, 0x8001000A, 0x800D0001, 0x800D0009, 0x800D0101), 8),
}


class Attribute(Structure):
    _fields_ = (("kind", c_ulong), ("value", c_void_p), ("size", c_ulong))


table = POINTER(c_void_p)()
CDLL(os.environ["VCARD_PKCS11_MODULE"]).C_GetFunctionList(byref(table))
buffers = []


def call(name, *arguments):
    function = CFUNCTYPE(c_ulong)(table[FUNCTIONS[name]])
    return function(*(c_ulong(each) if isinstance(each, int) else each for each in arguments))


def attribute(kind, size):
    """With a buffer of so many zeros, or with None a null pointer."""
    buffers.append(create_string_buffer((size or 0) + 1))
    return Attribute(kind, None if size is None else addressof(buffers[-1]), size or 0)


def array(*attributes):
    return (Attribute * len(attributes))(*attributes), len(attributes)


def find(*attributes):
    """The result, and the first object or 0."""
    found, count = c_ulong(), c_ulong()
    result = call("FindInit", session, *array(*attributes)) or call("Find", session, byref(found), 1, byref(count))
    return result or call("FindFinal", session), found.value


def query(*attributes):
    """The result, and the size of the label, which is asked for last."""
    asked, count = array(*attributes, attribute(LABEL, 99))
    return call("GetAttributeValue", session, target, asked, count), asked[-1].size


session = c_ulong()
assert call("Initialize", None) == call("OpenSession", 0, 4, None, None, byref(session)) == 0
_, target = find()
rooms = (None, 0, 24, 4096)
queries = [query(attribute(kind, room)) for kind in TEMPLATES for room in rooms]
queries += [
    query(attribute(TEMPLATES[0], first), attribute(CLASS, between), attribute(TEMPLATES[1], second))
    for first, between, second in itertools.product(rooms, (None, 8), rooms)
]
searches = [find(attribute(kind, size), attribute(ID, 1)) for kind, size in VENDORS.items()]
searches += [find(attribute(kind, size)) for kind in TEMPLATES for size in (0, 24)]
print(json.dumps({"queries": sorted(set(queries)), "searches": sorted(set(searches)), "afterwards": query()}))
