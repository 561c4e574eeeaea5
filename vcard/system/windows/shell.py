"""Lines to paste into PowerShell."""

import re
from collections.abc import Iterable

_PLAIN = re.compile(r"(?!-[^-].*[.:])[\w:=/\\.+-]+")  # PowerShell would split -Dmaven.test at the dot.
_QUOTES = re.compile("['‘’‚‛]")  # PowerShell takes the typographic ones as quotes too.


def assignment(name: str, value: str) -> str:
    """The line that sets an environment variable."""
    return f"$env:{name} = {_quoted(value)}"


def as_typed(words: Iterable[str]) -> str:
    """The line that runs a command."""
    return " ".join(word if _PLAIN.fullmatch(word) else _quoted(word) for word in words)


def _quoted(word: str) -> str:
    return "'" + _QUOTES.sub(r"\g<0>\g<0>", word) + "'"
