"""Lines to paste into a POSIX shell."""

import shlex
from collections.abc import Iterable

_ESCAPES = {"\n": r"\n", "\t": r"\t", "\\": r"\\", "'": r"\'"}


def assignment(name: str, value: str) -> str:
    """The line that sets an environment variable."""
    return f"export {name}={shlex.quote(value)}"


def as_typed(words: Iterable[str]) -> str:
    """Quote the words as one line. A word with a line break or the like is escaped within $'…'."""
    return " ".join(shlex.quote(word) if word.isprintable() else f"$'{''.join(map(_escaped, word))}'" for word in words)


def _escaped(letter: str) -> str:
    if letter in _ESCAPES:
        return _ESCAPES[letter]
    return (
        letter if letter.isprintable() else "".join(f"\\{byte:03o}" for byte in letter.encode(errors="surrogateescape"))
    )
