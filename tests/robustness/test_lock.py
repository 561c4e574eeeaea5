"""One holder at a time, whatever rivals and child processes do."""

import os
import signal
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.robustness.harness.writers import (
    NOTHING_IS_WRITTEN,
    forked,
    in_child,
    progress,
    small_card,
)
from tests.support.bare_card import play, system
from tests.support.cards import ok
from tests.support.pcsc import VCARD, require
from tests.support.processes import background, descendants, pcscd_of, read_each
from vcard import Card, VcardError
from vcard.storage.cardfile import read_card_file

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def run_together(count, work):
    with ExitStack() as children:
        pipes = [children.enter_context(forked(work))[1] for _ in range(count)]
        return [pipe.read() for pipe in pipes]


def test_rivals_lose_no_update_and_readers_see_whole_files(path):
    def count(tell):
        done = 0
        while done < 25:
            read_card_file(path)
            try:
                with Card.open(path) as card:
                    for _ in range(2):  # the lock must pass from each version of the file to the next
                        ok(card, "00D6810004", (progress(card)[0] + 1).to_bytes(4))
                done += 1
            except VcardError as error:
                assert "is in use" in str(error)

    assert run_together(4, count) == [""] * 4
    with Card.open(path) as card:
        assert progress(card)[0] == 4 * 25 * 2


def test_of_rivals_for_a_new_file_one_wins(tmp_path):
    card = small_card()

    def create(tell):
        for number in range(30):
            try:
                card.save(tmp_path / str(number))
                tell(number)
            except VcardError as error:
                assert "exists already" in str(error)

    assert sorted(map(int, "".join(run_together(4, create)).split())) == list(range(30))
    assert len(list(tmp_path.iterdir())) == 30


def test_a_file_put_in_its_place_is_not_overwritten(path):
    with Card.open(path) as card:
        path.unlink()
        Card(system()).save(path)
        other = path.read_bytes()
        play(card, "00D6810001AA -> 6581")
    assert path.read_bytes() == other


def test_a_forked_child_neither_writes_nor_frees_the_file(path):
    def work():
        play(card, NOTHING_IS_WRITTEN)
        card.close()

    with Card.open(path) as card:
        in_child(work)
        with pytest.raises(VcardError, match="is in use"):
            Card.open(path)


@pytest.mark.parametrize("written", [False, True])
def test_the_lock_dies_with_its_holder_though_children_live(path, written):
    def hold(tell):
        os.setpgid(0, 0)
        card = Card.open(path)
        if written:
            ok(card, "00D6810001AA")
        subprocess.Popen(["sleep", "60"], close_fds=False)
        if not os.fork():
            tell("started")
        time.sleep(60)

    with forked(hold) as (pid, pipe):
        try:
            assert pipe.readline() == "started\n"
            os.kill(pid, signal.SIGKILL)
            os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
            Card.open(path).close()
        finally:
            os.killpg(pid, signal.SIGKILL)


@pytest.mark.pcsc
def test_neither_pcscd_nor_the_command_of_exec_has_the_file(path):
    require()
    with background(*VCARD, "exec", path, "--", "sh", "-c", "echo Ready; exec sleep 60") as process:
        assert holds(process.pid, path)
        assert pcscd_of(process.pid) in descendants(process.pid)
        assert [each for each in descendants(process.pid) if holds(each, path)] == []


def holds(pid, path):
    return path in read_each(pid, "fd", Path.readlink)
