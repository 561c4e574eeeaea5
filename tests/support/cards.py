"""Cards for tests, and a short way to talk to them."""

import os
from functools import cache

from cos.model import codec
from vcard import Card
from vcard.storage.cardfile import dumps, loads


@cache
def _personalised(profile, settings):
    return dumps(Card.new(profile, **dict(settings)).system)


def fresh(profile, *, contactless=False, random=os.urandom, **settings):
    """Return a card in its first state. Its keys are generated once a run: cards with equal settings are clones."""
    system = loads(_personalised(profile, tuple(sorted(settings.items()))), profile)
    return Card(system, contactless=contactless, random=random)


def send(card, *parts):
    """Send one APDU, given in pieces of hex or bytes, and return the response in upper-case hex."""
    apdu = b"".join(bytes.fromhex(part) if isinstance(part, str) else part for part in parts)
    return card.transmit(apdu).hex().upper()


def ok(card, *parts):
    """Send an APDU that must succeed, and return its data."""
    response = send(card, *parts)
    assert response[-4:] == "9000", f"{parts} answered {response}"
    return bytes.fromhex(response[:-4])


def pin_block(digits):
    return f"2{len(digits):X}{digits}".ljust(16, "F")


def stored(card):
    """Return all the card's persistent state, for comparing."""
    return codec.encode(card.system)
