"""The card operating system: bytes in, bytes out."""
