"""Reads gematik's card images, the XML descriptions of its test cards (see docs/guides/images.md)."""

from vcard.storage.image.card import Imported, read_image

__all__ = ["Imported", "read_image"]
