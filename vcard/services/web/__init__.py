"""The HTTP API of a running vcard (see docs/guides/api.md)."""
