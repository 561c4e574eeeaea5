"""p11-kit's frames: as its own clients code them, and as they must not be."""

import itertools
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.pkcs11.client import HANDSHAKE, PIN, frame, refused, request, response, string
from tests.robustness.fuzzing import p11_kit
from tests.support.cards import fresh
from vcard.services.pkcs11 import wire
from vcard.services.pkcs11.calls import CALLS
from vcard.services.pkcs11.protocol import Conversation

ONE, NINE = "0000000000000001", "0000000000000009"  # the session and the object
SHA256 = "0000000000000250 0000000000000002"
# Calls recorded from p11-kit-client.so 0.24.1 and 0.26.4, and what they were given.
RECORDED = {
    "login without a PIN": (
        f"00000012 00000004 75756179 {ONE} {ONE} 00 00000000",
        f"00000012 00000004 75756179 {ONE} {ONE} 01 ffffffff",
        [1, 1, b""],
    ),
    "ECDSA": (
        f"0000002a 00000003 754d75 {ONE} 00001041 ffffffff {NINE}",
        f"0000002a 00000003 754d75 {ONE} 00001041 {NINE}",
        [1, (0x1041, ()), 9],
    ),
    "PSS": (
        f"0000002a 00000003 754d75 {ONE} 0000000d {SHA256} 0000000000000020 {NINE}",
        f"0000002a 00000003 754d75 {ONE} 0000000d 01 {SHA256} 0000000000000020 {NINE}",
        [1, (0x0D, (0x250, 2, 32)), 9],
    ),
    "OAEP": (
        f"00000021 00000003 754d75 {ONE} 00000009 {SHA256} {ONE} ffffffff {NINE}",
        f"00000021 00000003 754d75 {ONE} 00000009 01 {SHA256} {ONE} ffffffff {NINE}",
        [1, (0x09, (0x250, 2, 1, b"")), 9],
    ),
    "a buffer of no bytes": (
        f"0000002b 00000005 7561796679 {ONE} 01 00000001 00 00000000",
        f"0000002b 00000005 7561796679 {ONE} 01 00000001 00 ffffffff",
        [1, b"\0", 0],
    ),
    "cancelling": (None, f"0000002a 00000003 754d75 {ONE} ffffffff 0000000000000000", [1, None, 0]),
    "ECDH": (
        None,
        f"0000003e 00000005 754d756141 {ONE} 00001050 01 {ONE} ffffffff 00000003 04aabb {NINE}"
        "00000001 00000103 01 00000001 01",
        [1, (0x1050, (1, b"", b"\x04\xaa\xbb")), 9, [(0x103, True)]],
    ),
}


@pytest.mark.parametrize("name", RECORDED)
def test_both_codings_read_alike(name):
    *bodies, expected = RECORDED[name]
    for body, version in itertools.product(filter(None, bodies), range(4)):
        number, signature, arguments = wire.read_call(bytes.fromhex(body))
        assert signature.decode() == CALLS[number].request
        assert wire.read_arguments(signature.decode(), arguments, version) == expected


@pytest.mark.parametrize(("version", "mark"), [(1, "00000000"), (1, "ffffffff"), (2, "ffffffff")])
def test_no_mechanism_cancels_an_operation(insert, version, mark):
    session = insert(fresh("smcb")).application(newer=version == 2, version=version).session(pin=PIN)
    session.SignInit((0x1041,), session.key("HCI.AUT.E256"))
    session.client.send(bytes.fromhex(RECORDED["cancelling"][1].replace("ffffffff", mark)))
    with refused("OPERATION_NOT_INITIALIZED"):
        session.Sign(bytes(32), 64)


def test_frames_may_come_in_any_pieces_and_with_options(insert):
    initialize = request("Initialize", HANDSHAKE, 0, b"\0")
    stream = b"\x01" + struct.pack(">III", 5, 3, len(initialize)) + b"abc" + initialize + frame(request("GetInfo"), 6)
    whole = list(Conversation(insert().slots).receive(stream))
    bytewise = Conversation(insert().slots)
    assert [answer for byte in stream for answer in bytewise.receive(bytes([byte]))] == whole
    assert whole[:2] == [b"\0", frame(struct.pack(">I", 1) + string(b""), 5)]
    assert response(whole[2][12:])[:2] == [(2, 40), b"vcard".ljust(32)]


@pytest.mark.parametrize(
    "data",
    [
        struct.pack(">III", 1, 0, 2**24 + 1),
        struct.pack(">III", 1, 2**32 - 1, 0),
        frame(b""),
        frame(request("GetSlotInfo", 0)[:-1]),
        frame(request("GetSlotInfo", 0) + b"\0"),
        frame(request("GetSlotInfo", 0).replace(b"u", b"y")),
        frame(request("FindObjectsInit", 1, {})[:-4] + b"\xff" * 4),
        frame(request("Initialize", b"HELLO", 0, b"\0")),
    ],
    ids=["body", "options", "empty", "short", "long", "signature", "count", "handshake"],
)
def test_what_ends_the_connection(insert, data):
    with pytest.raises(wire.MalformedError):
        insert().application().exchange(data)


def test_initializing_and_finalizing(insert):
    client = insert().application()
    with refused("CRYPTOKI_ALREADY_INITIALIZED"):
        client.Initialize(HANDSHAKE, 0, b"\0")
    client.Finalize()
    with refused("CRYPTOKI_NOT_INITIALIZED"):
        client.GetInfo()


def test_waiting_for_an_event_holds_up_no_other_call(insert):
    readers = insert(None, None)
    client = readers.application()
    with refused("NO_EVENT"):
        client.WaitForSlotEvent(1)
    assert client.exchange(frame(request("WaitForSlotEvent", 0), 99)) == client.conversation.poll() == b""
    assert client.GetSlotList(0, 2) == [0, 1]
    readers.cards[1] = fresh("smcb")
    answer = client.conversation.poll()
    assert (answer[:4], response(answer[12:])) == (struct.pack(">I", 99), 1)
    client.exchange(frame(request("WaitForSlotEvent", 0), 99))
    with refused("CRYPTOKI_NOT_INITIALIZED"):
        response(client.exchange(frame(request("Finalize")))[12:29])


@given(st.data())
def test_changed_frames_get_an_answer_or_end_the_connection(data):
    changed = bytearray(data.draw(st.sampled_from(list(p11_kit.seeds()))))
    for _ in range(data.draw(st.integers(1, 3))):
        changed[data.draw(st.integers(0, len(changed) - 1))] = data.draw(st.integers(0, 255))
    p11_kit.TARGETS["p11-kit"].run(bytes(changed))
