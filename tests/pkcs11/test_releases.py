"""Attribute queries and searches as each release of p11-kit codes them.

The frames are those that builds of the named releases sent for queries.py. To try another build, name it in
VCARD_PKCS11_MODULE.
"""

import json
import sys
from pathlib import Path

import pytest

from tests.pkcs11.client import CLASS, LABEL, PUBLIC_KEY, refused, request
from tests.pkcs11.served import tokens
from tests.support.cards import fresh

WRAP, UNWRAP = 0x40000211, 0x40000212
TYPE_INVALID = 0x12
VERSIONS = {"0.24.1": 0, "0.25.3": 1, "0.25.5": 1, "0.25.6": 2, "0.26.4": 2}  # What each announces.
THEN_LABEL = "00000003 00000063"
THEN_ID = "00000102 01 00000001 00000001 00"


def connect(insert, release):
    return insert(fresh("smcb")).application(version=VERSIONS[release]).session()


def query(session, coded):
    head = request("GetAttributeValue", session.handle, session.key("HCI.AUT.E256", PUBLIC_KEY), {})[:-4]
    return session.client.send(head + bytes.fromhex(f"{coded} {THEN_LABEL}"))


@pytest.mark.parametrize("release", ["0.24.1", "0.25.3"])
@pytest.mark.parametrize("room", ["00000000", "00000018"])
def test_a_release_that_cannot_read_a_template_gets_the_error_alone(insert, release, room):
    with refused("ATTRIBUTE_TYPE_INVALID"):
        query(connect(insert, release), f"00000002 40000212 {room}")


@pytest.mark.parametrize(
    ("release", "coded"),
    [
        ("0.25.5", "00000000 00000000"),  # a null pointer
        ("0.25.5", "00000018 00000001 00000000 00000000"),
        ("0.26.4", "00000000"),  # a null pointer
        ("0.26.4", "00000000 00000000"),  # a buffer of no bytes
        ("0.26.4", "00001c20 0000012c" + " 00000000 00000000" * 300),
        ("0.26.4", "00000030 00000002 40000211 00000018 00000001 00000003 00000000 40000213 00000000"),  # two deep
    ],
    ids=range(6),
)
def test_a_later_release_gets_the_other_attributes_too(insert, release, coded):
    answer = query(connect(insert, release), f"00000002 40000212 {coded}")
    assert answer == [{UNWRAP: None, LABEL: b"HCI.AUT.E256"}, TYPE_INVALID]


@pytest.mark.parametrize("first", ["", "00000000"])
@pytest.mark.parametrize("second", ["", "00000000"])
def test_a_count_of_zero_is_told_from_cka_class(insert, first, second):
    coded = f"00000004 40000211 00000000 {first} 00000000 00000000 40000212 00000000 {second}"
    attributes, _ = query(connect(insert, "0.26.4"), coded)
    assert attributes == {WRAP: None, CLASS: PUBLIC_KEY, UNWRAP: None, LABEL: b"HCI.AUT.E256"}


@pytest.mark.parametrize(
    ("release", "coded"),
    [
        ("0.24.1", "80010001 01 00000001 00000001 00"),  # CKA_IBM_RESTRICTABLE
        ("0.25.3", "80010001 01 00000001 00"),
        ("0.24.1", "80010005 01 00000008 00000008 0000000000000000"),  # CKA_IBM_KEYTYPE
        ("0.25.3", "80010005 01 00000008 0000000000000000"),
        ("0.25.5", "800d0009 01 00000008 00000008 0000000000000000"),  # CKA_IBM_KYBER_KEYFORM
        ("0.26.4", "800d0009 01 00000008 0000000000000000"),
        ("0.25.6", "d8444764 01 00000001 00"),  # CKA_X_DISTRUSTED
        ("0.26.4", "d8444764 01 00000001 00000001 00"),
        ("0.24.1", "40000213 01 00000018 00000018" + "00" * 24),  # CKA_DERIVE_TEMPLATE
        ("0.25.3", "40000213 01 00000018 00000001 00000000 01 00000000 0000000000000000"),
    ],
    ids=range(10),
)
def test_a_search_by_an_attribute_that_no_object_has_finds_nothing(insert, release, coded):
    session = connect(insert, release)
    session.client.send(
        request("FindObjectsInit", session.handle, {})[:-4] + bytes.fromhex(f"00000002{coded}{THEN_ID}")
    )
    assert session.FindObjects(9) == []


@pytest.mark.pcsc
def test_the_installed_release():
    with tokens(fresh("smcb")) as setup:
        results = json.loads(setup.run(sys.executable, Path(__file__).with_name("queries.py")).stdout)
    assert [code for code, _ in results["queries"]] == [TYPE_INVALID]
    assert results["searches"] == [[0, 0]]
    assert results["afterwards"] == [0, len("HCI.AUT.R2048")]
