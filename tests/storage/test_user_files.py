"""Whatever writes a user's file spares one that is in use, and leaves it whole or as it was."""

import contextlib
import os
import stat

import pytest

from tests.support.command_line import card_file, invoke
from tests.support.pcsc import refusal, vcard
from vcard import Card, WrongStateError
from vcard.services.sicct.state_file import StateFile
from vcard.storage.user_file import open_log

WRITERS = {
    "show": lambda path: ("show", "smgw", "EF.SecModAccess", "--output", path, "--force"),
    "new": lambda path: ("new", "smgw", path, "--force"),
    "export": lambda path: ("export", "gsmckt", "SMKT.AUT.E256", path, "--force"),
    "pki export": lambda path: ("pki", "export", path.parent),
}


def held_by_a_card(path):
    Card.new("smgw").save(path)
    return Card.open(path)


@pytest.mark.parametrize("hold", [held_by_a_card, lambda path: contextlib.closing(StateFile(path)), open_log])
@pytest.mark.parametrize("writer", WRITERS)
def test_a_file_in_use_is_refused(tmp_path, writer, hold):
    path = tmp_path / "roots.pem"
    with hold(path):
        before = path.read_bytes()
        assert "in use" in refusal(invoke(*WRITERS[writer](path), check=False))
        assert path.read_bytes() == before
    invoke(*WRITERS[writer](path))
    assert path.read_bytes() != before


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.linux
def test_a_write_that_fails_leaves_the_file(tmp_path, writer):
    def fill_the_disk():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (8, 8))

    invoke("pki", "path")
    path = tmp_path / "roots.pem"
    path.write_text("precious")
    assert "cannot write" in refusal(vcard(*WRITERS[writer](path), check=False, preexec_fn=fill_the_disk))
    assert [each for each in tmp_path.rglob("*") if each.is_file()] == [path]
    assert path.read_text() == "precious"


@pytest.mark.linux
def test_show_keeps_a_files_mode_and_feeds_a_device(tmp_path):
    path = tmp_path / "shown"
    path.touch()
    path.chmod(0o640)
    invoke(*WRITERS["show"](path))
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    invoke(*WRITERS["show"](os.devnull))
    assert stat.S_ISCHR(os.stat(os.devnull).st_mode)  # noqa: PTH116


@pytest.mark.parametrize("exists", [True, False])
def test_the_trace_spares_the_state_file(tmp_path, exists):
    path = tmp_path / "state.json"
    if exists:
        StateFile(path).close()
    before = path.read_bytes() if exists else b""
    assert str(path) in refusal(vcard("sicct", "--state", path, "--trace-file", path, "--", "true", check=False))
    assert path.read_bytes() == before


@pytest.mark.parametrize("kind", ["card", "card in UTF-16", "later card", "key", "document"])
def test_the_trace_spares_other_data(tmp_path, kind):
    path = card_file(tmp_path, "gsmckt")
    if kind == "card in UTF-16":
        path.write_text(path.read_text(), "utf-16")
    elif kind == "later card":
        path.write_text(path.read_text().replace('"version": 1', '"version": 99'))
    elif kind == "key":
        invoke(*WRITERS["export"](path := tmp_path / "key.pem"))
    elif kind == "document":
        path.write_text('<?xml version="1.0"?><a/>')
    before = path.read_bytes()
    assert "the trace would damage" in refusal(invoke("apdu", "smgw", "00A4040C", "--trace-file", path, check=False))
    assert path.read_bytes() == before


def test_traces_share_a_log_that_no_card_can_take(tmp_path):
    path = tmp_path / "ci.log"
    path.write_text("earlier\n")
    with open_log(path):
        invoke("apdu", "smgw", "00A4040C", "--trace-file", path)
        with pytest.raises(WrongStateError, match="in use"):
            Card.open(path)
    assert path.read_text().startswith("earlier\n") and "SELECT" in path.read_text()
