"""The trust list and the OCSP responder of the test PKI (see docs/trust.md)."""
