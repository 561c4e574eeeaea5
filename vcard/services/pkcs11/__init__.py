"""The cards as PKCS#11 tokens: a PC/SC client that serves p11-kit's remote protocol."""
