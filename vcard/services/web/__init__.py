"""The HTTP API of a running vcard and the page that uses it (see docs/guides/api.md and docs/guides/page.md)."""
