import pytest
from hypothesis import given
from hypothesis import strategies as st

from cos.wire import tlv


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("", True),
        ("7C00 800101", True),
        ("8003 818100", True),  # a primitive value is not looked into
        ("808180" + "00" * 128, True),
        ("808100", False),
        ("80820080" + "00" * 128, False),
        ("A606 7F4903 868100", False),
        ("A601 80", False),
    ],
)
def test_shortest_lengths(data, expected):
    assert tlv.is_der(bytes.fromhex(data)) is expected


@given(st.binary(max_size=40), st.integers(0, 1200))
def test_any_bytes_at_any_depth_get_a_verdict(data, depth):
    for _ in range(depth):
        data = tlv.encode(0xA0, data)
    assert not tlv.is_der(data + b"\x80")
    assert depth <= 8 or not tlv.is_der(data)
