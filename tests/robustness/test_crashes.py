"""A card file under kills, a full disk and a read-only folder."""

import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from random import Random

import pytest

from tests.robustness.harness.writers import (
    NOTHING_IS_WRITTEN,
    forked,
    in_child,
    progress,
    small_card,
    step,
)
from tests.support.bare_card import play
from tests.support.cards import ok, send, stored
from tests.support.processes import require_root
from tests.support.shared import ROOT
from vcard import Card, VcardError

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")

KILLS = 200
NOBODY = 65534


def test_no_kill_loses_what_was_acknowledged(path):
    def write_on(tell):
        card = Card.open(path)
        state = progress(card)
        while True:
            command, state = step(*state)
            assert send(card, command) in ("9000", f"63C{state[1]:X}")
            tell(" ".join(map(str, state)))

    chance, interrupted = Random(7), 0
    for _ in range(KILLS):
        with forked(write_on) as (pid, pipe):
            first = pipe.readline()
            time.sleep(chance.uniform(0, 0.004))
            os.kill(pid, signal.SIGKILL)
            acknowledged = tuple(map(int, [first, *pipe][-1].split()))
        has_draft = len(list(path.parent.iterdir())) > 1
        with Card.open(path) as card:
            found = progress(card)
        assert found in (acknowledged, step(*acknowledged)[1])
        assert list(path.parent.iterdir()) == [path]
        interrupted += found != acknowledged or has_draft
    assert interrupted > KILLS // 10, "the kills must hit writes"


def refuses_to_write(path):
    before = path.read_bytes()
    with Card.open(path) as card:
        play(card, NOTHING_IS_WRITTEN)
        assert stored(card) == stored(small_card())
        with pytest.raises(VcardError, match=r"cannot write .*copy"):
            card.save(path.with_name("copy"))
    assert path.read_bytes() == before
    assert [each.name for each in path.parent.iterdir()] == [path.name]


def fill_the_disk(folder):
    """Runs where `folder` is a small disk of its own."""
    path, ballast = Path(folder) / "cards" / "card", Path(folder) / "ballast"
    path.parent.mkdir()
    small_card().save(path)
    with pytest.raises(OSError, match="No space left"):
        ballast.write_bytes(bytes(2**20))
    refuses_to_write(path)
    with Card.open(path) as card:
        play(card, "00D6810001AA -> 6581")
        ballast.unlink()
        play(card, "00D6810001AA -> 9000")


def test_a_full_disk(tmp_path):
    unshare = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    mount = [*unshare, "sh", "-c", 'mount -t tmpfs -o size=256k small "$0" && exec "$@"', tmp_path]
    if subprocess.run([*mount, "true"]).returncode:
        pytest.skip("this system allows no mounting; the next test stands in")
    source = f"from tests.robustness.test_crashes import fill_the_disk; fill_the_disk({str(tmp_path)!r})"
    subprocess.run([*mount, sys.executable, "-c", source], check=True, cwd=ROOT)


def test_a_limit_on_the_size_of_files(path):
    def work():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10000, 10000))
        refuses_to_write(path)

    in_child(work)


@pytest.fixture
def nobodys():
    """A card file that, like its folder, belongs to an unprivileged user."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        path = Path(folder) / "card"
        small_card().save(path)
        Card.open(path).close()  # loads the modules, which that user may not be able to read
        if os.geteuid() == 0:
            for each in (folder, path):
                os.chown(each, NOBODY, NOBODY)
        yield path


def test_a_read_only_folder(nobodys):
    def work():
        if os.geteuid() == 0:
            os.setuid(NOBODY)
        refuses_to_write(nobodys)

    nobodys.parent.chmod(0o500)
    in_child(work)


def test_a_write_by_root_leaves_the_file_to_its_owner(nobodys):
    require_root()
    with Card.open(nobodys) as card:
        ok(card, "00D6810001AA")
    assert (nobodys.stat().st_uid, nobodys.stat().st_mode & 0o777) == (NOBODY, 0o600)
