"""The procedures of both specifications, between cards in the readers of a real pcscd."""

import hashlib
from contextlib import ExitStack, contextmanager

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from cos.wire import tlv
from tests.support.cards import fresh, ok, send
from tests.support.generation1 import HCA, QES, has_role, verify
from tests.support.pcsc import readers
from vcard import Card
from vcard.terminal import Connection, StatusError, generation1, read_insured_data, update_insured_data

pytestmark = pytest.mark.pcsc


@contextmanager
def in_readers(*cards):
    with readers(*cards) as setup, ExitStack() as stack:
        yield [Connection(stack.enter_context(setup.client(number))) for number in range(len(cards))]


def test_an_smcb_authorises_an_smca_which_unlocks_an_egk():
    with in_readers(fresh("smcb-g1"), fresh("smca-g1"), fresh("egk-g1")) as (smcb, smca, egk):
        with pytest.raises(StatusError, match=r"6982.*authorise the SMC-A"):
            generation1.unlock_egk(egk, smca)
        assert read_insured_data(egk).protected is None
        generation1.authorise(smca, smcb, "123456")
        generation1.unlock_egk(egk, smca)
        assert b"UC_GeschuetzteVersichertendatenXML" in read_insured_data(egk).protected
        egk.link.reset()
        assert read_insured_data(egk).protected is None


def test_an_smcb_of_generation_2_unlocks_an_egk_of_generation_1():
    with in_readers(fresh("smcb"), fresh("egk-g1")) as (smcb, egk):
        with pytest.raises(StatusError, match="6982"):
            generation1.unlock_egk(egk, smcb)
        generation1.unlock_egk(egk, smcb, "123456")
        assert read_insured_data(egk).protected
        channel = generation1.open_egk_channel(egk, smcb)
        ok(channel, HCA)
        assert ok(channel, "00B0840000") == b"TESTONLY"


@pytest.mark.parametrize("envelope", [False, True], ids=["PSO", "ENVELOPE"])
def test_remote_pin_after_asymmetric_authentication_and_with_introduction_keys(envelope, tmp_path):
    files = [tmp_path / "smcb.json", tmp_path / "smca.json"]
    for profile, file in zip(("smcb-g1", "smca-g1"), files, strict=True):
        fresh(profile).save(file)

    def enter_pin(open_channel, introduce):
        with Card.open(files[0]) as receiver, Card.open(files[1]) as sender, in_readers(receiver, sender) as cards:
            at_receiver, at_sender = [], []
            channel = open_channel(*cards, envelope=envelope)
            receiver.observers.append(at_receiver.append)
            sender.observers.append(at_sender.append)
            assert [verify(channel, 0x01, pin) for pin in ("654321", "123456")] == ["63C2", "9000"]
            assert all(bytes.fromhex("123456") not in exchange.apdu for exchange in at_receiver)
            assert {exchange.apdu[1] for exchange in at_sender} == {0xC3 if envelope else 0x2A}
            assert has_role(channel, 54)
            assert send(cards[0], "80200001") == "9000"
            if introduce:
                generation1.introduce(*cards)

    enter_pin(generation1.open_pin_channel, introduce=True)
    enter_pin(generation1.open_introduced_channel, introduce=False)


def test_the_insured_data_service_updates_ef_vd_under_3des():
    with in_readers(fresh("egk-g1")) as (egk,):
        update_insured_data(generation1.open_admin_channel(egk, "VSDD"), insurer_name="Süße Testkasse")
        egk.link.reset()
        data = read_insured_data(egk)
        assert (data.find("Kostentraeger/Name"), data.update_open) == ("Süße Testkasse", False)
        assert send(egk, "00D6820001AA") == "6982"


def test_a_completed_qes_application_signs_once_for_each_pin_entry():
    sign = "002A9E9A20" + hashlib.sha256(b"contract").hexdigest() + "00"
    with in_readers(fresh("egk-g1", qes="pending", qes_transport="random")) as (egk,):
        letter = generation1.complete_qes(egk)
        egk.link.reset()
        ok(egk, QES)
        egk.change_pin(0x81, letter.transport_pin, "246810")
        ok(egk, "002241B606 840184 800105")
        for _ in range(2):
            assert send(egk, sign) == "6982"
            assert verify(egk, 0x81, "246810") == "9000"
            signature = ok(egk, sign)
        assert send(egk, sign) == "6982"
        content = egk.read_file(0x10)
    certificate = x509.load_der_x509_certificate(content[: tlv.read(content)[2]])
    certificate.public_key().verify(
        signature, b"contract", padding.PSS(padding.MGF1(hashes.SHA256()), 32), hashes.SHA256()
    )
