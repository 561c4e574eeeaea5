"""Keys and certificates that are derived from a PKI folder instead of being stored in it.

Clients and gateways keep them, so they are part of the folder's format. If a change to `derived_key`,
`sign_certificate`, a name or an extension fails here, undo it: the digests are never made anew.
"""

import hashlib
import tarfile

import pytest

from profiles.pki.trust_services import Signers
from tests.support.shared import ROOT
from vcard.storage.pki import open_pki

EXPORTED = {
    "root-2.pem": "d0d75e30c8dd19b74f646becb5479e64",
    "ca-2.pem": "65f6695bcf49345f52ea5fd590409ac2",
    "link-1-2.pem": "7a5b2897d89efa39f8c42b1464540c29",
    "participant/enc.pem": "79c5e47410a88764c69febd758504325",
    "participant/sig.pem": "712f155c550d956619af8b8ac8381612",
    "participant/tls.pem": "4f6b8150e0426ecdf728dcfc955dd282",
    "maker/enc.pem": "9a6459519a7166fb885a3032d96fb00d",
    "maker/sig.pem": "06926b0b064771a9d1f9bbd08eae2c12",
    "maker/tls.pem": "e61a3dcfd422a4f5d4c12618f1735f04",
}


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("version1")
    with tarfile.open(ROOT / "tests/robustness/version1.tar.xz") as archive:
        archive.extractall(folder)
    return open_pki(folder / "pki")


def digest(content):
    return hashlib.sha256(content).hexdigest()[:32]


def test_the_anchor_of_the_trust_list(pki):
    assert digest(Signers(pki).anchor().pem) == "edc38c815c876399181b97130010d697"


def test_the_second_root_and_the_parties_of_the_smart_meter_pki(pki):
    exported = pki.export()
    assert {name: digest(exported[f"sm-pki/{name}"]) for name in EXPORTED} == EXPORTED
