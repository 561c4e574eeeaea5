"""Card files of release 0.1, with each kind of transport protection. Their PINs are set as they were then."""

import tarfile
from pathlib import Path

import pytest

from tests.support.cards import ok, pin_block, send
from tests.support.generation1 import ESIGN, QES, verify
from tests.support.portability import noting
from vcard import Card

ROOT, SMA = "00A4040C", "00A4040C06D27600014607"
DERIVED = "19363"


@pytest.fixture
def stored(tmp_path):
    def unpack(name):
        with tarfile.open(Path(__file__).with_name("version1-pins.tar.xz")) as archive:
            (tmp_path / name).write_bytes(archive.extractfile(f"{name}.json").read())
        return tmp_path / name

    return unpack


@pytest.mark.parametrize(
    ("name", "folder", "reference", "status", "old"),
    [
        pytest.param("egk-empty", ROOT, 0x01, "62C4", "", id="empty-1 of then"),
        pytest.param("egk-empty", ROOT, 0x02, "62C7", None, id="empty-2 of then"),
        pytest.param("egk-empty", QES, 0x81, "62C1", "12345", id="random"),
        pytest.param("egk-zeros", ROOT, 0x01, "62CF", "0000", id="zeros"),
        pytest.param("egk-zeros", ROOT, 0x02, "62C7", None, id="home_pin_state=transport"),
        pytest.param("smcb-empty", ROOT, 0x01, "62C6", "12345", id="fixed"),
        pytest.param("smcb-empty", SMA, 0x81, "62C4", "", id="empty-1 of PIN.CONF"),
        pytest.param("smcb-disabled", SMA, 0x81, "62C2", DERIVED, id="derived"),
    ],
)
def test_the_status_names_the_way_in_which_the_pin_was_always_set(stored, name, folder, reference, status, old):
    path, new, p2 = stored(name), pin_block("246810"), f"{reference:02X}"
    with Card.open(path) as card:
        raised = noting(card)
        ok(card, folder)
        assert send(card, "802000", p2) == status
        ok(card, f"002401{p2}08{new}" if old is None else f"002400{p2}10{pin_block(old)}{new}")
        assert raised == []
    with Card.open(path) as card:
        ok(card, folder)
        assert [verify(card, reference, "246810"), send(card, f"002401{p2}08", new)] == ["9000", "6982"]


def test_a_stored_pin_that_is_switched_off_still_is_and_gets_a_caution(stored):
    with Card.open(stored("smcb-disabled")) as card:
        raised = noting(card)
        ok(card, ESIGN)
        ok(card, "002241B606840184800105")
        assert len(ok(card, "002A9E9A000020", bytes(32), "0000")) == 256
    assert raised == ["pin-switched-off"]
