"""The ready-made cards."""

import json

import pytest
from lxml import etree

import vcard
from profiles import catalog
from profiles.insured import InsuredSettings
from profiles.sample_settings import expanded, table
from tests.profiles.test_insured import insured
from tests.profiles.test_insured_editions import schema
from tests.support.cards import send
from tests.support.command_line import invoke
from tests.support.pcsc import refusal
from vcard import Card, ProfileError, terminal
from vcard.terminal.health.insured import unpack_document


@pytest.mark.parametrize("sample", vcard.samples())
def test_each_is_made_and_names_its_test(sample, request):
    assert Card.load(sample.card).profile == sample.card.partition(":")[0]
    assert request.node.name.endswith(f"[{sample.card}]")


def test_there_are_enough_and_no_two_are_alike():
    settings = [(profile, str(expanded(profile, {"sample": name}))) for profile in table() for name in table()[profile]]
    assert len(set(settings)) == len(vcard.samples()) >= 25
    assert set(table()) <= set(catalog.names())


def data_of(name):
    own = {each.name for each in InsuredSettings.describe()}
    values = expanded("egk", {"sample": name})
    return insured(**{key: values[key] for key in values.keys() & own})


@pytest.mark.parametrize("name", sorted(table()["egk"].keys() - {"broken-xml"}))
def test_the_insured_data_are_valid(name):
    data, vsd = data_of(name), table()["egk"][name].get("vsd", "5.2")
    for file, content in {"EF.PD": data.pd(850), "EF.VD": data.vd(1250), "EF.GVD": data.gvd(600)}.items():
        if content:
            schema(vsd).assertValid(etree.fromstring(unpack_document(file, content)))


def test_the_longest_names_are_as_long_as_the_schema_allows():
    limits = {"first_name": 45, "last_name": 45, "title": 20, "name_prefix": 20, "name_addition": 20, "street": 46}
    limits |= {"house_number": 9, "address_supplement": 40, "city": 40, "insurer_name": 45}
    assert {name: len(data_of("longest-names").value(name)) for name in limits} == limits


def test_the_two_samples_of_letters_are_what_they_say():
    inside, outside = (unpack_document("EF.PD", data_of(name).pd(850)) for name in ("latin-9", "beyond-latin-9"))
    assert b"&#" in outside and b"&#" not in inside and inside.decode("latin-1") != inside.decode("iso-8859-15")


def test_further_settings_override_a_samples():
    card = Card.load("eGK:City=Bonn,Sample=Two Addresses,po-box-city=Ulm", last_name=None)
    data = terminal.read_insured_data(terminal.Connection(card))
    found = [data.find(path) for path in ("StrassenAdresse/Ort", "PostfachAdresse/Ort", "Postfach", "Nachname")]
    assert found == ["Bonn", "Ulm", "4711", "Zweimuster"]


def test_vcard_new_takes_a_sample(tmp_path):
    invoke("new", "smcb", tmp_path / "card", "--set", "sample=last-try")
    with Card.open(tmp_path / "card") as card:
        assert send(card, "80200001") == "63C1"


@pytest.mark.parametrize(
    ("card", "cure"),
    [("egk:sample=pobox", "did you mean po-box"), ("hba:sample=po-box", "samples hba"), ("smgw:sample=x", "has none")],
)
def test_an_unknown_sample(card, cure):
    with pytest.raises(ProfileError, match=cure):
        Card.load(card)


def test_the_command():
    listed = json.loads(invoke("samples", "--json").stdout)
    assert listed == [{"card": each.card, "description": each.description} for each in vcard.samples()]
    lines = invoke("samples", "SMC-B").stdout.splitlines()
    assert [line.split()[0] for line in lines] == [each["card"] for each in listed if each["card"].startswith("smcb:")]
    assert invoke("samples", "smgw", "--json").stdout == "[]\n"
    assert "no profile" in refusal(invoke("samples", "egg", check=False))
