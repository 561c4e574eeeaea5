"""A workspace removes what it made, and nothing else."""

import contextlib
import os
import socket
import sys

import pytest

from tests.support.pcsc import eventually
from tests.support.processes import background
from vcard import VcardError
from vcard.system.workspace import Workspace

NAMES = ["work\n", "work\nwork", "\nwork", "work ", " work", "w*", "work\\n", "$(rm -r work)", "-rf", "wörk\udcff"]


@pytest.fixture(autouse=True)
def work(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("w")
    monkeypatch.chdir(folder)
    (folder / "work").mkdir()
    (folder / "work" / "thesis").write_text("precious")
    yield folder / "work"
    assert (folder / "work" / "thesis").read_text() == "precious"


@pytest.mark.parametrize("name", NAMES, ids=ascii)
def test_a_socket_of_any_name_goes_alone(work, name):
    with contextlib.closing(Workspace()) as workspace, workspace.listen_at(work.parent / name):
        assert (work.parent / name).is_socket()
    assert list(work.parent.iterdir()) == [work] and not workspace.folder.exists()


def test_so_it_does_when_vcard_is_killed(work):
    command = [sys.executable, "-m", "vcard", "run", "--slots", "0", "--socket", "work\n"]
    with background(*command) as process:
        process.kill()
    eventually(lambda: list(work.parent.iterdir()) == [work])


@pytest.mark.parametrize("successor", ["folder", "file", "link", "socket"])
def test_what_has_taken_the_name_stays(work, successor):
    path = work.with_name("socket")
    with socket.socket(socket.AF_UNIX) as other, contextlib.closing(Workspace()) as space, space.listen_at(path):
        path.unlink()
        makers = {"folder": path.mkdir, "file": path.touch, "link": lambda: path.symlink_to(work)}
        makers.get(successor, lambda: other.bind(str(path)))()
    assert os.path.lexists(path)


def test_a_link_to_a_dead_socket_is_not_replaced(work):
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind("dead")
    work.with_name("link").symlink_to("dead")
    with contextlib.closing(Workspace()) as workspace, pytest.raises(VcardError, match="cannot listen"):
        workspace.listen_at(work.with_name("link"))
    assert work.with_name("link").is_symlink()
