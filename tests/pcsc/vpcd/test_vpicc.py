"""Our card inside Debian's vpicc."""

import socket
import subprocess
import sys

import pytest

from tests.support.cards import fresh, pin_block, send
from tests.support.pcsc import environment, eventually, readers
from tests.support.shared import unavailable
from vcard import VcardError
from vcard.services.pcsc.vpcd.vpicc import host_in_vpicc, import_vpicc

pytestmark = pytest.mark.pcsc

HOST = """
import sys
from vcard import Card
from vcard.services.pcsc.vpcd.vpicc import host_in_vpicc
host_in_vpicc(Card.open(sys.argv[1]), "127.0.0.1", int(sys.argv[2]))
"""


@pytest.fixture(autouse=True)
def vpicc():
    try:
        import_vpicc()
    except VcardError as error:
        unavailable(str(error))


def test_vpicc_hosts_an_smcb_until_pcscd_ends(tmp_path):
    card = fresh("smcb")
    card.save(tmp_path / "smcb.json")
    with readers() as setup:
        reader = setup.service.readers[0]
        host = subprocess.Popen(
            [sys.executable, "-c", HOST, tmp_path / "smcb.json", str(reader.port)], env=environment()
        )
        eventually(lambda: setup.service.cards_seen()[reader.name])
        with setup.client() as remote:
            assert remote.atr == card.atr
            assert send(remote, "00B0820000") == f"5A0A{card.iccsn}9000"
            assert send(remote, "0020000108", pin_block("123456")) == "9000"
            remote.reset()
            assert send(remote, "80200001") == "63C3"
    assert host.wait(30) == 0


def test_a_missing_vpcd_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(VcardError, match="no vpcd listens on"):
            host_in_vpicc(fresh("smcb"), *unused.getsockname())


def test_reversed_mode_is_refused_before_vpicc_is_touched(monkeypatch):
    monkeypatch.setattr("vcard.services.pcsc.vpcd.vpicc.import_vpicc", lambda: pytest.fail("vpicc was reached"))
    with pytest.raises(VcardError, match="needs the host"):
        host_in_vpicc(fresh("smcb"), "")
