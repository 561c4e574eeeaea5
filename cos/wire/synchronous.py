"""The answer to reset of a memory card, which is the first four bytes of its memory [ISO/IEC 7816-10].

PC/SC knows only the ATRs of processor cards, so a reader shows those bytes as the historical bytes of a T=0 card.
"""

HEADER_SIZE = 4
_PREFIX = bytes.fromhex("3B04")


def shown_atr(memory: bytes) -> bytes:
    """Return the ATR that PC/SC shows for a card with this memory."""
    return _PREFIX + memory[:HEADER_SIZE]


def memory_header(atr: bytes) -> bytes | None:
    """Return the card's own four bytes, or None if this is the ATR of a processor card."""
    return atr[len(_PREFIX) :] if atr.startswith(_PREFIX) and len(atr) == len(_PREFIX) + HEADER_SIZE else None
