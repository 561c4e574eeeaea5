"""APDU and TLV coding [gemSpec_COS 11.5 to 11.9]."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cos.engine.dialect import handles
from cos.model.access.modes import GET_RANDOM
from cos.wire import tlv
from cos.wire.apdu import Command
from cos.wire.status import Refusal
from tests.support.bare_card import card, play, transparent
from tests.support.cards import send


@pytest.mark.parametrize(
    ("body", "data", "ne", "wildcard"),
    [
        ("", "", 0, False),
        ("00", "", 256, True),
        ("FF", "", 255, False),
        ("000000", "", 65536, True),
        ("000100", "", 256, False),
        ("01AA", "AA", 0, False),
        ("01AA00", "AA", 256, True),
        ("000001AA", "AA", 0, False),
        ("000001AA0000", "AA", 65536, True),
        ("000001AA0102", "AA", 258, False),
    ],
)
def test_the_four_cases_short_and_extended(body, data, ne, wildcard):
    command = Command.parse(bytes.fromhex("00B00000" + body))
    assert (command.data.hex().upper(), command.ne, command.wildcard) == (data, ne, wildcard)


@pytest.mark.parametrize("body", ["0000", "02AA", "01AABBCC", "000002AA", "000001AA00", "0000000000", "000001AA000000"])
def test_a_body_that_contradicts_its_lc_is_refused(body):
    with pytest.raises(Refusal) as refusal:
        Command.parse(bytes.fromhex("00D60000" + body))
    assert refusal.value.status == 0x6700


@pytest.mark.parametrize(
    ("cla", "parts"),
    [
        (0x03, (0, 3, 0, 0)),
        (0x9D, (0x80, 1, 1, 1)),
        (0x40, (0, 4, 0, 0)),
        (0xEF, (0x80, 19, 1, 0)),
        (0x51, (0, 5, 0, 1)),
    ],
)
def test_class_byte(cla, parts):
    command = Command.parse(bytes([cla, 0xB0, 0, 0]))
    assert (command.cla, command.channel, command.secure, command.chained) == parts
    assert command.header[0] == cla


def test_what_the_card_does_not_know():
    play(
        card(transparent()),
        """
        -> 6700
        00B081 -> 6700
        20B0810000 -> 6E00
        FFCA000000 -> 6E00
        04B0810000 -> 6882
        0CB0810000 -> 6988      # secure messaging without a session
        01B0810000 -> 6881
        40B0810000 -> 6881
        00C0000000 -> 6D00
        80B0810000 -> 6D00
        10B0810000 -> 6884
        00B08100 -> 6700        # no Le
        00B0810001AA00 -> 6700  # a data field
        00D68100 -> 6700
        00D6810001AA00 -> 6700
        00B0810000 -> 0102030405 9000
        """,
    )


def test_the_command_buffer_takes_1033_bytes():
    engine = card(transparent(size=2000))
    assert send(engine, "00D68100 000402", bytes(1026)) == "9000"
    assert send(engine, "00D68100 000403", bytes(1027)) == "6700"


def test_a_fault_in_a_handler_is_undone_and_the_card_lives_on(caplog):
    file = transparent()

    @handles(GET_RANDOM)
    def faulty(context):
        context.write(file, body=b"")
        raise ZeroDivisionError

    engine = card(file, handlers=[faulty])
    play(engine, "80840000 -> 6F00\n00B0810000 -> 6D00")
    assert file.body == bytes([1, 2, 3, 4, 5])
    assert "internal error" in caplog.text


@given(
    st.builds(
        Command,
        cla=st.sampled_from([0, 0x80]),
        ins=st.integers(0, 255),
        p1=st.integers(0, 255),
        p2=st.integers(0, 255),
        data=st.binary(max_size=4) | st.sampled_from([255, 256, 65535]).map(bytes),
        le=st.binary(max_size=2),
        channel=st.integers(0, 18),
        secure=st.booleans(),
        chained=st.booleans(),
    )
)
def test_a_command_survives_encoding(command):
    parsed = Command.parse(bytes(command))
    assert parsed._replace(le=b"") == command._replace(le=b"")
    assert parsed.wildcard == command.wildcard
    assert parsed.ne == command.ne or (command.wildcard and len(command.data) > 255)


@pytest.mark.parametrize(
    ("tag", "size", "head"),
    [(0x80, 0, "8000"), (0x5F20, 127, "5F207F"), (0x7F49, 128, "7F498180"), (0x53, 256, "53820100")],
)
def test_tlv_lengths_are_der(tag, size, head):
    assert tlv.encode(tag, bytes(size)) == bytes.fromhex(head) + bytes(size)


@given(st.lists(st.tuples(st.sampled_from([0x06, 0x80, 0xA6, 0x5F20, 0x7F49, 0xDF8101]), st.binary(max_size=300))))
def test_data_objects_survive_encoding(objects):
    assert tlv.parse(b"".join(tlv.encode(tag, value) for tag, value in objects)) == objects


@pytest.mark.parametrize("data", ["80", "5F", "8001", "8080", "8081", "808201", "80850000000001AA", "DF81810100"])
def test_malformed_tlv(data):
    with pytest.raises(tlv.TlvError):
        tlv.parse(bytes.fromhex(data))


def test_fields_come_in_any_order_but_once():
    assert tlv.fields(bytes.fromhex("8401AA8000"), 0x80, 0x84) == {0x84: b"\xaa", 0x80: b""}
    for data in ("8000", "800080008400", "800084008300"):
        with pytest.raises(tlv.TlvError):
            tlv.fields(bytes.fromhex(data), 0x80, 0x84)
