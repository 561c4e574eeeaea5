"""Where typed digits land in a command."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.pin_structures import BLOCK, modify, verify
from vcard.services.pcsc.native.pin_structures import PinRequest, StructureError


@pytest.mark.parametrize(
    ("coding", "apdu", "digits", "expected"),
    [
        ("000800", "0020000108" + "00" * 8, "12345678", "00200001080102030405060708"),
        ("894704", "0020000108" + BLOCK, "1234", "0020000108241234FFFFFFFFFF"),
        ("8D8710", "0020000108" + "00" * 8, "1234567", "00200001080700000001234567"),
        ("020800", "0020000108" + "FF" * 8, "1357", "002000010831333537FFFFFFFF"),
        ("060800", "0020000108" + "30" * 8, "13579", "00200001083030303133353739"),
        ("414804", "0020000108" + BLOCK, "123456", "002000010826123456FFFFFFFF"),  # OpenSC's format 2
        ("820000", "00200001", "1234", "002000010431323334"),
        ("820000", "0020000100", "1234", "002000010431323334"),
        ("810000", "00200001", "12345", "002000010312345F"),
        ("820800", "00200001", "1234", "002000010831323334FFFFFFFF"),
        ("860000", "0020000106" + "30" * 6, "1234", "0020000106303031323334"),
        # Example 2 in 11.4 of ACS's reference manual for the ACR83, version 1.05.
        ("594806", "002000010857A5" + "30" * 6, "12345", "00200001085562468A30303030"),
        ("5D4806", "002000010857A5" + "30" * 6, "12345", "00200001085565303030312345"),
    ],
)
def test_verify(coding, apdu, digits, expected):
    request = PinRequest.parse(verify(apdu, coding=coding), modify=False)
    assert request.command([digits]).hex().upper() == expected


@pytest.mark.parametrize(
    ("structure", "entries", "expected"),
    [
        (modify("0024000110" + BLOCK * 2), ["1234", "56789"], "0024000110241234FFFFFFFFFF2556789FFFFFFFFF"),
        (modify("0024010108" + BLOCK, offsets=(0, 0), confirm=1), ["1234"], "0024010108241234FFFFFFFFFF"),
        (modify("00240001", coding="820000", offsets=(0, 0)), ["12", "345"], "00240001053132333435"),
        (modify("00240001", coding="820400", offsets=(0, 4)), ["12", "345"], "00240001083132FFFF333435FF"),
        (
            modify("0024000110" + BLOCK * 2, coding="454804"),
            ["1234", "56789"],
            "0024000110" + "24FFFFFFFFFF1234" + "25FFFFFFFFF56789",
        ),
        # Examples 1 and 4 in chapter 12 of that manual.
        (
            modify("002400010957" + "30" * 8, coding="394902", offsets=(0, 0), confirm=0),
            ["123456780"],
            "0024000109662468ACF010303030",
        ),
        (
            modify("00240001120802" + "30" * 7 + "0903" + "30" * 7, coding="414804", offsets=(1, 10), confirm=2),
            ["123456", "1234567890"],
            "0024000112080612345630303030090A12345678903030",
        ),
    ],
)
def test_modify(structure, entries, expected):
    assert PinRequest.parse(structure, modify=True).command(entries).hex().upper() == expected


@pytest.mark.parametrize(
    "structure",
    [
        b"",
        verify("0020000108" + BLOCK)[:-1],
        verify("002000"),
        verify("00D6000008" + BLOCK),
        verify("0020000108" + BLOCK, coding="8B4704"),
        verify("0020000108" + BLOCK, lengths=(8, 6)),
        verify("0020000108" + BLOCK, lengths=(0, 0)),
        verify("0020000108" + BLOCK, coding="894104"),
        verify("002000010320FFFF", coding="414304"),
        verify("0020000108" + BLOCK, validation=4),
    ],
)
def test_refused(structure):
    with pytest.raises(StructureError):
        PinRequest.parse(structure, modify=False).command(["123456"])


@pytest.mark.parametrize(
    "structure",
    [
        modify("0024000108" + "FF" * 8, coding="820000", offsets=(0, 4)),
        modify("0024000110" + BLOCK * 2, confirm=7),
    ],
    ids=["the old PIN would run into the new one", "a reserved bit of bConfirmPIN"],
)
def test_refused_modification(structure):
    with pytest.raises(StructureError):
        PinRequest.parse(structure, modify=True).command(["123456", "1234"])


@given(st.binary(min_size=3, max_size=3), st.binary(min_size=2, max_size=2), st.binary(max_size=40), st.integers(1, 32))
def test_any_layout_gives_a_well_formed_command_or_is_refused(coding, offsets, data, length):
    structure = modify("00240001" + data.hex(), coding=coding.hex(), offsets=offsets)
    with contextlib.suppress(StructureError):
        command = PinRequest.parse(structure, modify=True).command(["7" * length] * 2)
        assert command[:5] == bytes.fromhex("00240001") + bytes([len(command) - 5])
