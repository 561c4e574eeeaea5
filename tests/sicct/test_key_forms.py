"""A terminal whose gSMC-KT has one family of keys."""

import contextlib
import shutil

import pytest

from profiles.pki.authorities import components
from tests.profiles.key_forms import OTHER, every_form, formed
from tests.sicct.test_tls import s_client
from tests.support.shared import unavailable
from tests.support.sicct import running
from vcard.storage.pki import as_pki
from vcard.terminal.sicct import SicctClient

CONNECTORS = {"ecc": "connector", "rsa": "connector-rsa"}
SUITES = {"ecc": "ECDHE-ECDSA-AES128-GCM-SHA256", "rsa": "ECDHE-RSA-AES128-GCM-SHA256"}


@pytest.fixture
def terminal(tmp_path, keys, unused):
    with running(tmp_path) as rig:
        for name, content in components.export(as_pki(None)).items():
            if name.startswith("sicct/connector-rsa"):
                (tmp_path / name.removeprefix("sicct/")).write_bytes(content)
        rig.slots[3].eject()
        rig.insert(formed("gsmckt", keys, unused), slot=3)
        yield rig


@every_form
def test_openssl_gets_the_one_family_and_not_the_other(terminal, tmp_path, keys):
    if not shutil.which("openssl"):
        unavailable("openssl is not installed")
    terminal.pair(tmp_path / f"{CONNECTORS[keys]}.pem")

    def connect(*families):
        options = ["-tls1_2", "-groups", "brainpoolP256r1", "-cipher", ":".join(SUITES[each] for each in families)]
        return s_client(terminal, *options, identity=CONNECTORS[keys])

    status, output = connect(OTHER[keys], keys)
    assert status == "9000", output
    assert f"Cipher is {SUITES[keys]}" in output
    assert "Verification: OK" in output
    status, output = connect(OTHER[keys])
    assert status is None
    assert "alert" in output


@every_form
def test_a_pairing_is_signed_with_the_one_key(terminal, tmp_path, keys):
    files = (tmp_path / f"{CONNECTORS[keys]}.{ending}" for ending in ("pem", "key"))
    terminal.keypad.ok()
    with contextlib.closing(SicctClient(terminal.address, *files, ca=terminal.ca, timeout=30)) as client:
        client.validate(client.pair())
    assert len(terminal.terminal.device.memory.blocks) == 1
