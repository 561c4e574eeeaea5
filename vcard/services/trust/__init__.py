"""The trust list and the OCSP responder of the test PKI (see docs/guides/trust.md)."""
