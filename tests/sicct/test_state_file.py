"""`state-version1.json` pins the format. It is never made anew: a new version gets a file of its own."""

import contextlib
import json
import shutil
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import load_der_public_key
from hypothesis import given
from hypothesis import strategies as st

from tests.support.systems import is_private
from vcard import VcardError
from vcard.services.sicct.memory import Memory
from vcard.services.sicct.state_file import StateFile, dumps, loads

PINNED = Path(__file__).with_name("state-version1.json")


def test_version_1_opens_whole():
    memory = loads(PINNED.read_bytes(), "pinned")
    assert (memory.mac.hex(), memory.name_of(0)) == ("021122334455", "Empfang")
    assert [block.secret for block in memory.blocks] == [bytes(range(16)), bytes(range(16, 32))]
    assert load_der_public_key(memory.blocks[1].keys[0]).curve.name == "brainpoolP256r1"
    assert dumps(memory) == PINNED.read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_has_saved(encoding):
    edited = PINNED.read_text().replace("\n", "\r\n").replace("0A0B", "0a0b").replace("02:11:", "02-11-")
    assert loads(edited.encode(encoding), "edited") == loads(PINNED.read_bytes(), "pinned")


@given(st.lists(st.tuples(st.binary(min_size=1, max_size=2), st.sampled_from([bytes([n]) * 16 for n in range(3)]))))
def test_whatever_is_paired_reads_back(pairings):
    memory = Memory(bytes(6))
    for key, secret in pairings:
        memory = memory.paired(key, secret)
        assert memory.block_of(key).secret == secret
    assert loads(dumps(memory), "written") == memory


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "vcard card file"}, "not a terminal's state file"),
        ({"version": 2}, "upgrade vcard"),
        ({"version": True}, "damaged"),
        ({"mac": "02:11"}, "damaged"),
        ({"names": {"0000": "\x1b[2J"}}, "damaged"),
        ({"pairings": [{"secret": 32 * "0", "keys": [1]}]}, "damaged"),
        ({"pairings": 2 * [{"secret": 32 * "0", "keys": []}]}, "twice"),
    ],
)
def test_a_file_that_cannot_be_used_is_left_alone(tmp_path, change, message):
    path, content = tmp_path / "kt.json", json.dumps(json.loads(PINNED.read_text()) | change)
    path.write_text(content)
    with pytest.raises(VcardError, match=message):
        StateFile(path)
    assert path.read_text() == content


def test_one_terminal_holds_the_file(tmp_path):
    path = Path(shutil.copy(PINNED, tmp_path))
    with contextlib.closing(StateFile(path)), pytest.raises(VcardError, match="in use"):
        StateFile(path)
    StateFile(path).close()


def test_a_new_or_empty_file_gets_a_mac_address_of_its_own(tmp_path):
    (tmp_path / "empty").touch()
    macs = []
    for name in ("new", "empty", "new", "empty"):
        with contextlib.closing(StateFile(tmp_path / name)) as state:
            macs.append(state.memory.mac)
    assert macs[0] == macs[2] != macs[1] == macs[3]
    assert is_private(tmp_path / "new") and is_private(tmp_path / "empty")


def test_what_version_1_may_hold_besides():
    """Release 0.2 took any printable name for the terminal. The firmware is there once a download has changed it."""
    document = json.loads(PINNED.read_text()) | {"names": {"0000": "Raum 1_ok!"}, "firmware": "3.10.255"}
    memory = loads(json.dumps(document).encode(), "later")
    assert (memory.name_of(0), memory.firmware, json.loads(dumps(memory))) == ("Raum 1_ok!", (3, 10, 255), document)
    with pytest.raises(VcardError, match="damaged"):
        loads(json.dumps(document | {"firmware": "3.1000.0"}).encode(), "later")
