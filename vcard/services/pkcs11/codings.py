"""How each release of p11-kit encodes a call. They differ, although all use protocol version 0 with this server.

The facts come from rpc-message.c and rpc-client.c in each tag from 0.24.0 to 0.26.4. A release sends an attribute as a
string unless it lists it as a boolean, a number or a template.
"""

import functools
from typing import NamedTuple

_WRAP_TEMPLATE, _UNWRAP_TEMPLATE, _DERIVE_TEMPLATE = 0x40000211, 0x40000212, 0x40000213
TEMPLATES = frozenset({_WRAP_TEMPLATE, _UNWRAP_TEMPLATE, _DERIVE_TEMPLATE})  # The attributes that hold attributes.

_BOOLEANS = frozenset({0x01, 0x02, 0x86, *range(0x103, 0x10D), *range(0x162, 0x166), 0x170, 0x171, 0x200, 0x202, 0x210})
_NUMBERS = frozenset({0x00, 0x80, 0x87, 0x88, 0x100, 0x121, 0x133, 0x134, 0x160, 0x161, 0x166, 0x201, 0x500})
_HARDWARE_BOOLEANS = {0x301, 0x302, 0x405}
_HARDWARE_NUMBERS = {0x300, *range(0x400, 0x405), 0x406}
_IBM_BOOLEANS = {*range(0x80010001, 0x80010005), 0x80010008, 0x8001000C, 0x8001000D}
_IBM_NUMBERS = {0x80010005, 0x8001000A, 0x800D0001}
_LATER_IBM_NUMBERS = {0x800D0009, 0x800D0101}
_TRUST_BOOLEANS = {0xCE534372, 0xD8444764}  # CKA_NSS_MOZILLA_CA_POLICY, CKA_X_DISTRUSTED


class Coding(NamedTuple):
    """The encoding that a range of p11-kit's releases shares."""

    version: int  # The highest version of the protocol that they announce, unless they were built with a lower one.
    booleans: frozenset[int]
    numbers: frozenset[int]
    templates: frozenset[int]
    # Whether a byte announces a mechanism's parameters. Older releases send a null string if there are none.
    flags_parameters: bool


_FROM_0_24 = Coding(
    version=0,
    booleans=_BOOLEANS | _HARDWARE_BOOLEANS,
    numbers=_NUMBERS | _HARDWARE_NUMBERS,
    templates=TEMPLATES - {_DERIVE_TEMPLATE},
    flags_parameters=False,
)
_FROM_0_25_0 = _FROM_0_24._replace(
    version=1,
    booleans=_FROM_0_24.booleans | _IBM_BOOLEANS,
    numbers=_FROM_0_24.numbers | _IBM_NUMBERS,
    templates=TEMPLATES,
)
_FROM_0_25_8 = _FROM_0_25_0._replace(
    version=2, numbers=_FROM_0_25_0.numbers | _LATER_IBM_NUMBERS, flags_parameters=True
)
_IN_0_25_6_AND_7 = _FROM_0_25_8._replace(booleans=_FROM_0_25_8.booleans | _TRUST_BOOLEANS)


@functools.cache
def codings_for(version: int) -> list[Coding]:
    """All codings, the likeliest first for a client that has announced this version."""
    known = (_FROM_0_25_8, _IN_0_25_6_AND_7, _FROM_0_25_0, _FROM_0_24)
    return sorted(known, key=lambda coding: coding.version != version)
