"""The messages between the C file and us. Each is one datagram: a header in the machine's byte order, then data."""

import enum
import struct

REQUEST = struct.Struct("=IIQ")  # A serial number, the call, and its argument.
ANSWER = struct.Struct("=II")  # That serial number, and the result.
SIGN_OF_LIFE = b"\0"
MAX_APDU = 4 + 3 + 0x10000 + 3 + 2  # pcsc-lite's MAX_BUFFER_SIZE_EXTENDED
MAX_REQUEST = REQUEST.size + MAX_APDU


class Call(enum.IntEnum):
    WAITING = 0  # Has no answer. Its argument is the presence that pcscd now shows to its clients.
    PRESENCE = 1
    POWER = 2
    PROTOCOL = 3
    TRANSMIT = 4
    CONTROL = 5
    GET_ATTRIBUTE = 6


# From pcsc-lite's ifdhandler.h.
POWER_UP = 500
POWER_DOWN = 501
RESET = 502

SUCCESS = 0
ERROR_TAG = 600
PROTOCOL_NOT_SUPPORTED = 607
ERROR_POWER_ACTION = 608
COMMUNICATION_ERROR = 612
NOT_SUPPORTED = 614
ICC_PRESENT = 615
ICC_NOT_PRESENT = 616
