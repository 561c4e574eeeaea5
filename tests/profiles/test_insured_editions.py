"""Shortened, private and unchecked insured data, and the settings for the rarer fields."""

import json
import os
import re
import struct
from functools import cache

import pytest
from lxml import etree

from cos.model.files import TransparentFile
from profiles.insured import InsuredSettings
from tests.profiles.test_insured import OWN_PD, documents, insured
from tests.support.cards import fresh, ok, pin_block, send
from tests.support.command_line import invoke
from tests.support.shared import shared
from vcard import Card, ProfileError, terminal
from vcard.terminal import Connection, read_insured_data, update_insured_data

SCHEMAS = {"5.2": "Schema_VSD.xsd", "5.3": "Schema_VSD_5.3.xsd", "private": "Schema_VSD_PKV.xsd"}
EVERYONE = {
    "title": "Dr.",
    "name_prefix": "von",
    "name_addition": "Graf",
    "address_supplement": "Hinterhaus",
    "po_box": "12",
    "cover_end": "2030-12-31",
    "billing_insurer_id": "108888881",
    "insurer_country": "A",
    "gender": "X",
    "cover_start": "2001-01-01",
}
STATUTORY = {**EVERYONE, "insurance_type": 3, "reimbursement": "dental"}
ALL = {
    "5.2": {
        **STATUTORY,
        "copay_exempt_until": "2027-01-01",
        "special_group": 4,
        "dmp": 1,
        "selective_medical": "yes",
        "selective_kinds": "1000",
        "suspended_from": "2025-01-01",
        "suspended_until": "2026-01-01",
    },
    "5.3": STATUTORY,
    "private": {
        **EVERYONE,
        "tariff": "basic",
        "state_aid": True,
        "civil_service_fund": "kvb",
        "clinic_card": False,
        "accommodation": "single 50%, double 80 EUR, shared:100%",
        "physician_choice": "chief",
        "physician_percent": 70,
        "hospital_percent": 30,
    },
}
# The end of an element's path, and its setting.
SETTINGS = {
    "Versicherter/Versicherten_ID": "kvnr",
    "Person/Geburtsdatum": "birth_date",
    "Person/Vorname": "first_name",
    "Person/Nachname": "last_name",
    "Person/Geschlecht": "gender",
    "Person/Vorsatzwort": "name_prefix",
    "Person/Namenszusatz": "name_addition",
    "Person/Titel": "title",
    "StrassenAdresse/Postleitzahl": "postal_code",
    "StrassenAdresse/Ort": "city",
    "StrassenAdresse/Land/Wohnsitzlaendercode": "country",
    "StrassenAdresse/Strasse": "street",
    "StrassenAdresse/Hausnummer": "house_number",
    "StrassenAdresse/Anschriftenzusatz": "address_supplement",
    "PostfachAdresse/Postleitzahl": "po_box_postal_code",
    "PostfachAdresse/Ort": "po_box_city",
    "PostfachAdresse/Postfach": "po_box",
    "PostfachAdresse/Land/Wohnsitzlaendercode": "po_box_country",
    "Versicherungsschutz/Beginn": "cover_start",
    "Versicherungsschutz/Ende": "cover_end",
    "Kostentraeger/Kostentraegerkennung": "insurer_id",
    "Kostentraeger/Name": "insurer_name",
    "AbrechnenderKostentraeger/Kostentraegerkennung": "billing_insurer_id",
    "AbrechnenderKostentraeger/Name": "billing_insurer_name",
    "Versichertenart": "insurance_type",
    "WOP": "wop",
    "Zuzahlungsstatus/Status": "copay_exempt",
    "Zuzahlungsstatus/Gueltig_bis": "copay_exempt_until",
    "BesonderePersonengruppe": "special_group",
    "DMP_Kennzeichnung": "dmp",
    "RuhenderLeistungsanspruch/Beginn": "suspended_from",
    "RuhenderLeistungsanspruch/Ende": "suspended_until",
    "ArtDesRuhens": "suspension",
}
SERVICES = {
    "AerztlicheVersorgung": "medical",
    "ZahnaerztlicheVersorgung": "dental",
    "StationaererBereich": "inpatient",
    "VeranlassteLeistungen": "prescribed",
}
OLD_PD = OWN_PD.replace("v5.2", "v5.1").replace("5.2.0", "5.1.0").replace("\n", "\r\n") + "\r\n"
SHORT_PD = OWN_PD.replace("v5.2", "v5.3")


@cache
def schema(vsd):
    return etree.XMLSchema(file=str(shared(f"schemas/{SCHEMAS[vsd]}")))


def leaves(*xmls):
    """The paths and texts of all elements without children, in order."""
    return [
        ("/".join(etree.QName(each).localname for each in [*reversed(list(leaf.iterancestors())), leaf]), leaf.text)
        for xml in xmls
        for leaf in etree.fromstring(xml).iter("{*}*")
        if not len(leaf)
    ]


def find(found, ending):
    return [text for path, text in found if path.endswith(f"/{ending}")]


def held(card):
    egk = Connection(card)
    egk.verify_pin(0x02, "123456")
    return read_insured_data(egk)


def three(data):
    return [each for each in (data.personal, data.general, data.protected) if each]


@pytest.mark.parametrize("letter", "ABCDEFGHIJKLMNOZ")
def test_gematiks_persons_can_be_made_from_settings_alone(letter):
    paths = [next(shared("insured").glob(f"{letter}*-{part}.xml")) for part in ("pd", "vd", "gvd")]
    theirs = leaves(*(path.read_bytes() for path in paths))
    settings = {name: text for ending, name in SETTINGS.items() for text in find(theirs, ending)}
    settings["street_address"] = "city" in settings
    settings["reimbursement"] = [name for element, name in SERVICES.items() if find(theirs, element) == ["1"]]
    assert leaves(*documents(**settings)) == theirs


@pytest.mark.parametrize("vsd", SCHEMAS)
@pytest.mark.parametrize("full", [False, True])
def test_each_edition_is_valid_and_reads_back(vsd, full):
    made = three(held(fresh("egk", vsd=vsd, **ALL[vsd] if full else {})))
    assert len(made) == (2 if vsd == "5.3" else 3)
    for xml in made:
        schema(vsd).assertValid(etree.fromstring(xml))
    own = dict(zip(("pd_xml", "vd_xml", "gvd_xml"), made, strict=False))
    assert three(held(fresh("egk", **own))) == made


@pytest.mark.parametrize("vsd", ["5.2", "private"])
def test_every_field_of_the_schema_has_a_setting(vsd):
    declared = etree.parse(shared(f"schemas/{SCHEMAS[vsd]}")).iter("{*}element")
    made = {name for path, _ in leaves(*documents(vsd=vsd, **ALL[vsd])) for name in path.split("/")}
    assert made == {element.get("name") for element in declared}


def test_the_private_options_arrive():
    found = leaves(*documents(vsd="private", **ALL["private"]))
    private = [text for path, text in found if "ZusatzinfosPKV" in path]
    assert private == ["3", "1", "2", "0", "1", "50", "2", "80", "3", "100", "1", "70", "30"]
    assert find(found, "HoechstbetragWahlleistungUnterkunft") == ["80"]


def test_shortened_data_hold_the_least():
    card = fresh("egk", vsd="5.3")
    smallest = (shared(f"insured/{part}-5.3.xml").read_bytes() for part in ("pd", "vd"))
    assert leaves(*three(held(card))) == leaves(*smallest)
    general = ok(card, "00B08200000000")
    assert struct.unpack(">4H", general[:8]) == (8, len(general) - 1, 0xFFFF, 0xFFFF)
    assert ok(card, "00B08C0F05").hex() == "0050030000"
    ok(card, "0020000208", pin_block("123456"))
    assert send(card, "00B0830000") == "6B00"


def test_one_part_of_an_address_brings_the_rest_to_shortened_data():
    assert [insured(vsd="5.3", street="Weg").value(name) for name in ("street", "city")] == ["Weg", "Köln"]


def test_a_private_document_brings_private_companions():
    data = held(fresh("egk", vd_xml=shared("insured/vd-pkv.xml")))
    assert data.find("Kostentraeger/Name") == "Fiktive Privatkasse"
    for xml in three(data):
        schema("private").assertValid(etree.fromstring(xml))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (' KTR_TYP="1"', "", "no valid KTR_TYP"),
        ("<HoechstbetragWahlleistungUnterkunft>80</HoechstbetragWahlleistungUnterkunft>", "", "needs either"),
        ("<AllgemeineKrank", "<WahlleistungUnterkunft/><AllgemeineKrank", "repeated element"),
    ],
)
def test_faults_in_private_documents_are_named(old, new, message):
    general = documents(vsd="private", **ALL["private"])[1].decode("iso-8859-15")
    with pytest.raises(ProfileError, match=f"^vd_xml .*{message}"):
        insured(vd_xml=general.replace(old, new))


def test_an_empty_leading_setting_removes_its_group_from_a_document():
    found = leaves(documents(pd_xml=OWN_PD, po_box="", street_address=True)[0])
    assert find(found, "Ort") == ["Köln"]


@pytest.mark.parametrize("typed", ["00000000", "00.00.0000", "0000-00-00"])
def test_a_wholly_unknown_birth_date(typed):
    assert insured(birth_date=typed).value("birth_date") == "00000000"


@pytest.mark.parametrize(
    "settings",
    [{"birth_date": "00000101"}, {"accommodation": "single 101%"}, {"accommodation": "single 1%," * 3 + "double 1%"}],
)
def test_bad_values(settings):
    with pytest.raises(ProfileError, match="cannot be"):
        InsuredSettings.parse(settings, "egk")


def test_asking_for_5_1_leads_to_the_way_for_it():
    with pytest.raises(ProfileError, match=r"vsd cannot be '5.1' .*old-schema.*xml_check=no"):
        insured(vsd="5.1")


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({"vsd": "5.3", "dmp": 1}, "vsd=5.3 dmp"),
        ({"vsd": "5.3", "gvd_xml": "<a/>"}, "vsd=5.3 gvd_xml"),
        ({"vsd": "5.3", "gvd_xml": "<a/>", "xml_check": "no"}, "vsd=5.3 gvd_xml"),
        ({"gvd_xml": SHORT_PD}, "vsd=5.3 gvd_xml"),
        ({"pd_xml": SHORT_PD, "suspended_from": "2025-01-01"}, "pd_xml suspended_from"),
        ({"vsd": "5.3", "pd_xml": OWN_PD}, "vsd=5.3 pd_xml"),
        ({"vd_xml": OWN_PD, "pd_xml": SHORT_PD}, "pd_xml vd_xml"),
        ({"vsd": "private", "wop": "38"}, "vsd=private wop"),
        ({"vsd": "private", "copay_exempt": "no"}, "vsd=private copay_exempt"),
        ({"tariff": "basic"}, "vsd=5.2 tariff"),
        ({"street_address": "no", "city": "Bonn"}, "street_address=no city"),
        ({"po_box_city": "Bonn"}, "po_box_city po_box;"),
        ({"suspension": "limited"}, "suspension suspended_from"),
        ({"xml_check": "no", "pd_xml": OWN_PD, "city": "Bonn"}, "xml_check=no city"),
        ({"xml_check": "no", "pd_xml": OWN_PD, "xml_prefixes": "yes"}, "xml_check=no xml_prefixes"),
    ],
)
def test_a_contradiction_gets_one_line_that_names_both(settings, names):
    with pytest.raises(ProfileError) as refusal:
        insured(**settings)
    assert all(name in str(refusal.value) for name in names.split()) and "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    "content", [OLD_PD.encode("utf-16"), b"\xef\xbb\xbf <a>\r\n\xfc\x1a", b"\0\xff", b"", b"<!DOCTYPE a><a/>"]
)
def test_unchecked_bytes_and_files_arrive_byte_for_byte(content, tmp_path):
    assert held(Card.new("egk", gvd_xml=content, xml_check=False)).protected == content
    (tmp_path / "pd.xml").write_bytes(content)
    (tmp_path / "data.toml").write_text('pd_xml = "pd.xml"')
    invoke("new", "egk", tmp_path / "card", "--data", tmp_path / "data.toml", "--set", "xml_check=no")
    assert invoke("show", tmp_path / "card", "EF.PD", "--decode", "-o", "-").output == content
    assert "EF.PD" in invoke("show", tmp_path / "card").stdout


@pytest.mark.parametrize(
    ("text", "content"),
    [
        (" <a>ü\r\n</b> \n", b" <a>\xc3\xbc\r\n</b> \n"),
        ("<?xml version='1.0' encoding='ISO-8859-15'?><a>€", b"<?xml version='1.0' encoding='ISO-8859-15'?><a>\xa4"),
        ("<?xml encoding='none'?>ü", b"<?xml encoding='none'?>\xc3\xbc"),
        (b"<a>\xfc".decode(errors="surrogateescape"), b"<a>\xfc"),
    ],
)
def test_unchecked_text_arrives_in_the_encoding_that_it_declares(text, content):
    assert documents(pd_xml=text, xml_check=False)[0] == content


def test_what_cannot_arrive_unchanged_is_refused():
    with pytest.raises(ProfileError, match=r"^pd_xml cannot go on the card as it is"):
        insured(pd_xml="<?xml version='1.0' encoding='ISO-8859-15'?><a>ł</a>", xml_check=False)
    with pytest.raises(ProfileError, match=r"EF.VD take \d+ bytes .* shorten vd_xml$"):
        Card.new("egk", vd_xml=os.urandom(70000), xml_check=False)


def test_certificates_and_status_follow_an_unchecked_document_as_far_as_it_can_be_read():
    old = insured(pd_xml=OLD_PD.replace("B987654320", "?"), xml_check=False)
    assert (old.value("last_name"), old.value("kvnr")) == ("Groß & Klein", "X123456788")
    assert old.status_vd()[15:20].hex() == "0050010000"
    assert insured(pd_xml="<broken", xml_check=False).value("last_name") == "Mustermann"


@pytest.mark.parametrize("profile", ["egk", "egk-g1"])
def test_the_reader_tells_empty_protected_data_from_refused_ones(profile):
    card = fresh(profile, vsd="5.3")
    assert read_insured_data(Connection(card)).protected is None
    assert (held(card).protected, held(card).find("Geschlecht"), held(card).find("WOP")) == (b"", None, "38")


def test_empty_protected_data_are_damage_on_a_card_with_full_data():
    card = fresh("egk")
    card.system.find("EF.GVD", TransparentFile).body = b""
    with pytest.raises(terminal.TerminalError, match=r"EF.GVD is cut short"):
        held(card)


@pytest.mark.parametrize("vsd", ["5.3", "private"])
def test_an_update_keeps_the_edition(vsd):
    channel = terminal.open_admin_channel(Connection(fresh("egk", vsd=vsd)), "VSD")
    update_insured_data(channel, last_name="Neu")
    data = read_insured_data(channel)
    assert data.find("Nachname") == "Neu"
    for xml in three(data):
        schema(vsd).assertValid(etree.fromstring(xml))


def test_an_update_can_shorten_the_data():
    short, channel = held(fresh("egk", vsd="5.3")), terminal.open_admin_channel(Connection(fresh("egk")), "VSD")
    update_insured_data(channel, vsd="5.3", pd_xml=short.personal, vd_xml=short.general)
    data = read_insured_data(channel)
    assert (data.personal, data.general, data.protected) == (short.personal, short.general, b"")


@pytest.mark.parametrize(("vsd", "version"), [("5.3", "5.3.0"), ("private", "1.0.0")])
def test_show_names_the_version(vsd, version, tmp_path):
    fresh("egk", vsd=vsd).save(tmp_path / "card")
    assert not re.search("undecodable", invoke("show", tmp_path / "card").stdout)
    decoded = json.loads(invoke("show", tmp_path / "card", "EF.VD", "--json").stdout)["decoded"]
    assert decoded["fields"]["CDM_VERSION"] == version
