"""A pcscd that ignores the socket that it is handed, as Alpine's does, is refused with the true cause."""

import pytest

from tests.support.pcsc import refusal, vcard
from vcard.services.pcsc import diagnosis, installation

pytestmark = pytest.mark.pcsc

# The system's pcscd, as it describes itself when it is built without libsystemd.
WRAPPER = """#!/bin/sh
[ "$1" = --version ] || touch "$0.started"
{pcscd} --version | sed -E 's/ (lib)?systemd//'
"""


def test_the_cause_and_the_ways_round_are_named_and_it_is_never_started(runtime, monkeypatch):
    runtime.chmod(0o777)
    wrapper = runtime / "alpine"
    wrapper.write_text(WRAPPER.format(pcscd=installation.find_pcscd()))
    wrapper.chmod(0o755)
    monkeypatch.setenv("VCARD_PCSCD", str(wrapper))
    said = refusal(vcard("exec", "--slots", 1, "--", "true", check=False))
    assert all(each in said for each in ("without libsystemd", "container", "VCARD_PCSCD")) and "reinstall" not in said
    assert not (runtime / "alpine.started").exists()
    finding = next(diagnosis.examine())
    assert finding.result == "failed" and finding.text in said
