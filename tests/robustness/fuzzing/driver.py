"""What pcscd's side may send to the native driver's Python half, and what that half may send to the C file."""

import ctypes
import functools
import os
import socket

from tests.robustness.fuzzing.target import Target
from tests.robustness.harness.watch import require
from tests.support.pin_structures import BLOCK, FORMAT_2, modify, verify
from vcard.services.pcsc import installation
from vcard.services.pcsc.native import attributes, features, frames
from vcard.services.pcsc.native.frames import ANSWER, REQUEST, Call
from vcard.services.pcsc.native.handler import Handler
from vcard.slots.keypad import Keypad

_PIN = "975318"
_ROOM = 16
_GUARD = b"\xa5" * 64


class _Card:
    contactless = is_dead = False

    def __init__(self):
        self.commands = []

    def reset(self, *, warm=False):
        return b"\x3b\x00"

    def transmit(self, command):
        self.commands.append(command)
        return b"\x90\x00"

    def right_entries(self, header):
        return _PIN, _PIN


def _powered():
    handler = Handler(attributes.of_reader(0, 2), lambda: False)
    handler.keypad = Keypad("auto")
    handler.show(_Card())
    handler.answer(Call.POWER, frames.POWER_UP, b"")
    return handler


def _request(data):
    _, call, argument = REQUEST.unpack_from(data.ljust(REQUEST.size, b"\0"))
    result, answer = _powered().answer(call, argument, data[REQUEST.size :])
    require(result == frames.SUCCESS or (600 <= result <= 618 and not answer), "ifdhandler.h has no such result")


def _request_seeds():
    arguments = (0, frames.RESET, 0x90303, features.GET_FEATURE_REQUEST, features.VERIFY_PIN_DIRECT)
    return [REQUEST.pack(1, call, each) + verify("0020000108" + BLOCK) for call in Call for each in arguments]


def _pin_structure(data):
    for code in (features.VERIFY_PIN_DIRECT, features.MODIFY_PIN_DIRECT):
        handler = _powered()
        result, answer = handler.answer(Call.CONTROL, code, data)
        require(
            result == frames.SUCCESS and answer.hex() in ("9000", "6400", "6403", "6b80"), "part 10 has no such answer"
        )
        for command in handler.shown.commands:
            require(command[1] in b"\x20\x24\x26\x28\x2c", "the PIN goes into another command")
            require(len(command) == 5 + command[4], "Lc is wrong")


def _pin_structure_seeds():
    for coding in (FORMAT_2, "820000"):
        yield from (verify("0020000108" + BLOCK, coding=coding), modify("0024000110" + BLOCK * 2, coding=coding))


@functools.cache
def _loaded():
    """The C file in this process, with us as vcard at the other end of its socket."""
    library = ctypes.CDLL(str(installation.find_native_driver()))
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    theirs.setblocking(False)  # So that it gives up at once.
    name = f"vcard:{theirs.detach()}:{os.eventfd(0)}:{os.eventfd(0)}"
    require(library.IFDHCreateChannelByName(ctypes.c_ulong(0), name.encode()) == frames.SUCCESS, "no channel")
    return library, ours


def _answer(data):
    """The first byte says whether the answer has the serial number that the C file waits for."""
    library, ours = _loaded()
    buffer, length = ctypes.create_string_buffer(bytes(_ROOM) + _GUARD), ctypes.c_ulong()

    def call():
        zero, room = ctypes.c_ulong(0), ctypes.c_ulong(_ROOM)
        return library.IFDHControl(zero, zero, None, zero, buffer, room, ctypes.byref(length))

    call()
    serial = REQUEST.unpack(ours.recv(REQUEST.size))[0] + 1
    matches = data[:1] < b"\x80"
    message = ANSWER.pack(serial if matches else serial - 1, 0)[:4] + data[1:] if len(data) > 1 else data
    ours.send(message)
    result = call()
    ours.recv(REQUEST.size)
    require(buffer.raw[_ROOM:-1] == _GUARD and length.value <= _ROOM, "the C file writes past its buffer")
    if result == frames.SUCCESS:
        require(matches and buffer.raw[: length.value] == message[ANSWER.size :], "the C file misreads an answer")


def _answer_seeds():
    return [first + bytes(size) for first in (b"\0", b"\xff") for size in (0, 3, 4, 4 + _ROOM, 5 + _ROOM)]


TARGETS = {
    "driver-request": Target(_request, _request_seeds, 100_000),
    "driver-answer": Target(_answer, _answer_seeds, 100_000),
    "pin-structure": Target(_pin_structure, _pin_structure_seeds, 200_000),
}
