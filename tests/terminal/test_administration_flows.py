"""Administration channels, and what they may change."""

import os
from dataclasses import replace

import pytest

from cos.certificates.elc import ElcCertificate
from cos.model import codec
from cos.model.access.conditions import SM_RSP_ENC
from cos.model.access.modes import READ_BINARY
from cos.model.access.rules import Rules, Scope
from cos.model.files import TransparentFile
from cos.model.keys import Algorithm, PrivateKey
from profiles.pki.authorities import administration, ti_cv
from profiles.pki.authorities.administration import Service
from tests.support.cards import fresh, ok, send, stored
from tests.support.keys import flipped
from vcard import terminal
from vcard.storage.pki import open_pki
from vcard.terminal import Connection, StatusError, TerminalError, open_admin_channel

KEYS = ["aes128", "aes256", "elc"]
AUT_CERTIFICATE, ENC_CERTIFICATE = 0xC500, 0xC200
NOTES_AID = "F000000001"
NOTES = {
    "kind": "folder",
    "name": "DF.Notes",
    "aids": [NOTES_AID],
    "rules": {"active": {"DELETE": "ALWAYS"}},
    "children": [
        {
            "kind": "transparent",
            "name": "EF.Note",
            "fid": "E001",
            "sfi": "01",
            "size": 3000,
            "body": "AB" * 3000,
            "rules": {"active": {"READ BINARY": "ALWAYS"}},
        }
    ],
}


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize(
    ("profile", "service"), [("egk", "CMS"), ("hba", "CMS"), ("hba", "CUP"), ("smcb", "CMS"), ("smcb", "cup")]
)
def test_a_certificate_is_replaced(profile, service, key, asynchronous):
    card = fresh(profile)
    for length in (1900, 700):
        channel = open_admin_channel(Connection(card), service, key=key, asynchronous=asynchronous)
        content = os.urandom(length)
        channel.select(terminal.DF_ESIGN)
        terminal.replace_file(channel, AUT_CERTIFICATE, content)
        assert ok(card, "00B08100000000") == content


def test_a_cv_certificate_is_overwritten_in_place():
    card, new = fresh("smcb"), ti_cv.terminal(open_pki()).certificate
    terminal.replace_file(open_admin_channel(Connection(card), "CUP"), 0x2F09, new.encode())
    assert ElcCertificate.parse(ok(card, "00B0890000")) == new


def test_a_file_that_may_be_emptied_but_not_appended_to_is_replaced():
    card = fresh("smcb")
    terminal.replace_file(open_admin_channel(Connection(card), "CMS"), 0x2F11, b"version")
    assert ok(card, "00B0910000") == b"version"


def test_a_certificate_that_is_too_long_leaves_the_old_one():
    card = fresh("smcb")
    channel, before = open_admin_channel(Connection(card), "CUP"), stored(card)
    channel.select(terminal.DF_ESIGN)
    with pytest.raises(TerminalError, match="holds 1900 bytes, not 1901"):
        terminal.replace_file(channel, AUT_CERTIFICATE, bytes(1901))
    assert stored(card) == before


@pytest.mark.parametrize("key", KEYS)
def test_the_vsd_service_may_not_manage_the_card(key):
    card = fresh("egk")
    channel = open_admin_channel(Connection(card), "VSD", key=key)
    before = stored(card)
    channel.select(terminal.DF_ESIGN)
    for forbidden in (
        lambda: terminal.replace_file(channel, AUT_CERTIFICATE, b"new"),
        lambda: terminal.delete_file(channel, AUT_CERTIFICATE),
        lambda: terminal.load_application(channel, NOTES),
        lambda: terminal.block_hca(channel),
    ):
        with pytest.raises(StatusError, match="6982"):
            forbidden()
    assert stored(card) == before


def test_the_health_application_is_blocked_and_unblocked():
    card = fresh("egk")
    terminal.block_hca(open_admin_channel(Connection(card), "CMS"))
    card.reset()
    with pytest.raises(StatusError, match=r"6283.*blocked"):
        terminal.read_insured_data(Connection(card))
    assert send(card, "00B0810000") == "6982"
    terminal.unblock_hca(open_admin_channel(Connection(card), "CMS", key="elc"))
    assert terminal.read_insured_data(Connection(card)).find("Nachname") == "Mustermann"


@pytest.mark.parametrize("extended", [True, False])
def test_an_application_is_loaded_and_deleted(extended):
    card = fresh("smcb")
    channel = open_admin_channel(Connection(card, extended=extended), "CMS")
    terminal.load_application(channel, NOTES)
    assert channel.read_file(0x01) == b"\xab" * 3000
    channel.select()
    with pytest.raises(StatusError, match="6A8"):
        terminal.load_application(channel, NOTES)
    terminal.delete_application(channel, bytes.fromhex(NOTES_AID))
    assert send(card, "00A4040C05", NOTES_AID) == "6A82"


def test_files_and_keys_are_deleted():
    card = fresh("smcb")
    channel = open_admin_channel(Connection(card), "CMS")
    root = ti_cv.root(open_pki()).content.chr
    terminal.delete_key(channel, root)
    channel.select(terminal.DF_ESIGN)
    terminal.delete_file(channel, ENC_CERTIFICATE)
    terminal.delete_key(channel, 0x83)
    assert send(card, "00A4020C02C200") == "6A82"
    assert send(card, "002241B806840183800185") == send(card, "002281B60A8308", root) == "6A88"


def test_a_contactless_card_is_administered_after_pace():
    card = fresh("egk", contactless=True)
    terminal.update_insured_data(open_admin_channel(terminal.pace(Connection(card), "123123"), "VSD"), city="Bonn")
    assert terminal.read_insured_data(terminal.pace(Connection(card), "123123")).find("Ort") == "Bonn"


@pytest.mark.parametrize("asynchronous", [False, True])
def test_another_pkis_service_is_refused(asynchronous, other_pki):
    with pytest.raises(StatusError, match="6300"):
        open_admin_channel(Connection(fresh("egk")), "CMS", asynchronous=asynchronous, pki=other_pki)
    with pytest.raises(StatusError, match="6A80"):
        terminal.import_chain(Connection(fresh("egk")), administration.identity(open_pki(other_pki), Service.CMS).chain)


@pytest.mark.parametrize(
    "open_channel",
    [
        lambda card: open_admin_channel(card, "CMS", key="elc"),
        lambda card: open_admin_channel(card, "CMS", key="elc", asynchronous=True),
        lambda card: terminal.open_device_channel(card, 54),
    ],
)
def test_a_card_from_an_untrusted_issuer_gets_no_channel(open_channel):
    card = fresh("egk", issuer="untrusted")
    before = stored(card)
    with pytest.raises(TerminalError, match=r"not trusted.*use the PKI that made the card"):
        open_channel(Connection(card))
    assert stored(card) == before


@pytest.mark.parametrize(
    ("forge", "cause"),
    [
        (lambda own: replace(own, signature=flipped(own.signature)), "the signature is wrong"),
        (lambda own: replace(own, content=replace(own.content, car=b"STRANGER")), "its issuer is unknown"),
        (lambda own: replace(own.content, chr=b"ANOTHRCA").sign(ti_cv.ca(open_pki()).key), "then the card's own"),
    ],
)
def test_a_card_with_a_forged_certificate_gets_no_channel(forge, cause):
    card = fresh("egk")
    file = card.system.find("EF.C.eGK.AUT_CVC.E256", TransparentFile)
    file.body = forge(ElcCertificate.parse(file.body)).encode()
    with pytest.raises(TerminalError, match=cause):
        open_admin_channel(Connection(card), "CMS", key="elc")


@pytest.mark.parametrize("settings", [{"validity": "expired"}, {"cv_root": 2}], ids=str)
def test_an_expired_card_and_one_under_the_second_root_can_be_administered(settings):
    card = fresh("egk", **settings)
    terminal.block_hca(open_admin_channel(Connection(card), "CMS", key="elc"))
    assert send(card, "00A4040C06D27600000102") == "6283"


@pytest.fixture(scope="module")
def other_pki(tmp_path_factory):
    return tmp_path_factory.mktemp("other-pki")


@pytest.mark.parametrize(
    ("service", "key", "cause"), [("CUP", "aes128", "choose CMS or VSD"), ("CMS", "rsa", "aes128, aes256 or elc")]
)
def test_an_unknown_service_or_key(service, key, cause):
    with pytest.raises(TerminalError, match=cause):
        open_admin_channel(Connection(fresh("egk")), service, key=key)


def test_cards_under_different_roots_need_a_link_certificate():
    egk, smcb = Connection(fresh("egk")), Connection(fresh("smcb", cv_root=2))
    with pytest.raises(StatusError, match=r"6A88.*link certificates"):
        terminal.unlock_egk(egk, smcb, "123456")
    terminal.unlock_egk(egk, smcb, links=ti_cv.links(open_pki()))
    assert terminal.read_insured_data(egk).protected


def test_a_device_channel_finds_the_link_itself():
    card = fresh("smcb", cv_root=2)
    assert terminal.read_iccsn(terminal.open_device_channel(Connection(card), 54)).hex() == card.iccsn


@pytest.fixture
def module():
    """An SMC-B whose device key was loaded anew, for trusted channels, which only the gSMCs' keys support."""
    card = fresh("smcb")
    description = codec.encode(card.system.find("PrK.SMC.AUTD_RPE_CVC.E256", PrivateKey))
    description["algorithms"] = {"1": [Algorithm.ELC_SESSIONKEY_4TC]}
    description["session_rules"] = {"active": {"PSO": "ALWAYS"}}
    channel = open_admin_channel(Connection(card), "CMS")
    terminal.delete_key(channel, 0x09)
    terminal.load_application(channel, description)
    return Connection(card)


def test_one_card_protects_the_commands_for_another(module):
    hba, seen = fresh("hba"), []
    channel = terminal.open_trusted_channel(Connection(hba), module)
    hba.observers.append(seen.append)
    channel.verify_pin(0x01, "123456")
    channel.select(bytes.fromhex("D27600014602"))
    content = os.urandom(2048)
    channel.update_file(content, 0x01)
    assert channel.read_file(0x01) == hba.system.find("EF.HPD", TransparentFile).body == content
    assert all(exchange.secure and bytes.fromhex("26123456") not in exchange.apdu for exchange in seen)


def test_the_module_deciphers_responses(module):
    hba = fresh("hba", contactless=True)
    hba.system.find("EF.GDO", TransparentFile).rules = Rules({Scope(): {READ_BINARY: SM_RSP_ENC}})
    channel = terminal.open_trusted_channel(terminal.pace(Connection(hba), "123123"), module)
    assert terminal.read_iccsn(channel).hex() == hba.iccsn


def test_a_module_without_the_algorithm_is_refused():
    with pytest.raises(StatusError, match="6A81"):
        terminal.open_trusted_channel(Connection(fresh("hba")), Connection(fresh("smcb")))
