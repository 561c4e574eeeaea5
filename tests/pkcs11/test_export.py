"""`vcard export`. OpenSSL reads each file."""

import stat
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from tests.pkcs11.keys import public_key
from tests.support.cards import fresh
from tests.support.images import imported
from tests.support.pcsc import refusal, require, run, vcard
from vcard import Card, VcardError


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    require("openssl")
    monkeypatch.chdir(tmp_path)


def saved(card):
    card.save("card.json")
    return card


def mode(name):
    return stat.S_IMODE(Path(name).stat().st_mode)


@pytest.mark.parametrize(
    ("profile", "name", "label", "roots"),
    [
        ("smcb", "HCI.AUT.R2048", "HCI.AUT.R2048", "roots.pem"),
        ("hba", "prk.hp.qes.e256", "HP.QES.E256", "roots.pem"),
        ("egk-g1", "CH.AUT", "CH.AUT", "roots.pem"),
        ("smgw", "WAN_TLS_PRE", "Key.WAN_TLS_PRE", "sm-pki/root.pem"),
    ],
)
def test_pkcs12_holds_the_card_s_key_and_a_chain_to_the_root(profile, name, label, roots):
    card = saved(fresh(profile))
    assert "chain of 3" in vcard("export", "card.json", name, "key.p12").stdout
    assert mode("key.p12") == 0o600
    run("openssl", "pkcs12", "-in", "key.p12", "-passin", "pass:", "-noenc", "-out", "all.pem")
    vcard("pki", "export", "pki")
    run("openssl", "verify", "-CAfile", f"pki/{roots}", "-untrusted", "all.pem", "all.pem")
    assert run("openssl", "pkey", "-in", "all.pem", "-pubout").stdout == (
        run("openssl", "x509", "-in", "all.pem", "-noout", "-pubkey").stdout
    )
    assert load_pem_private_key(Path("all.pem").read_bytes(), None).public_key() == public_key(card, label)


@pytest.mark.parametrize(("options", "reader"), [(["key.pem"], "pkey"), (["key", "--format", "PKCS12"], "pkcs12")])
def test_a_password_protects_the_key(options, reader):
    vcard("export", "gsmckt", "SMKT.AUT.E256", *options, "--password", "geheim ü")
    command = ["openssl", reader, "-in", options[0], "-noout", "-passin"]
    run(*command, "pass:geheim ü")
    assert run(*command, "pass:wrong", check=False).returncode != 0


@pytest.mark.parametrize(
    ("make", "name", "note", "count"),
    [
        (lambda: fresh("smgw"), "Key.WAN_TLS", "no X.509 certificate", 0),
        (lambda: imported("smcb"), "HCI.AUT.E256", "did not issue", 1),
    ],
)
def test_a_missing_chain_is_named(make, name, note, count):
    saved(make())
    assert note in vcard("export", "card.json", name, "key.pem").stdout
    assert Path("key.pem").read_text().count("BEGIN CERTIFICATE") == count


def test_nothing_is_overwritten_unasked():
    saved(fresh("smcb"))
    Path("key.pem").write_text("mine")
    Path("key.pem").chmod(0o644)
    with Card.open("card.json"):  # A file in use can be read.
        assert "--force" in refusal(vcard("export", "card.json", "HCI.AUT.E256", "key.pem", check=False))
        assert Path("key.pem").read_text() == "mine"
        vcard("export", "card.json", "HCI.AUT.E256", "key.pem", "--force")
    assert (mode("key.pem"), sorted(each.name for each in Path().iterdir())) == (0o600, ["card.json", "key.pem"])


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["HCI.AUT", "key.pem"], "HCI.AUT.R2048"),
        (["HCI.AUT.E256", "key.der"], "--format"),
        (["HCI.AUT.E256", "-", "--format", "pem"], "name a file"),
        (["HCI.AUT.E256", "absent/key.pem"], "another place"),
        (["HCI.AUT.E256", "card.json", "--format", "pem", "--force"], "the card file itself"),
    ],
)
def test_mistakes(arguments, cure):
    saved(fresh("smcb"))
    assert cure in refusal(vcard("export", "card.json", *arguments, check=False))
    assert [each.name for each in Path().iterdir()] == ["card.json"]


def test_from_python():
    card = fresh("gsmckt")
    card.export("SMKT.AUT.E256", "key.pem", password="secret")
    key = load_pem_private_key(Path("key.pem").read_bytes(), b"secret")
    assert key.public_key() == public_key(card, "SMKT.AUT.E256")
    with pytest.raises(VcardError, match="exists already"):
        card.export("SMKT.AUT.E256", "key.pem")
