"""The display's texts [SICCT 5.5.10.18 to 5.5.10.20, 5.6.1, 7.2]."""

import re
from dataclasses import dataclass

from cos.wire import tlv
from cos.wire.status import Refusal
from vcard.terminal.sicct.wire import PROMPT_SEPARATOR, Status, decode_text

COLUMNS, LINES = 32, 4
CHARACTER_SETS = {0x00: None, 0x01: "latin-1", 0x20: "utf-8"}

_SURE_MESSAGE, _SURE_PROMPT = 48, 10  # the lengths that every terminal can show
_LONGEST_LABEL = 127


@dataclass(frozen=True)
class Text:
    message: str
    prompt: str | None = None
    is_legible: bool = True  # the display has its character set

    def __str__(self) -> str:
        return self.message if self.prompt is None else f"{self.message}\n{self.prompt}"

    @property
    def with_prompt(self) -> str:
        return f"{self.message}\n{'INPUT: ' if self.prompt is None else self.prompt}"

    @property
    def is_long(self) -> bool:
        return len(self.message.replace("\n", "")) > _SURE_MESSAGE or len(self.prompt or "") > _SURE_PROMPT


INSERT_CARD = Text("Bitte Karte einführen")
REMOVE_CARD = Text("Bitte Karte entnehmen")
ENTER_PIN = Text("Bitte Geheimzahl eingeben")
SUCCESS = Text("Aktion erfolgreich")
WRONG_PIN = Text("Geheimzahl falsch/gesperrt")
ENTER_NEW_PIN = Text("Neue Geheimzahl eingeben")
REPEAT = Text("Eingabe wiederholen")
PINS_DIFFER = Text("Geheimzahl nicht gleich. Abbruch")
CONFIRM = Text("Bitte Eingabe bestätigen")
ENTER_DATA = Text("Bitte Dateneingabe")
ABORT = Text("Abbruch")


def parse_label(value: bytes) -> Text:
    """Parse an application label (APPL DO): a text in the display's default character set."""
    if len(value) > _LONGEST_LABEL:
        raise Refusal(Status.INVALID_OBJECT, f"a text in data object 50 has at most {_LONGEST_LABEL} bytes")
    return _laid_out(decode_text(value))


def parse_message(value: bytes) -> Text:
    """Parse a message to be displayed (SMTBD DO): a character set and a text."""
    if not value:
        return Text("")
    character_set, content = tlv.sequence(value, 0x85, 0x04)
    if len(character_set) != 1:
        raise Refusal(Status.INVALID_OBJECT, "a character set is one byte")
    if character_set[0] not in CHARACTER_SETS:
        return Text("", is_legible=False)
    encoding = CHARACTER_SETS[character_set[0]]
    return _laid_out(content.decode(encoding, "replace").replace("\ufffd", " ") if encoding else decode_text(content))


def _laid_out(raw: str) -> Text:
    """Split a text into message and prompt, and remove its control characters.

    The bell (07) and the optional line break (0B) are dropped: there is no sound, and the lines are long enough.
    """
    lines = re.sub("\r\n|\n\r|\r", "\n", re.sub("[\x07\x0b]", "", raw))
    message, *rest = (
        "".join(each if each.isprintable() or each == "\n" else " " for each in part)
        for part in lines.split(PROMPT_SEPARATOR)
    )
    if sum(map(len, (message, *rest))) > COLUMNS * LINES:
        raise Refusal(Status.INVALID_OBJECT, f"the display holds {COLUMNS * LINES} characters")
    return Text(message, "".join(rest) if rest else None)
