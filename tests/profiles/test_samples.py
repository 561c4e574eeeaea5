"""The ready-made cards."""

import json
from datetime import UTC, datetime

import pytest
from lxml import etree

import vcard
from profiles import catalog
from profiles.insured import InsuredSettings
from profiles.sample_settings import expanded, table
from tests.profiles.key_forms import pooled
from tests.profiles.test_insured import insured
from tests.profiles.test_insured_editions import held, schema
from tests.support.cards import pin_block, send
from tests.support.command_line import invoke
from tests.support.pcsc import refusal
from tests.support.trust import certificates
from vcard import Card, ProfileError, terminal
from vcard.terminal.health.insured import unpack_document


@pytest.mark.parametrize("sample", vcard.samples())
def test_each_is_made_and_names_its_test(sample, request):
    assert pooled(sample.card).profile == sample.card.partition(":")[0]
    assert request.node.name.endswith(f"[{sample.card}]")


def test_there_are_enough_and_no_two_are_alike():
    settings = [(profile, str(expanded(profile, {"sample": name}))) for profile in table() for name in table()[profile]]
    assert len(set(settings)) == len(vcard.samples()) >= 25
    assert set(table()) <= set(catalog.names())


def data_of(name):
    own = {each.name for each in InsuredSettings.describe()}
    values = expanded("egk", {"sample": name})
    return insured(**{key: values[key] for key in values.keys() & own})


@pytest.mark.parametrize("name", sorted(table()["egk"].keys() - {"broken-xml", "old-schema"}))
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


HCA, ESIGN, KT = "00A4040C06D27600000102", "00A4040C0AA000000167455349474E", "00A4040C06D27600014400"
QES, KVK, VERIFY = "00A4040C06D27600006601", "00A4040006D27600000101", "0020000108" + pin_block("123456")
SIGN_WITH_RSA = f"{VERIFY} {ESIGN} 002241B606840182800105 002A9E9A20{'00' * 32}00"


@pytest.mark.parametrize(
    ("sample", "apdus", "ending"),
    [
        ("egk:update-open", f"{HCA} 00B08C0001", "319000"),
        ("egk:blocked", HCA, "6283"),
        ("egk:pin-blocked", "80200001", "63C0"),
        ("egk:ecc-only", f"{ESIGN} 00B0810001", "6B00"),
        ("egk:generation-3", "00B091000C", "C1030500009000"),
        ("egk:old-schema", f"{HCA} 00B08C0F05", "00500100009000"),
        ("egk-g1:retired", "00B0910000", "6A82"),
        ("kvk:old", KVK, "6A82"),
        ("kvk:wrong-checksum", f"{KVK} 00B0000000", "6501"),
        ("smcb:ecc-only", f"{ESIGN} 00B0810001", "6B00"),
        ("smcb:rsa-zeroed", f"{ESIGN} 00B0810002", "00009000"),
        ("smcb:rsa-deactivated", f"{ESIGN} 00A4020C02C500", "6283"),
        ("smcb:rsa-absent", f"{ESIGN} 002241B606840182800105", "6A88"),
        ("smcb:rsa-only", f"{ESIGN} 00B0860001", "6A82"),
        ("smcb:spec-5", f"{ESIGN} 002241B806840183800181", "6A81"),
        ("smcb:transport-pin", "0020000108" + pin_block("12345"), "6985"),
        ("smcb:last-try", "0020000108" + pin_block("000000"), "63C0"),
        ("hba:ecc-only", f"{QES} 00B0900001", "6B00"),
        ("hba:rsa-key-usable", SIGN_WITH_RSA, "9000"),
        ("hba:transport-pins", f"{QES} 80200081", "62C1"),
        ("hba:qes-blocked", f"{VERIFY} {QES} 80200081", "63C0"),
        ("gsmckt:rsa-only", f"{KT} 00B0840001", "6A82"),
        ("gsmckt:ecc-only", f"{KT} 00B0810001", "6B00"),
    ],
)
def test_the_card_answers_as_its_line_says(sample, apdus, ending):
    card = pooled(sample.replace(":", ":sample="))
    *before, last = (send(card, apdu) for apdu in apdus.split())
    assert set(before) <= {"9000"} and last.endswith(ending)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("po-box", {"Postfach": "100203", "StrassenAdresse": None}),
        ("two-addresses", {"Ort": "Dresden", "StrassenAdresse/Ort": "Köln"}),
        ("no-postal-code", {"Postleitzahl": None, "Hausnummer": None}),
        ("markup", {"Anschriftenzusatz": 'c/o "Muster & Söhne" <Büro>'}),
        ("unknown-birthday", {"Geburtsdatum": "19580000"}),
        ("unknown-birth-date", {"Geburtsdatum": "00000000"}),
        ("cover-ended", {"Versicherungsschutz/Ende": "20231231"}),
        ("cover-suspended", {"ArtDesRuhens": "2", "Versicherungsschutz/Ende": None}),
        ("billing-insurer", {"AbrechnenderKostentraeger/Kostentraegerkennung": "108888881", "DMP_Kennzeichnung": "1"}),
        ("shortened", {"Geschlecht": None, "Ort": None, "Zuzahlungsstatus": None}),
        ("private", {"Versichertenart": None, "Zuzahlungsstatus": None, "Tarifart": "1"}),
        ("old-schema", {"Ort": "Köln", "Rechtskreis": "1", "Zuzahlungsstatus/Status": "0"}),
    ],
)
def test_the_insured_data_are_as_their_line_says(name, expected):
    data = held(pooled("egk", sample=name, keys="ecc"))
    assert {path: data.find(path) for path in expected} == expected


@pytest.mark.parametrize("sample", [each for each in vcard.samples() if "expire" in each.description])
def test_expired_certificates_have_ended(sample):
    assert max(each.not_valid_after_utc for each in certificates(pooled(sample.card)).values()) < datetime.now(UTC)


@pytest.mark.parametrize("profile", ["smcb", "hba"])
def test_certificates_that_expire_soon(profile):
    ends = [each.not_valid_after_utc for each in certificates(pooled(profile, sample="expires-soon")).values()]
    assert {(end - datetime.now(UTC)).days for end in ends} in ({19}, {20})  # A run may pass midnight.


@pytest.mark.parametrize(
    ("card", "ending"),
    [
        ("smcb:sample=expired,valid_until=+30d", "(sample=expired sets validity, unless you override it)"),
        ("egk:sample=po-box,city=Bonn", "(sample=po-box sets street_address, unless you override it)"),
        ("egk:sample=po-box,street_address=no,city=Bonn", "drop one of them"),
        ("egk:sampel=po-box", "did you mean sample? `vcard profiles egk` lists its settings"),
    ],
)
def test_a_refusal_says_what_came_from_the_sample(card, ending):
    with pytest.raises(ProfileError) as refused:
        Card.load(card)
    assert str(refused.value).endswith(ending)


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
    assert "fictitious" in invoke("samples").stderr
    assert invoke("samples", "smgw", "--json").stdout == "[]\n"
    assert "no profile" in refusal(invoke("samples", "egg", check=False))
