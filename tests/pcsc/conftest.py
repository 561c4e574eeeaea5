import contextlib
import tempfile
from pathlib import Path

import pytest

from tests.support.cards import fresh
from tests.support.pcsc import require


@pytest.fixture(autouse=True)
def runtime(monkeypatch):
    """The folder for this test's sockets, so that it finds no other vcard. Its name must be short."""
    require()
    with tempfile.TemporaryDirectory(dir="/tmp", prefix="t") as folder:
        monkeypatch.setenv("XDG_RUNTIME_DIR", folder)
        monkeypatch.setenv("TMPDIR", folder)
        monkeypatch.delenv("VCARD_CONTROL", raising=False)
        monkeypatch.delenv("PCSCLITE_CSOCK_NAME", raising=False)
        yield Path(folder)


@pytest.fixture
def smcb_file(tmp_path):
    fresh("smcb").save(tmp_path / "smcb.json")
    return tmp_path / "smcb.json"


@pytest.fixture
def stack():
    with contextlib.ExitStack() as cleanup:
        yield cleanup


@pytest.fixture(params=["native", "vpcd"])
def driver(request):
    return request.param
