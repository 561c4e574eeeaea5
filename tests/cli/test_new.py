"""vcard new, vcard profiles and vcard pki."""

import gzip
import json

import pytest

from tests.support.cards import fresh, ok
from tests.support.systems import is_private
from vcard import Card
from vcard.cli import main

TOML = 'first_name = "Jörg"\nLast-Name = "Müller & Co"\nbirth_date = 1980-02-01\npin = 654321\n'
JSON = '{"first_name": "Jörg", "Last-Name": "Müller & Co", "birth_date": "01.02.1980", "pin": 654321}'


@pytest.fixture
def vcard(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        return stop.value.code, *capsys.readouterr()

    return run


def personal_data(card):
    ok(card, "00A4040C06D27600000102")
    return gzip.decompress(ok(card, "00B08100000000")[2:])


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [("a.toml", TOML, "utf-8-sig"), ("a.json", JSON, "utf-16"), ("a.txt", JSON, "utf-8")],
)
def test_data_and_set(vcard, tmp_path, name, text, encoding):
    (tmp_path / name).write_text(text, encoding, newline="\r\n")
    status, out, _ = vcard("new", "egk", "card.json", "--data", name, "--set", "FIRST-NAME=a=b")
    with Card.open("card.json") as card:
        assert (status, out) == (0, f"card.json: egk, ICCSN {card.iccsn}\n")
        assert card.secrets()["PIN.CH"] == "654321"
        expected = b"19800201</Geburtsdatum><Vorname>a=b</Vorname><Nachname>M\xfcller &amp; Co<"
        assert expected in personal_data(card)


def test_own_xml_is_found_beside_the_data_file_and_taken_by_python(vcard, tmp_path):
    xml = personal_data(fresh("egk")).replace(b"Erika", b"Zo\xeb \xa4")
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "pd.xml").write_bytes(xml)
    (tmp_path / "sub" / "a.toml").write_text('pd_xml = "pd.xml"')
    assert vcard("new", "egk", "card.json", "--data", "sub/a.toml")[0] == 0
    with Card.open("card.json") as card:
        assert personal_data(card) == xml
    assert personal_data(Card.new("egk", pd_xml=xml)) == xml


def test_only_force_overwrites(vcard, tmp_path):
    file = tmp_path / "card.json"
    file.write_text("precious")
    status, _, error = vcard("new", "hba", "card.json")
    assert (status, "--force" in error, file.read_text()) == (1, True, "precious")
    assert vcard("new", "hba", "card.json", "--force", "--set", "pin=1")[0] == 1
    assert file.read_text() == "precious"
    assert vcard("new", "hba", "card.json", "--force")[0] == 0
    assert is_private(file)


@pytest.mark.parametrize(
    ("arguments", "data", "message"),
    [
        (["--set", "pin"], None, "write it as KEY=VALUE"),
        (["--set", "pim=123456"], None, "did you mean pin?"),
        (["--set", "pd_xml=absent.xml"], None, "cannot read absent.xml"),
        (["--data", "absent.toml"], None, "cannot read absent.toml"),
        (["--data", "a.toml"], "\n", "a.toml is empty"),
        (["--data", "a.toml"], "pin = ", "a.toml is not valid TOML"),
        (["--data", "a.toml"], "pin = 123456\nPIN = 654321", "'PIN' is set twice"),
        (["--data", "a.toml"], "[egk]\npin = 123456", "egk has no setting 'egk'"),
        (["--data", "a.toml"], "pd_xml = 5", "pd_xml is not well-formed"),
        (["--data", "a.json"], '{"pin": 123456,}', "a.json is not valid JSON"),
        (["--data", "a.json"], '{"pin": 123456, "pin": 654321}', "'pin' is set twice"),
        (["--data", "a.json"], "[]", "holds no JSON object"),
        pytest.param(["--data", "a.json"], "[" * 100_000, "nested too deeply", id="nesting"),
        pytest.param(["--data", "a.json"], f'{{"pin": {"[" * 600}{"]" * 600}}}', "pin cannot be", id="nested value"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(vcard, tmp_path, arguments, data, message):
    if data is not None:
        (tmp_path / arguments[1]).write_text(data)
    status, out, error = vcard("new", "egk", "card.json", *arguments)
    assert (status, out, error.count("\n")) == (1, "", 1)
    assert message in error
    assert not (tmp_path / "card.json").exists()


def test_profiles(vcard):
    assert {"smcb", "egk", "hba"} <= {line.split()[0] for line in vcard("profiles")[1].splitlines()}
    assert "can=123123" in vcard("profiles", "egk")[1]
    settings = {each["name"]: each for each in json.loads(vcard("profiles", "smcb", "--json")[1])}
    assert (settings["role"]["default"], settings["pin"]["values"]) == ("physician", "6 to 8 digits")
    assert "did you mean smcb?" in vcard("profiles", "smbc")[2]


def test_pki(vcard, tmp_path, test_pki):
    assert vcard("pki", "path")[1] == f"{test_pki}\n"
    assert vcard("pki", "export", "trust")[0] == 0
    assert (tmp_path / "trust" / "roots.pem").read_text().count("BEGIN CERTIFICATE") == 2
