import io

import pytest

from vcard import VcardError
from vcard.cli.console.script import MAX_LINE, Control, from_arguments, from_stream, parse_line

SELECT = bytes([0x00, 0xA4, 0x04, 0x0C])
SCRIPT = "# Grüße\n00 A4 04 0C\n\nRESET // again\n00a4040c"


class Trickle(io.BytesIO):
    """A pipe that delivers one byte at a time."""

    def read1(self, size=-1):
        return self.read(1)


@pytest.mark.parametrize(
    "line",
    [
        "00A4040C",
        " 00 a4\t04 0c ",
        "00:A4:04:0C",
        "00-A4-04-0C",
        "0x00A4040C",
        "0x00, 0XA4, 0x4, 0xc,",
        "0x000xA40x040x0C",
        "00A4 040C # SELECT 3F00",
        "00A4040C// SELECT",
        "\ufeff00\u00a0A4040C\x1a",
    ],
)
def test_spellings(line):
    assert parse_line(line, "here") == SELECT


@pytest.mark.parametrize(
    "line", ["00A4040", "0 A4 4 0C", "00A4O40C", "0x", "00A4040C; 00B00000", "---", "٠٠A4", "0xG1"]
)
def test_what_is_not_clearly_hex_is_refused(line):
    with pytest.raises(VcardError, match=r"^here: "):
        parse_line(line, "here")


def test_an_error_does_not_repeat_a_pin():
    with pytest.raises(VcardError) as error:
        parse_line("002000010826739184FFFFFFF", "here")
    assert "7391" not in str(error.value)


@pytest.mark.parametrize("stream", [io.BytesIO, Trickle])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(encoding, end, stream):
    assert list(from_stream(stream(SCRIPT.replace("\n", end).encode(encoding)))) == [SELECT, Control.RESET, SELECT]
    with pytest.raises(VcardError, match=r"^line 6: 'z'"):
        list(from_stream(stream(f"{SCRIPT}\nzz".replace("\n", end).encode(encoding))))


def test_an_endless_line_is_refused():
    with pytest.raises(VcardError, match="longer than"):
        list(from_stream(io.BytesIO(b"0" * (MAX_LINE + 1))))


def test_arguments():
    assert from_arguments(["00A4040C", "reset", "00A4040C\r\n# none\r\n00"]) == [SELECT, Control.RESET, SELECT, b"\0"]
    assert from_arguments(["00", "A4", "04", "0C"]) == [SELECT]
