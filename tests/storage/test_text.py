import pytest

from vcard.errors import VcardError
from vcard.storage.text import decode, read_text

TEXT = "name = 'Müller €'\nend\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_and_line_ends(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding), "x") == TEXT


@pytest.mark.parametrize("saved_as", ["iso-8859-15", "utf-8", "utf-16"])
def test_xml_in_its_declared_encoding_or_saved_again_by_an_editor(saved_as):
    xml = '<?xml version="1.0" encoding="ISO-8859-15"?><a>Müller €</a>'
    assert decode(xml.encode(saved_as), "x") == xml


@pytest.mark.parametrize("start", ["", "<?xml version='1.0' encoding='no-such'?>", '<?xml encoding="zlib"?>'])
def test_a_code_page_is_not_guessed(start):
    with pytest.raises(VcardError, match=r"data.toml, line 2: byte FC is not UTF-8; save it as UTF-8"):
        decode(f"{start}\nMüller".encode("cp1252"), "data.toml")


def test_missing_and_oversized_files(tmp_path):
    path = tmp_path / "text"
    with pytest.raises(VcardError, match="No such file"):
        read_text(path)
    path.write_bytes(b"12345")
    assert read_text(path, limit=5) == "12345"
    with pytest.raises(VcardError, match="larger than 4 bytes"):
        read_text(path, limit=4)
