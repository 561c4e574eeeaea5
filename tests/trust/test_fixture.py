"""`vcard_trust`, in a pytest run of its own."""

import sys

import pytest

from tests.support.pcsc import require, run

TESTS = """
import os
from tests.support.command_line import invoke
from tests.support.trust import AUT, fetch, status
from cos.model.files import TransparentFile
from cryptography import x509

def aut(slot):
    return x509.load_der_x509_certificate(slot.card.system.find(AUT, TransparentFile).body)

def test_in_readers(vcard_trust, vcard_pcsc):
    certificate = aut(slot := vcard_pcsc.insert("smcb"))
    assert vcard_trust.ocsp_url.encode() in certificate.tbs_certificate_bytes
    vcard_trust.revoke(slot)
    assert status(os.environ["VCARD_OCSP_URL"], certificate) == "REVOKED"
    invoke("trust", "restore")
    assert status(vcard_trust.ocsp_url, certificate) == "GOOD"
    vcard_trust.fault("list-unavailable")

def test_nothing_is_left(vcard_pcsc):
    assert "VCARD_TSL_URL" not in os.environ
    assert b"ocsp.vcard.invalid" in aut(vcard_pcsc.insert("smcb")).tbs_certificate_bytes

def test_with_both(vcard_local, vcard_pcsc, vcard_trust):
    for rig in (vcard_local, vcard_pcsc):
        assert status(vcard_trust.ocsp_url, aut(rig.insert("smcb"))) == "GOOD"

def test_that_fails(vcard_local, vcard_trust):
    assert fetch(vcard_trust.tsl_url) != 503
    assert status(vcard_trust.ocsp_url, aut(vcard_local.insert("smcb"))) == "REVOKED"
"""


@pytest.mark.pcsc
@pytest.mark.parametrize("isolated", ["false", "true"])
def test_the_fixture(isolated, tmp_path):
    require()
    (tmp_path / "test_it.py").write_text(TESTS)
    output = run(sys.executable, "-m", "pytest", "-o", f"vcard_isolated={isolated}", cwd=tmp_path, check=False).stdout
    assert ("1 failed, 2 passed, 1 error" if isolated == "true" else "1 failed, 3 passed") in output, output
    assert ("cannot answer for both vcard_pcsc and vcard_local" in output) == (isolated == "true")
    assert "(Praxis Mustermann TEST-ONLY): good" in output
