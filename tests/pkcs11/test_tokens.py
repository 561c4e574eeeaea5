"""Which tokens and objects a card is."""

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat, load_der_public_key

from cos.model.files import TransparentFile
from cos.model.keys import PrivateKey
from profiles import catalog
from tests.pkcs11.client import (
    CERTIFICATE,
    CKR,
    CLASS,
    ID,
    LABEL,
    PIN,
    PRIVATE_KEY,
    PUBLIC_KEY,
    VALUE,
    refused,
)
from tests.pkcs11.keys import public_key
from tests.support.cards import fresh, ok, pin_block
from tests.support.images import imported

TOKENS = {
    "smcb": {0: "SMC-B"},
    "hba": {0: "HBA", 0x100: "HBA.QES"},
    "egk": {0: "eGK"},
    "gsmckt": {0: "gSMC-KT"},
    "smcb-g1": {0: "SMC-B", 0x100: "SMC.KT"},
    "egk-g1": {0: "eGK"},
    "smca-g1": {0: "SMC.KT"},
    "smgw": {0: "SMGW"},
}
PINS = {"gSMC-KT": None, "SMC.KT": None, "SMGW": b"1234567890"}


def test_every_profile_is_accounted_for():
    assert {*TOKENS, "kvk"} == set(catalog.names())


def test_a_memory_card_is_no_token(insert):
    assert insert(fresh("kvk")).application().labels() == {}


@pytest.mark.parametrize("profile", TOKENS)
def test_the_tokens_hold_every_key_that_has_an_x509_certificate(insert, profile):
    card = fresh(profile)
    client = insert(card).application()
    assert client.labels() == TOKENS[profile]
    offered = set()
    for slot in TOKENS[profile]:
        assert client.GetTokenInfo(slot)[2].rstrip() == profile.encode()
        session = client.session(slot, PINS.get(TOKENS[profile][slot], PIN))
        for label in session.labels(PRIVATE_KEY):
            key_info = session.attribute(session.key(label, PUBLIC_KEY), 0x129)
            assert load_der_public_key(key_info) == public_key(card, label)
            offered.add(label)
    keys = [each for each in card.system.root.walk() if isinstance(each, PrivateKey) and each.key]
    assert offered >= {each.name[4:] for each in keys if "_CVC" not in each.name}


@pytest.mark.parametrize(("qes", "labels"), [("complete", ["eGK", "eGK.QES"]), ("pending", ["eGK"])])
def test_a_signature_application_is_a_token_once_it_is_complete(insert, qes, labels):
    assert list(insert(fresh("egk-g1", qes=qes)).application().labels().values()) == labels


@pytest.mark.parametrize("profile", ["egk", "hba", "smcb"])
def test_an_imported_card_is_the_same_tokens(insert, profile):
    card = imported(profile)
    client = insert(card).application()
    assert client.labels() == TOKENS[profile]
    assert client.GetTokenInfo(0)[3].decode() == card.iccsn[4:]
    assert client.session().labels(CERTIFICATE) == insert(fresh(profile)).application().session().labels(CERTIFICATE)


def test_an_smcb_offers_pkcs1_deciphering_only_if_its_key_has_it(insert):
    for card, flags in ((fresh("smcb"), 0xB01), (imported("smcb"), 0x801)):
        assert insert(card).application().GetMechanismInfo(0, 0x01) == [2048, 3072, flags]


def test_what_takes_the_pin_to_read_stays_hidden_from_others(insert):
    readers = insert(fresh("egk"))
    public = ["CH.AUT.R2048", "CH.ENC.R2048", "CH.AUT.E256", "CH.ENC.E256"]
    first, second = readers.application().session(), readers.application().session()
    assert (first.labels(CERTIFICATE), first.labels(PRIVATE_KEY)) == (public, [])
    first.Login(1, PIN)
    assert first.labels(CERTIFICATE) == [*public, "CH.AUTN.R2048", "CH.ENCV.R2048", "CH.AUTN.E256", "CH.ENCV.E256"]
    assert (second.labels(CERTIFICATE), second.labels(PUBLIC_KEY), second.labels(PRIVATE_KEY)) == (public, public, [])


def test_a_pin_that_another_client_has_entered_reveals_nothing(insert):
    card = fresh("egk")
    ok(card, "0020000208", pin_block("123456"))
    assert len(insert(card).application().session().labels(CERTIFICATE)) == 4


def test_attributes_are_the_certificate_s(insert):
    card = fresh("smcb")
    session = insert(card).application().session(pin=PIN)
    stored = card.system.find("EF.C.HCI.AUT.E256", TransparentFile).body
    parsed = x509.load_der_x509_certificate(stored)
    key, public, certificate = session.find({ID: b"\x06"})
    assert session.attribute(certificate, VALUE) == stored
    assert session.attribute(certificate, 0x81) == parsed.issuer.public_bytes()
    assert session.attribute(key, 0x101) == session.attribute(certificate, 0x101) == parsed.subject.public_bytes()
    serial = session.attribute(certificate, 0x82)
    assert (serial[:2], int.from_bytes(serial[2:])) == (bytes([2, len(serial) - 2]), parsed.serial_number)
    assert session.attribute(key, 0x180).hex() == "06092b2403030208010107"
    point = parsed.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
    assert session.attribute(public, 0x181) == b"\x04\x41" + point
    modulus = session.attribute(session.key("HCI.AUT.R2048"), 0x120)
    assert int.from_bytes(modulus) == public_key(card, "HCI.AUT.R2048").public_numbers().n


def test_each_attribute_has_the_coding_that_p11_kit_expects(insert):
    session = insert(fresh("gsmckt")).application().session()
    key, public, certificate = session.find({ID: b"\x02"})
    rooms = dict.fromkeys([*range(4), *range(0x80, 0x8A), *range(0x100, 0x173), 0x202, 0x210], 0)
    for handle, kind, value in ((key, 0x166, 2**64 - 1), (public, 0x121, 2048), (certificate, 0x87, 1)):
        attributes, _ = session.GetAttributeValue(handle, rooms)
        assert (attributes.keys(), attributes[kind]) == (rooms.keys(), value)


def test_a_padded_file_gives_the_bare_certificate(insert):
    session = insert(fresh("egk-g1")).application().session()
    encoded = session.attribute(session.key("CH.AUT", CERTIFICATE), VALUE)
    assert x509.load_der_x509_certificate(encoded).public_bytes(Encoding.DER) == encoded


def test_a_spoilt_certificate_costs_only_its_key(insert):
    card = fresh("smcb")
    card.system.find("EF.C.HCI.AUT.R2048", TransparentFile).body = b"\x30\x03\x30\x01\x00"
    assert len(insert(card).application().session().labels(CERTIFICATE)) == 5


@pytest.mark.parametrize(
    ("label", "kind", "room", "result"),
    [
        ("HCI.AUT.R2048", 0x123, 512, "ATTRIBUTE_SENSITIVE"),
        ("HCI.AUT.E256", VALUE, 512, "ATTRIBUTE_SENSITIVE"),
        ("HCI.AUT.E256", 0x120, 512, "ATTRIBUTE_TYPE_INVALID"),
        ("HCI.AUT.R2048", 0x120, 255, "BUFFER_TOO_SMALL"),
    ],
)
def test_one_unavailable_attribute_leaves_the_others(insert, label, kind, room, result):
    session = insert(fresh("smcb")).application().session(pin=PIN)
    attributes, code = session.GetAttributeValue(session.key(label), {kind: room, LABEL: 32})
    assert (attributes, CKR[code]) == ({kind: None, LABEL: label.encode()}, result)


def test_an_object_has_a_size(insert):
    session = insert(fresh("smcb")).application().session()
    certificate = session.key("HCI.AUT.R2048", CERTIFICATE)
    assert 1 < session.GetObjectSize(certificate) / len(session.attribute(certificate, VALUE)) < 2
    with refused("OBJECT_HANDLE_INVALID"):
        session.GetObjectSize(999)


def test_two_gateway_modules_differ_in_their_serial_numbers(insert):
    client = insert(fresh("smgw"), fresh("smgw")).application()
    assert [client.GetTokenInfo(slot)[3].rstrip() for slot in (0, 1)] == [b"0", b"1"]


def test_no_key_lists_pss_alone(insert):
    """OpenSSL's pkcs11-provider would find that such a key does not match its certificate."""
    client = insert(fresh("smcb"), fresh("hba"), fresh("egk")).application()
    unlisted = set()
    for slot in client.labels():
        session = client.session(slot, PIN)
        for label in session.labels(PRIVATE_KEY):
            allowed = session.GetAttributeValue(session.key(label), {0x40000600: 0})[0][0x40000600]
            if allowed is None:
                unlisted.add(label)
            elif label == "HCI.ENC.R2048":
                assert allowed == [0x01, 0x09]
    assert unlisted == {"HCI.OSIG.R2048", "HP.QES.R2048", "CH.AUTN.R2048"}


def test_a_search_comes_in_batches(insert):
    session = insert(fresh("smcb")).application().session()
    with refused("OPERATION_NOT_INITIALIZED"):
        session.FindObjects(1)
    session.FindObjectsInit({CLASS: CERTIFICATE})
    with refused("OPERATION_ACTIVE"):
        session.FindObjectsInit({})
    assert [len(session.FindObjects(4)) for _ in range(3)] == [4, 2, 0]


def test_objects_cannot_be_changed(insert):
    session = insert(fresh("smcb")).application().session(pin=PIN)
    with refused("ACTION_PROHIBITED"):
        session.DestroyObject(session.key("HCI.AUT.E256"))
    with refused("FUNCTION_NOT_SUPPORTED"):
        session.CreateObject({CLASS: CERTIFICATE})


def test_slots(insert):
    foreign = fresh("gsmckt")
    foreign.system.root.aids = (bytes.fromhex("A000000003"),)
    readers = insert(fresh("hba"), None, foreign, fresh("egk", contactless=True, can="654321"))
    client = readers.application()
    assert (client.GetSlotList(0, 0), client.GetSlotList(0, 4)) == (5, 5)
    assert (client.GetSlotList(0, 5), client.GetSlotList(1, 5)) == ([0, 0x100, 1, 2, 3], [0, 0x100])
    assert [client.GetSlotInfo(slot)[2] for slot in (0, 1)] == [0x07, 0x06]
    for slot, code in ((1, "TOKEN_NOT_PRESENT"), (2, "TOKEN_NOT_RECOGNIZED"), (3, "TOKEN_NOT_RECOGNIZED")):
        with refused(code):
            client.OpenSession(slot, 0x04)
    with refused("SLOT_ID_INVALID"):
        client.GetSlotInfo(4)
    readers.cards[0] = fresh("smcb")
    assert (client.GetSlotList(0, 5), client.labels()) == ([0, 0x100, 1, 2, 3], {0: "SMC-B"})


def test_an_object_belongs_to_its_token(insert):
    client = insert(fresh("smcb"), fresh("egk")).application()
    handle = client.session(0).key("HCI.AUT.E256", CERTIFICATE)
    with refused("OBJECT_HANDLE_INVALID"):
        client.session(1).attribute(handle, VALUE)
