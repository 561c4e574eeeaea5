"""Introduction keys, which two generation 1 cards store to skip RSA next time [HPC and SMC Part 3, 5.9.3]."""

from dataclasses import dataclass

from cos.certificates import END_ENTITY_NAME_SIZE
from cos.model.access.conditions import Role
from cos.model.keys import SymmetricKey
from cos.model.objects import Address

_DES_INDEX = b"\x02"


def introduction_reference(peer_name: bytes) -> bytes:
    """Return the name of the keys shared with the holder of this CHR."""
    return _DES_INDEX + peer_name[1:]


@dataclass(eq=False, kw_only=True, repr=False)
class IntroductionKey(SymmetricKey):
    """The 3DES keys shared with one other card.

    `identifier` and the rules are those of the private key that negotiated them. `rights` is the other card's CHA.
    """

    kind = "introduction key"

    reference: bytes
    rights: Role

    def validate(self) -> None:
        super().validate()
        well_formed = len(self.reference) == END_ENTITY_NAME_SIZE and self.reference.startswith(_DES_INDEX)
        self.expect(well_formed, f"the reference has {END_ENTITY_NAME_SIZE} bytes, of which the first is 02")

    def addresses(self) -> list[Address]:
        return [("key", self.reference)]
