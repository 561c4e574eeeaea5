"""The insured person's data, read back with gzip and lxml and judged by gematik's schema."""

import gzip
import random
import re
import struct
from datetime import date

import pytest
from lxml import etree

from profiles.errors import ProfileError
from profiles.insured import InsuredData, InsuredSettings
from tests.support.cards import fresh, ok
from tests.support.shared import shared
from vcard import Card, terminal
from vcard.errors import VcardError

NAMESPACE = "http://ws.gematik.de/fa/vsdm/vsd/v5.2"
EVERY_OPTION = {
    "title": "Prof. Dr.",
    "name_prefix": "von",
    "name_addition": "Freifrau",
    "cover_end": "31.12.2030",
    "copay_exempt_until": date(2027, 12, 31),
    "special_group": 4,
    "dmp": "11",
    "insurance_type": "pensioner",
    "gender": "divers",
}
PREFIXED = {**EVERY_OPTION, "xml_prefixes": "yes"}
OWN_PD = f"""<?xml version="1.0" encoding="UTF-8"?>
<v:UC_PersoenlicheVersichertendatenXML xmlns:v="{NAMESPACE}" CDM_VERSION="5.2.0">
  <!-- a fictitious person -->
  <v:Versicherter>
    <v:Versicherten_ID>B987654320</v:Versicherten_ID>
    <v:Person>
      <v:Geburtsdatum>19500000</v:Geburtsdatum>
      <v:Vorname>Zoë</v:Vorname>
      <v:Nachname><![CDATA[Groß & Klein]]></v:Nachname>
      <v:Geschlecht>W</v:Geschlecht>
      <v:PostfachAdresse>
        <v:Ort>Łódź</v:Ort><v:Postfach>12</v:Postfach><v:Land><v:Wohnsitzlaendercode>PL</v:Wohnsitzlaendercode></v:Land>
      </v:PostfachAdresse>
    </v:Person>
  </v:Versicherter>
</v:UC_PersoenlicheVersichertendatenXML>"""


@pytest.fixture(scope="module")
def schema():
    return etree.XMLSchema(etree.parse(shared("schemas/Schema_VSD.xsd")))


def insured(**settings):
    return InsuredData(InsuredSettings.parse(settings, "egk"))


def unpacked(content):
    assert int.from_bytes(content[:2]) == len(content) - 2
    return gzip.decompress(content[2:])


def general_and_protected(content):
    first, last, copy_first, copy_last = struct.unpack(">4H", content[:8])
    assert (first, copy_first, copy_last) == (8, last + 1, len(content) - 1)
    return gzip.decompress(content[first : last + 1]), gzip.decompress(content[copy_first : copy_last + 1])


def documents(**settings):
    data = insured(**settings)
    general, copy = general_and_protected(data.vd(1250))
    assert copy == unpacked(data.gvd(600))
    return unpacked(data.pd(850)), general, copy


def text(xml, element):
    return etree.fromstring(xml).findtext(f".//{{{NAMESPACE}}}{element}")


@pytest.mark.parametrize(
    "settings", [{}, EVERY_OPTION, {"street": "", "house_number": ""}, {"pd_xml": OWN_PD}, PREFIXED]
)
def test_the_documents_are_valid(schema, settings):
    for xml in documents(**settings):
        assert xml.startswith(b'<?xml version="1.0" encoding="ISO-8859-15"')
        schema.assertValid(etree.fromstring(xml))


def test_the_options_arrive():
    personal, general, protected = documents(**EVERY_OPTION)
    assert [text(personal, name) for name in ("Titel", "Vorsatzwort", "Geschlecht")] == ["Prof. Dr.", "von", "D"]
    assert [text(general, name) for name in ("Beginn", "Ende", "Versichertenart")] == ["20200101", "20301231", "5"]
    assert [text(protected, name) for name in ("Status", "Gueltig_bis", "DMP_Kennzeichnung")] == ["1", "20271231", "11"]


def test_the_card_holds_them():
    card = fresh("egk", last_name="Müller", update_open="yes")
    ok(card, "00A4040C06D27600000102")
    assert b"<Nachname>M\xfcller</Nachname>" in unpacked(ok(card, "00B08100000000"))
    assert text(general_and_protected(ok(card, "00B08200000000"))[0], "Name") == "Fiktive Testkasse"
    assert re.fullmatch(rb"120\d{12}\x00\x50\x02\x00\x00\x00\x30\x00\x00\x04", ok(card, "00B08C0000"))


@pytest.mark.parametrize("name", ["Müller & <Söhne>", "O'Neil \"]]>", "Šťastný-Łęcka €", "Ğüneş 李 😀", "&amp;"])
def test_names_survive(name):
    assert text(documents(last_name=name)[0], "Nachname") == name


def test_the_encoding_is_latin_9_with_composed_accents():
    assert b"<Nachname>\xa6\xfc\xa4&#322;</Nachname>" in documents(last_name="Šu\u0308€ł")[0]


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        *((typed, "19800201") for typed in ("1980-02-01", "01.02.1980", "1.2.1980", 19800201, date(1980, 2, 1))),
        ("1. März 1980", "19800301"),
        ("Oct 1, 1980", "19801001"),
        ("00.00.1980", "19800000"),
        ("1980-02-00", "19800200"),
    ],
)
def test_birth_dates(typed, stored):
    assert text(documents(birth_date=typed)[0], "Geburtsdatum") == stored


@pytest.mark.parametrize("typed", ["01/02/1980", "1.2.80", "1 Foo 1980", "30.02.1980", "1980-00-05", "1980-13-00", ""])
def test_unclear_or_impossible_birth_dates_are_refused(typed):
    with pytest.raises(ProfileError, match="birth_date cannot be"):
        insured(birth_date=typed)


@pytest.mark.parametrize("typed", ["X110630769", "x11063076", "X 1106 3076 9"])  # that of gematik's test card
def test_the_kvnr_gets_its_check_digit(typed):
    assert insured(kvnr=typed).value("kvnr") == "X110630769"


def test_a_wrong_check_digit_is_refused_and_the_default_has_a_right_one():
    with pytest.raises(ProfileError, match="check digit should be 9"):
        insured(kvnr="X110630761")
    default = insured().value("kvnr")
    assert insured(kvnr=default[:9]).value("kvnr") == default


def test_own_documents_keep_their_values_and_get_no_defaults():
    data = insured(pd_xml=OWN_PD, first_name="Ann")
    personal = unpacked(data.pd(850))
    assert [text(personal, name) for name in ("Vorname", "Nachname", "Ort")] == ["Ann", "Groß & Klein", "Łódź"]
    assert text(personal, "StrassenAdresse") is None
    assert (data.value("kvnr"), data.value("last_name")) == ("B987654320", "Groß & Klein")


def prefixes(xml):
    return {etree.QName(element).localname: element.prefix for element in etree.fromstring(xml).iter()}


def test_generated_documents_have_prefixes_on_request():
    assert [set(prefixes(xml).values()) for xml in documents(**PREFIXED)] == [{"vsdp"}, {"vsda"}, {"vsdg"}]
    assert [set(prefixes(xml).values()) for xml in documents()] == [{None}] * 3


def test_an_own_document_keeps_its_prefix_unless_the_setting_is_given():
    assert set(prefixes(documents(pd_xml=OWN_PD, title="Dr.")[0]).values()) == {"v"}
    assert set(prefixes(documents(pd_xml=OWN_PD, xml_prefixes=False)[0]).values()) == {None}


def test_each_element_keeps_its_own_prefix(schema):
    mixed = OWN_PD.replace("<v:Vorname>Zoë</v:Vorname>", f'<Vorname xmlns="{NAMESPACE}">Zoë</Vorname>')
    mixed = mixed.replace("<v:Land>", f'<ö:Land xmlns:ö="{NAMESPACE}">').replace("</v:Land>", "</ö:Land>")
    personal = documents(pd_xml=mixed)[0]
    schema.assertValid(etree.fromstring(personal))
    assert [prefixes(personal)[name] for name in ("Vorname", "Nachname", "Land")] == [None, "v", "ö"]


def test_an_update_keeps_the_prefixes():
    egk = terminal.Connection(fresh("egk", xml_prefixes=True))
    terminal.update_insured_data(terminal.open_admin_channel(egk, "VSD"), city="Bonn")
    data = terminal.read_insured_data(egk)
    assert b"<vsdp:Ort>Bonn</vsdp:Ort>" in data.personal and data.find("Ort") == "Bonn"


@pytest.mark.parametrize("settings", [EVERY_OPTION, PREFIXED])
def test_generated_documents_read_back_unchanged(settings):
    generated = documents(**settings)
    own = dict(zip(("pd_xml", "vd_xml", "gvd_xml"), (xml.decode("iso-8859-15") for xml in generated), strict=True))
    assert documents(**own) == generated


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("19500000", "1950", "'1950' in Versicherter/Person/Geburtsdatum; give a date as YYYYMMDD"),
        ("Zoë", "Z" * 46, "in Versicherter/Person/Vorname; give 1 to 45 characters"),
        ("<v:Geschlecht>W</v:Geschlecht>", "", "lacks the element Versicherter/Person/Geschlecht"),
        ("<v:Postfach>12</v:Postfach>", "", "lacks the element Versicherter/Person/PostfachAdresse/Postfach"),
        ("<v:Person>", "<v:Person><v:Hobby/>", "unknown or repeated element 'Versicherter/Person/Hobby'"),
        ("<v:Person>", "<v:Person><v:Vorname>A</v:Vorname>", "repeated element 'Versicherter/Person/Vorname'"),
        ("<v:Person>", "<v:Person>stray", "text directly in Person"),
        ("</v:Person>", "", "not well-formed XML (mismatched tag: line 15"),
        ("<v:Geschlecht>W</v:Geschlecht>", f'<ł:Geschlecht xmlns:ł="{NAMESPACE}">W</ł:Geschlecht>', "prefix 'ł'"),
        ("v5.2", "v5.1", "has the root element"),
        (' CDM_VERSION="5.2.0"', "", "no valid CDM_VERSION"),
        ("?>", '?><!DOCTYPE x [<!ENTITY a "b">]>', "has a DOCTYPE"),
    ],
)
def test_faults_in_own_documents_are_named(old, new, message):
    with pytest.raises(ProfileError, match=f"^pd_xml .*{re.escape(message)}"):
        insured(pd_xml=OWN_PD.replace(old, new))


def test_oversized_data_name_the_longest_field():
    letters = random.Random(1)
    lengths = {"first_name": 45, "last_name": 45, "street": 46, "city": 40, "title": 20}
    settings = {name: "".join(chr(letters.randrange(0x4E00, 0x9F00)) for _ in range(n)) for name, n in lengths.items()}
    with pytest.raises(ProfileError, match=r"EF.PD take \d+ bytes compressed, but it holds 850; shorten street"):
        insured(**settings).pd(850)


def test_a_windows_letter_in_a_document_that_declares_another_encoding_is_refused():
    saved = OWN_PD.replace("UTF-8", "ISO-8859-15").replace("Łódź", "L\u2019Aquila").encode("cp1252")
    with pytest.raises(ProfileError, match=r"in Versicherter/Person/PostfachAdresse/Ort \(U\+0092 is no printable"):
        Card.new("egk", pd_xml=saved)


@pytest.mark.parametrize("path", ["~no-such-user/pd.xml", "pd\0.xml"])
def test_an_impossible_path_gets_a_message(path):
    with pytest.raises(VcardError, match="cannot read"):
        Card.new("egk", pd_xml=path)
