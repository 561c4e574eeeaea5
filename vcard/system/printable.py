"""Keeps text from a card or a file from steering the terminal."""


def printable(text: str) -> str:
    """Return the text with control characters spelled out."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
