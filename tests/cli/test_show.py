import gzip
import json

import pytest
from cryptography import x509

from cos.model.files import TransparentFile
from cos.model.keys import PrivateKey
from profiles import catalog
from tests.support.cards import fresh, send
from tests.support.command_line import card_file, invoke
from tests.support.images import imported
from tests.support.pcsc import refusal
from vcard import Card
from vcard.inspection.contents import decode_content


def with_content(folder, name, body):
    card = fresh("egk")
    file = card.system.find(name, TransparentFile)
    file.body, file.size = body, max(file.size, len(body))
    card.save(folder / "changed.card")
    return folder / "changed.card"


def packed(xml):
    stream = gzip.compress(xml.encode())
    return len(stream).to_bytes(2) + stream


def described(*arguments):
    return json.loads(invoke("show", *arguments, "--json").stdout)


def flattened(description):
    yield description
    for child in description.get("children", ()):
        yield from flattened(child)


@pytest.mark.parametrize("profile", catalog.names())
def test_every_object_and_secret_is_shown_and_no_private_key(tmp_path, profile):
    card, path = fresh(profile), card_file(tmp_path, profile)
    text, description = invoke("show", path).stdout, described(path)
    objects = list(card.system.root.walk())
    assert [each["path"] for each in flattened(description["root"])] == [each.path for each in objects]
    assert all(f"{each.name}  " in text for each in objects)
    assert description["secrets"] == card.secrets()
    assert all(secret in text for secret in card.secrets().values())
    assert "undecodable" not in text
    assert not any({"d", "p", "q"} & (each.get("key") or {}).keys() for each in flattened(description["root"]))


def test_the_tree_has_rules_insured_data_and_certificates(tmp_path):
    path = card_file(tmp_path, "egk", last_name="Müller & Söhne")
    lines = [" ".join(line.strip("│├└─ ").split()) for line in invoke("show", path).stdout.splitlines()]
    assert "Person/Nachname Müller & Söhne" in lines
    assert "rule SE1 APPEND RECORD: flagTI.32" in lines
    assert any(line.startswith("subject ") and "SN=Müller & Söhne" in line for line in lines)


def test_rules_are_those_of_the_chosen_interface(tmp_path):
    path = card_file(tmp_path, "egk")
    assert "READ BINARY: ALWAYS" in invoke("show", path, "EF.GDO").stdout
    assert "READ BINARY: SmMac(SK.CAN) AND SmRspEnc" in invoke("show", path, "2f02", "--contactless").stdout
    assert len(invoke("show", path, "ef.gdo", "--brief").stdout.splitlines()) == 1


def test_a_card_file_in_use_shows_its_present_counters(tmp_path):
    path = card_file(tmp_path, "smcb")
    with Card.open(path) as card:
        send(card, "002000010826999999FFFFFFFF")
        assert described(path, "PIN.SMC")["retries"] == 2
        for _ in range(2):
            send(card, "002000010826999999FFFFFFFF")
        assert "BLOCKED" in invoke("show", path, "PIN.SMC").stdout


def test_certificates_of_an_official_card_are_decoded():
    system = imported("smcb").system
    role = decode_content(system.find("EF.C.SMC.AUTR_CVC.E256", TransparentFile)).fields
    assert (role["holder"], role["issuer"]) == ("000680276883110000168650", "4445475858110223 (DEGXX)")
    identity = decode_content(system.find("EF.C.HCI.AUT.E256", TransparentFile)).fields
    assert identity["key"] == "brainpoolP256r1"
    assert identity["Telematik-ID"].endswith("883110000168650")


@pytest.mark.parametrize("terminal", ["", "1"])
def test_text_from_the_card_is_neither_control_code_nor_markup(tmp_path, monkeypatch, terminal):
    monkeypatch.setenv("TTY_COMPATIBLE", terminal)
    monkeypatch.setenv("COLUMNS", "200")
    path = with_content(tmp_path, "EF.PD", packed("<a><b>[red]x[/blink] :smile: &#x9b;2J&#x202e;&#13;y</b></a>"))
    assert r"[red]x[/blink] :smile: \x9b2J\u202e\ry" in invoke("show", path, "EF.PD").stdout
    assert invoke("show", path, "EF.PD", "--json").stdout.isascii()


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("EF.PD", b"\x00\x05hello"),
        ("EF.PD", packed("<a>")),
        ("EF.PD", packed('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')),
        ("EF.PD", packed("<a>" * 5000 + "</a>" * 5000)),
        ("EF.PD", packed("<a>" + " " * 20_000_000 + "</a>")),
        ("EF.VD", b"\x01"),
        ("EF.StatusVD", b"\xff" * 25),
        ("EF.C.CH.AUT.E256", b"\x30\x03\x02\x01"),
        ("EF.C.CH.AUT.E256", b"\x30\x03\x02\x01\x01"),
        ("EF.C.CA_eGK.CS.E256", b"\x7f\x21\x03\x7f\x4e\x00"),
    ],
    ids=lambda value: value if isinstance(value, str) else str(len(value)),
)
def test_damaged_content_is_named_and_shown_as_bytes(tmp_path, name, body):
    text = invoke("show", with_content(tmp_path, name, body), name).stdout
    assert "undecodable" in text and body.hex().upper() in text


def test_a_file_is_written_out_as_it_is_or_decoded(tmp_path):
    card, path, output = fresh("egk"), card_file(tmp_path, "egk"), tmp_path / "pd.bin"
    body = card.system.find("EF.PD", TransparentFile).body
    invoke("show", path, "DF.HCA/EF.PD", "-o", output)
    assert output.read_bytes() == body
    assert invoke("show", path, "EF.PD", "--decode", "-o", "-").output == gzip.decompress(body[2:])
    assert "exists already" in refusal(invoke("show", path, "EF.VD", "-o", output, check=False))
    assert output.read_bytes() == body


def test_a_certificate_is_written_as_pem_and_records_in_a_row(tmp_path):
    path = card_file(tmp_path, "egk")
    certificate = x509.load_pem_x509_certificate(invoke("show", path, "EF.C.CH.AUT.E256", "--decode", "-o-").output)
    assert certificate.public_key() == fresh("egk").system.find("PrK.CH.AUT.E256", PrivateKey).key.public.native
    assert invoke("show", path, "EF.Version", "-o-").output.hex() == "0040000000" * 3 + "00" * 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["EF.GD0"], "did you mean EF.GDO?"),
        (["EF.OD"], "give one of MF/DF.CIA.QES/EF.OD, MF/DF.CIA.ESIGN/EF.OD"),
        (["PIN.CH", "-o-"], "no content"),
        (["EF.GDO", "--decode", "-o-"], "leave out --decode"),
        (["EF.GDO", "--decode"], "goes with --output"),
        (["-o-"], "takes the name of a file"),
        (["EF.GDO", "-o", "hba.card", "--force"], "the card file itself"),
        (["EF.GDO", "-o", "no/gdo.bin"], "cannot write"),
    ],
)
def test_refusals(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert message in refusal(invoke("show", card_file(tmp_path, "hba"), *arguments, check=False))
