"""The HBA's qualified signatures: one by one in SE 1, and in SE 2 over channels to other devices."""

import hashlib

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils

from tests.support.cards import fresh, ok, pin_block, send
from vcard.terminal import Connection, open_device_channel, read_chain

DF_QES = bytes.fromhex("D27600006601")
PIN_QES, PIN_SENDER, SIGNATURE_APPLICATION = 0x81, 54, 55
CHOOSE_RSA, CHOOSE_ELC = "002241B606840184800105", "002241B606840186800100"
SIGN = "002A9E9A20" + hashlib.sha256(b"prescription").hexdigest() + "00"
VERIFY = "0020008108" + pin_block("123456")


def public_key(connection, sfi):
    return x509.load_der_x509_certificate(connection.read_file(sfi)).public_key()


def assert_signs(connection):
    ok(connection, CHOOSE_RSA)
    scheme = padding.PSS(padding.MGF1(hashes.SHA256()), 32)
    public_key(connection, 0x10).verify(ok(connection, SIGN), b"prescription", scheme, hashes.SHA256())
    ok(connection, CHOOSE_ELC)
    signature = ok(connection, SIGN)
    encoded = utils.encode_dss_signature(int.from_bytes(signature[:32]), int.from_bytes(signature[32:]))
    public_key(connection, 0x06).verify(encoded, b"prescription", ec.ECDSA(hashes.SHA256()))


def in_qes(connection, se):
    connection.select(DF_QES)
    connection.restore_environment(se)
    ok(connection, CHOOSE_ELC)
    return connection


@pytest.fixture
def hba():
    return fresh("hba", qes_signatures=2)


def test_se_1_signs_as_often_as_one_pin_entry_allows(hba):
    connection = in_qes(Connection(hba), 1)
    connection.verify_pin(0x01, "123456")  # PIN.CH is not the signature PIN
    assert send(connection, SIGN) == "6982"
    for _ in range(2):
        connection.verify_pin(PIN_QES, "123456")
        assert_signs(connection)
        assert send(connection, SIGN) == "6982"


def test_leaving_the_application_drops_the_pin(hba):
    connection = in_qes(Connection(hba), 1)
    connection.verify_pin(PIN_QES, "123456")
    connection.select()
    connection.select(DF_QES)
    ok(connection, CHOOSE_ELC)
    assert send(connection, SIGN) == "6982"


def test_se_2_takes_nothing_in_plain(hba):
    connection = in_qes(Connection(hba), 1)
    connection.verify_pin(PIN_QES, "123456")
    in_qes(connection, 2)
    assert (send(connection, SIGN), send(connection, VERIFY)) == ("6982", "6982")


def test_se_2_signs_over_a_channel_with_both_flags(hba):
    channel = in_qes(open_device_channel(Connection(hba), PIN_SENDER, SIGNATURE_APPLICATION), 2)
    assert send(channel, SIGN) == "6982"
    channel.verify_pin(PIN_QES, "123456")
    assert_signs(channel)
    assert send(channel, SIGN) == "6982"


def test_se_2_keeps_the_two_devices_apart(hba):
    pin_sender = in_qes(open_device_channel(Connection(hba), PIN_SENDER), 2)
    pin_sender.verify_pin(PIN_QES, "123456")
    assert send(pin_sender, SIGN) == "6982"
    application = in_qes(open_device_channel(Connection(hba), SIGNATURE_APPLICATION), 2)
    assert send(application, VERIFY) == "6982"


def test_se_2_takes_the_pin_from_the_terminal_and_the_digests_from_the_application(hba):
    plain = Connection(hba)
    _, certificate = read_chain(plain, 0x09)
    in_qes(open_device_channel(plain, PIN_SENDER), 2).verify_pin(PIN_QES, "123456")
    assert_signs(open_device_channel(plain, SIGNATURE_APPLICATION, certificate=certificate))
