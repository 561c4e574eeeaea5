"""Card-verifiable certificates of the health cards [gemSpec_COS 7]."""

from abc import ABC, abstractmethod
from typing import Self

from cos.wire import tlv

CERTIFICATE_TAG = 0x7F21
CA_NAME_SIZE = 8
END_ENTITY_NAME_SIZE = 12


class Certificate(ABC):
    """A CV certificate. A card's file holds it as data object 7F21; PSO VERIFY CERTIFICATE takes only the value.

    Parsing raises TlvError for a wrong structure and CryptoError for wrong content.
    """

    @classmethod
    @abstractmethod
    def parse_value(cls, value: bytes) -> Self: ...

    @property
    @abstractmethod
    def value(self) -> bytes: ...

    @classmethod
    def parse(cls, encoded: bytes) -> Self:
        """Read a certificate with its outer tag."""
        return cls.parse_value(tlv.unwrap(encoded, CERTIFICATE_TAG))

    def encode(self) -> bytes:
        """Return the certificate as a card's file holds it."""
        return tlv.encode(CERTIFICATE_TAG, self.value)
