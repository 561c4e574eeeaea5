"""Card-verifiable certificates of the health cards [gemSpec_COS 7]."""

CERTIFICATE_TAG = 0x7F21
CA_NAME_SIZE = 8
END_ENTITY_NAME_SIZE = 12
