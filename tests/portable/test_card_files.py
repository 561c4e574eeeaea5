"""The guarantees of card files and of the PKI hold on every system."""

import os
import sys
import time
from contextlib import ExitStack, closing
from random import Random

import pytest

from tests.robustness.harness.writers import progress, small_card, step
from tests.support.bare_card import play
from tests.support.cards import ok
from vcard import Card, VcardError
from vcard.storage.locked_file import FileBusyError, LockedFile
from vcard.storage.user_file import open_log
from vcard.system.platform import open_to_read

KILLS = 60

WRITER = """
import sys
from tests.robustness.harness.writers import progress, step
from tests.support.cards import send
from vcard import Card
card = Card.open(sys.argv[1])
state = progress(card)
print("Ready", flush=True)
while True:
    command, state = step(*state)
    assert send(card, command) in ("9000", f"63C{state[1]:X}")
    print(*state, flush=True)
"""
RIVAL = """
import sys, time
from vcard import Card, VcardError
from vcard.storage.cardfile import read_card_file
from pathlib import Path
print("Ready", flush=True)
input()
done = 0
while done < 10:
    read_card_file(Path(sys.argv[1]))
    try:
        with Card.open(sys.argv[1]) as card:
            for _ in range(2):
                number = int.from_bytes(card.transmit("00B0810000")[:4])
                assert card.transmit(f"00D6810004{number + 1:08X}").hex() == "9000"
        done += 1
    except VcardError as error:
        assert "is in use" in str(error), error
        time.sleep(0.01)
"""
PKI_MAKER = """
from hashlib import sha256
from pathlib import Path
from vcard.storage.pki import open_pki
print("Ready", flush=True)
input()
open_pki(Path("new pki"))
print(sha256(b"".join(each.read_bytes() for each in sorted(Path("new pki").glob("[!.]*/*")))).hexdigest())
"""


@pytest.fixture
def path(native_shell):
    small_card().save(native_shell.folder / "card")
    return native_shell.folder / "card"


def race(shell, count, *arguments):
    with ExitStack() as running:
        rivals = [running.enter_context(shell.started("-c", *arguments)) for _ in range(count)]
        for rival in rivals:
            print(file=rival.stdin, flush=True)
        return [rival.stdout.read() for rival in rivals]


@pytest.mark.skipif(os.name != "nt", reason="with fork, tests/robustness/test_crashes.py does this far sooner")
def test_no_kill_loses_what_was_acknowledged(native_shell, path):
    chance, interrupted = Random(7), 0
    for _ in range(KILLS):
        with native_shell.started("-c", WRITER, path) as writer:
            first = writer.stdout.readline()
            time.sleep(chance.uniform(0, 0.02))
            writer.kill()
            acknowledged = tuple(map(int, [line for line in (first, *writer.stdout) if "\n" in line][-1].split()))
        has_draft = len(list(path.parent.iterdir())) > 1
        with Card.open(path) as card:
            found = progress(card)
        assert found in (acknowledged, step(*acknowledged)[1])
        assert list(path.parent.iterdir()) == [path]
        interrupted += found != acknowledged or has_draft
    print(f"{interrupted} of {KILLS} kills hit a write")
    assert interrupted, "the kills must hit writes"


def test_rivals_lose_no_update_and_readers_see_whole_files(native_shell, path):
    assert race(native_shell, 3, RIVAL, path) == [""] * 3
    with Card.open(path) as card:
        assert progress(card)[0] == 3 * 10 * 2


def test_rivals_end_up_with_one_pki(native_shell):
    (digest,) = set(race(native_shell, 4, PKI_MAKER))
    assert len(digest.strip()) == 64
    assert not list(native_shell.folder.glob("new pki/.*"))


def test_a_holder_keeps_out_cards_and_writers_by_any_spelling(path):
    other = path.parent / ".." / path.parent.name / ("CARD" if os.name == "nt" else "card")
    with Card.open(path) as card:
        ok(card, "00D6810001AA")
        for attempt in (Card.open, lambda name: small_card().save(name, force=True)):
            with pytest.raises(VcardError, match="is in use"):
                attempt(other)
    Card.open(other).close()


def test_traces_share_a_file_and_keep_out_a_writer(tmp_path):
    path = tmp_path / "trace"
    with open_log(path) as first, open_log(path) as second:
        for number, log in enumerate([first, second, first]):
            print(number, "ş", file=log, flush=True)
        with pytest.raises(VcardError, match="is in use"):
            small_card().save(path, force=True)
    assert path.read_bytes() == "0 ş\n1 ş\n2 ş\n".encode()
    small_card().save(path, force=True)


def test_a_file_put_in_its_place_is_not_overwritten(path):
    small_card().save(successor := path.with_name("successor"))
    content = successor.read_bytes()
    with Card.open(path) as card:
        successor.replace(path)
        play(card, "00D6810001AA -> 6581")
    assert path.read_bytes() == content


def test_a_read_only_file_is_not_written(path):
    content = path.read_bytes()
    path.chmod(0o400)
    with Card.open(path) as card:
        play(card, "00D6810001AA -> 6581")
    assert path.read_bytes() == content and b"\r" not in content


@pytest.mark.skipif(os.name != "nt", reason="only on Windows does a reader stand in a writer's way")
def test_a_reader_that_stays_fails_the_write_and_nothing_else(path):
    with Card.open(path) as card:
        with path.open("rb"):
            play(card, "00D6810001AA -> 6581")
        assert list(path.parent.iterdir()) == [path]
        play(card, "00B0810001 -> 00 9000\n00D6810001AA -> 9000")


def test_a_holder_keeps_out_a_rival_whose_profiler_looks_at_files(path):
    """On Windows, whatever runs between two calls may change the thread's last error, as a debugger does too."""
    with Card.open(path), pytest.raises(FileBusyError):
        sys.setprofile(lambda *_: path.with_name("nothing").exists())
        try:
            LockedFile.open(path).close()
        finally:
            sys.setprofile(None)


@pytest.mark.parametrize("is_long", [True, False] if sys.platform == "linux" else [True])
def test_files_with_similar_names_do_not_share_a_draft(tmp_path, monkeypatch, is_long):
    names = ["ş" * 101 + each for each in "12"] if is_long else map(os.fsdecode, [b"M\xfcller", b"M\xf6ller"])
    first, second = (LockedFile.create(tmp_path / each, b"old") for each in names)
    sync = os.fsync

    def write_the_second_meanwhile(descriptor):
        monkeypatch.setattr(os, "fsync", sync)
        second.replace(b"second")

    monkeypatch.setattr(os, "fsync", write_the_second_meanwhile)
    with closing(first), closing(second):
        first.replace(b"first")
    assert (first.path.read_bytes(), second.path.read_bytes()) == (b"first", b"second")


def test_a_slow_reader_of_ours_does_not_hold_up_the_writer(path):
    content = path.read_bytes()
    with Card.open(path) as card, open_to_read(path) as reader:
        ok(card, "00D6810001AA")
        assert reader.read() == content != path.read_bytes()
