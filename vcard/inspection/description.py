"""A card as JSON values. It follows each object's stored attributes, and so knows any dialect's kinds."""

from dataclasses import fields
from typing import Any

from cos.crypto.elc import ElcPrivateKey
from cos.crypto.rsa import RsaPrivateKey
from cos.model import codec
from cos.model.files import MemoryChip, TransparentFile
from cos.model.objects import CardObject, Folder
from vcard.card import Card
from vcard.inspection.contents import decode_content

Description = dict[str, Any]


def describe_card(card: Card) -> Description:
    """The card's attributes as its card file has them, plus its `secrets`. `describe` gives the `root`."""
    system = card.system
    settings = {each.name: codec.encode(getattr(system, each.name)) for each in fields(system) if each.name != "root"}
    return {**settings, "secrets": card.secrets(), "root": describe(system.root)}


def describe(subject: CardObject) -> Description:
    """An object as a card file has it, plus its path and decoded content. A private key shows only its public half."""
    description: Description = {"name": subject.name, "kind": subject.kind, "path": subject.path}
    description |= codec.encode_attributes(subject, without="children")
    for name, value in vars(subject).items():
        if isinstance(value, RsaPrivateKey | ElcPrivateKey):
            description[name] = codec.encode(value.public)
    if isinstance(subject, Folder):
        description["children"] = [describe(child) for child in subject.children]
    if isinstance(subject, TransparentFile | MemoryChip) and (content := decode_content(subject)):
        description["decoded"] = {"type": content.type, "fields": content.fields}
    return description
