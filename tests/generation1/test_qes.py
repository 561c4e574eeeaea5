"""DF.QES of the generation 1 eGK, against chapter 7 of eGK Part 2."""

import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from cos.model.files import TransparentFile
from cos.model.keys import PrivateKey
from cos.wire import tlv
from profiles.pki.authorities import ti_x509, zda
from tests.support.cards import fresh, ok, pin_block, send, stored
from tests.support.generation1 import QES, authenticate, verify
from tests.support.pcsc import require
from vcard.storage.pki import open_pki
from vcard.terminal import Connection, TerminalError
from vcard.terminal.generation1 import PinLetter, complete_qes, open_admin_channel

CHANNELS = ("sym.DF", "PrkDF.PukDF", "PrkMF.PukDF", "PrkMF.PukMF")
SIGN = f"002A9E9A20{'AA' * 32}00"


def pending(**settings):
    return fresh("egk-g1", qes="pending", **settings)


def certificate(card):
    content = ok(card, "00B09000000000")
    return x509.load_der_x509_certificate(content[: tlv.read(content)[2]])


def assert_usable(card):
    card.reset()
    ok(card, QES)
    own = certificate(card)
    own.verify_directly_issued_by(ti_x509.issuer(open_pki(None), ti_x509.Ca.QES, "rsa").certificate)
    assert own.public_key().public_numbers().n == card.system.find("PrK.CH.QES", PrivateKey).key.public.n
    assert "Mustermann" in own.subject.rfc4514_string()
    ok(card, "002241B606 840184 800105")
    assert verify(card, 0x81) == "9000"
    assert [send(card, SIGN)[-4:] for _ in range(2)] == ["9000", "6982"]
    closed = ("00D6900001AA", "0046810000", "0024018108" + pin_block("111111"))
    assert [send(card, apdu) for apdu in closed] == ["6982"] * 3


def test_the_default_card_has_no_qes():
    card = fresh("egk-g1")
    assert [send(card, QES), send(card, "00B205F400")] == ["6A82", "6A83"]
    with pytest.raises(TerminalError, match="qes=pending"):
        complete_qes(Connection(card))


def test_a_complete_application_is_listed_and_signs():
    card = fresh("egk-g1", qes="complete")
    assert ok(card, "00B205F400").hex().upper() == "61084F06D27600006601"
    assert_usable(card)


@pytest.mark.parametrize("key", ["not-available", "readable", "certificate"])
@pytest.mark.parametrize("channel", CHANNELS)
def test_completion_with_each_channel_and_key(channel, key):
    card = pending(qes_channels=CHANNELS, qes_key=key)
    assert complete_qes(Connection(card), channel) == PinLetter(None, "12345678")
    assert_usable(card)
    assert [send(card, "00B08A0000"), send(card, "00B08B0000")] == ["6982", "6A82"]
    with pytest.raises(TerminalError, match="complete already"):
        complete_qes(Connection(card))


@pytest.mark.parametrize(
    ("channel", "bit", "objects"),
    [
        ("sym.DF", 1, {"SK.Admin"}),
        ("PrkDF.PukDF", 2, {"PuK.RCA-ZDA.CS", "PrK.eGK.ZDA_AUT", "EF.CVC.ZDA_eGK.CS", "EF.CVC.ZDA_eGK.AUT"}),
        ("PrkMF.PukDF", 4, {"PuK.RCA-ZDA.CS"}),
        ("PrkMF.PukMF", 8, set()),
    ],
)
def test_each_channel_brings_just_its_objects(channel, bit, objects):
    card = pending(qes_channels=channel, qes_puk="none")
    assert send(card, QES) == "6283"
    names = {each.name for each in card.engine.state.channels[0].folder.children}
    assert names == {"EF.ASD", "EF.C.CH.QES", "PIN.QES", "PrK.CH.QES"} | objects
    assert ok(card, "00B08A0000").hex().upper() == f"6E13C105444556435AC201{bit:02X}C30101C40100C50100"
    if "PrK.eGK.ZDA_AUT" in objects:
        ca, own = ok(card, "00B08400000000"), ok(card, "00B08300000000")
        assert (len(ca), len(own), own[-20:-8]) == (326, 336, b"\x00\x88" + card.system.iccsn)
    with pytest.raises(TerminalError, match=f"choose {channel}$"):
        complete_qes(Connection(card), "other")
    assert complete_qes(Connection(card)) == PinLetter(None, None)


def test_nobody_but_the_service_completes_it():
    card = pending(qes_channels=CHANNELS, qes_key="readable")
    authenticate(card, 2)
    verify(card, 0x02)
    before = stored(card)
    for open_terminal in (lambda: card, lambda: open_admin_channel(Connection(card), "VSDDCMS")):
        terminal = open_terminal()
        send(terminal, QES)
        ok(terminal, "002241B606 840184 800105")
        commands = ("00440000", "0046810000", "00B08B0000", "00D6900001AA", SIGN, "0020008108" + pin_block("123456"))
        assert [send(terminal, apdu) for apdu in commands] == ["6982"] * 6
    assert stored(card) == before


def test_the_holder_sets_the_pin_at_will_until_the_completion():
    card = pending(qes_transport="random")
    assert card.system.find("EF.BVD", TransparentFile).body == b"1234567812345"
    send(card, QES)
    for pin in ("999999", "123456"):
        ok(card, "0024018108", pin_block(pin))
    complete_qes(Connection(card))
    assert_usable(card)


def test_derived_secrets_need_no_file():
    card = pending(qes_transport="derived", qes_puk="derived")
    send(card, QES)
    assert [ok(card, "00B08A0F00").hex(), send(card, "00A4020C02D00B")] == ["c40102c50102", "6A82"]
    letter = complete_qes(Connection(card))
    card.reset()
    ok(card, QES)
    ok(card, "002C018108", pin_block(letter.puk))
    ok(card, "0024008110", pin_block(letter.transport_pin), pin_block("123456"))
    assert_usable(card)


def test_a_seal_names_the_card_and_one_for_another_card_is_refused():
    card, other = pending(qes_key="certificate"), pending(qes_channels=CHANNELS, qes_key="certificate")
    send(card, QES)
    assert f"CN={card.iccsn}" in certificate(card).subject.rfc4514_string()
    assert certificate(card).signature_algorithm_oid.dotted_string == "1.2.840.113549.1.1.5"  # table 61
    card.system.find("EF.C.CH.QES", TransparentFile).body = other.system.find("EF.C.CH.QES", TransparentFile).body
    with pytest.raises(TerminalError, match="no seal"):
        complete_qes(Connection(card))


def test_openssl_accepts_the_seal_under_the_exported_root(tmp_path):
    require("openssl")
    card, exported = pending(qes_key="certificate"), zda.export(open_pki(None))
    send(card, QES)
    (tmp_path / "seal.pem").write_bytes(certificate(card).public_bytes(Encoding.PEM))
    for rank in ("root", "signer"):
        (tmp_path / f"{rank}.pem").write_bytes(exported[f"zda/transport-{rank}.pem"])
    command = ["openssl", "verify", "-CAfile", "root.pem", "-untrusted", "signer.pem", "seal.pem"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "seal.pem: OK\n"
