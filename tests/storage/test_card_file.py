"""Card files: kept whole, held by one process, and read strictly."""

import json
import os
import subprocess
import sys

import pytest

from tests.support.bare_card import folder, password, play, records, system, transparent
from tests.support.cards import pin_block, send, stored
from tests.support.systems import is_private
from vcard import Card, VcardError


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "card.json"
    Card(system(password(), transparent(), folder(1, records()))).save(path)
    return path


def test_a_change_is_in_the_file_when_the_response_comes(path):
    with Card.open(path) as card:
        play(card, f"00D6810001AA -> 9000\n0020000108{pin_block('000000')} -> 63C2")
        pin, file, _ = json.loads(path.read_text())["root"]["children"]
        assert (pin["retries"], file["body"], file["fid"]) == (2, "AA02030405", "EF01")
    with Card.open(path) as card:
        play(card, "80200001 -> 63C2")
    assert is_private(path)
    assert list(path.parent.iterdir()) == [path]


def test_reading_does_not_write(path):
    before = path.stat().st_ino, path.stat().st_mtime_ns
    with Card.open(path) as card:
        play(card, "00B0810001 -> 01 9000\n00D6810901AA -> 6B00")
    assert (path.stat().st_ino, path.stat().st_mtime_ns) == before


def test_a_second_process_is_refused_also_after_a_write(path):
    opener = [sys.executable, "-c", f"import vcard; vcard.Card.open({str(path)!r})"]
    with Card.open(path) as card:
        play(card, "00D6810001AA -> 9000")
        assert "is in use" in subprocess.run(opener, capture_output=True, text=True).stderr
        with pytest.raises(VcardError, match="is in use"):
            card.save(path, force=True)
    assert subprocess.run(opener).returncode == 0
    with pytest.raises(VcardError, match="closed"):
        send(card, "00B0810000")


def test_saving_overwrites_only_by_force(path):
    other = Card(system())
    with pytest.raises(VcardError, match="exists already"):
        other.save(path)
    other.save(path, force=True)
    with Card.open(path) as card:
        assert stored(card) == stored(other)


@pytest.mark.linux
def test_a_link_stays_a_link(path):
    link = path.with_name("link.json")
    link.symlink_to(path)
    with Card.open(link) as card:
        play(card, "00D6810001AA -> 9000")
    assert link.is_symlink()
    assert "AA02030405" in path.read_text()


def test_a_read_only_file_answers_6581_and_stays_as_it_was(path):
    before = path.read_bytes()
    path.chmod(0o400)
    with Card.open(path) as card:
        play(card, "00D6810001AA -> 6581\n00B0810001 -> 01 9000")
    assert path.read_bytes() == before


def test_writes_can_be_made_to_fail():
    card = Card(system(transparent()))
    with card.failing_writes():
        play(card, "00D6810001AA -> 6581\n00B0810001 -> 01 9000")
    play(card, "00D6810001AA -> 9000")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_saved_by_an_editor(path, encoding):
    path.write_bytes(path.read_text().replace("\n", "\r\n").replace("EF01", "ef01").encode(encoding))
    with Card.open(path) as card:
        play(card, "00A4020C02EF01 -> 9000")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "format version 3.*upgrade"),
        ('"version": 1', '"version": "1"', "damaged"),
        ("vcard card file", "other", "not a card file"),
        ('"health"', '"../x"', "no dialect"),
        ('"size": 8', '"size": true', "EF.1 size: expected a number"),
        ('"size": 8', '"size": "n/a"', "EF.1 size: expected a number"),
        ('"EF.1"', "null", "MF children name: expected text"),
        ('"size": 8', '"size": 2', "EF.1: 5 bytes do not fit"),
        ('"size": 8', '"size": 8, "size": 9', "twice"),
        ('"size": 8', '"length": 8', "EF.1: unknown attribute 'length'"),
        ('"size": 8,', "", "'size' is missing"),
        ('"0102030405"', '"01020"', "EF.1 body: expected pairs"),
        ('"DF01"', '"EF01"', "EF.1 and DF.1 in MF have the same fid"),
        ('"ALWAYS"', '"PWD("', "MF rules: unknown term"),
        ('"EF.1"', '"\\u001b[2J"', r"the name '\\x1b"),
        ('"transparent"', '"sparse"', "expected one of folder, transparent"),
        ('"root": {', '"root": ' + "[" * 100000, "nested too deeply"),
        ("\n}\n", "", "JSON is not valid"),
    ],
    ids=lambda value: value[:20],
)
def test_a_damaged_file_is_named_in_one_line_and_let_go(path, old, new, message):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))
    for _ in range(2):
        with pytest.raises(VcardError, match=message) as error:
            Card.open(path)
        assert str(path) in str(error.value)
        assert "\n" not in str(error.value)


@pytest.mark.linux
def test_what_is_no_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, message in (("absent", "No such file"), (".", "Not a regular file"), ("pipe", "Not a regular file")):
        with pytest.raises(VcardError, match=message):
            Card.open(tmp_path / name)
