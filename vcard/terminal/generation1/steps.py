"""The commands that the RSA procedures are made of [HPC and SMC Part 3, tables 25 to 50]."""

from dataclasses import dataclass

from cos.crypto.mutual import ICCSN8_SIZE
from cos.crypto.rsa_authentication import CHALLENGE_SIZE
from cos.terminal.connection import Connection
from cos.terminal.errors import hint
from cos.wire.apdu import WILDCARD_SHORT, Command
from cos.wire.status import SW

# Algorithm identifiers
BY_ROLE = b"\x00"
FOR_SECURE_MESSAGING = b"\x54"
FOR_TRUSTED_CHANNEL = b"\x74"
FOR_INTRODUCTION = b"\x94"

_NOT_AUTHORISED = "verify the SMC-B's PIN, or authorise the SMC-A with a card of its own role"


@dataclass(frozen=True)
class Party:
    """A card with the name (CHR) and the reference of the key that it takes part with."""

    card: Connection
    name: bytes
    key: int

    def choose_own_key(self, algorithm: bytes) -> None:
        self.card.set_environment(0x41, 0xA4, {0x84: self.key.to_bytes(), 0x80: algorithm})

    def choose_peer(self, name: bytes, algorithm: bytes) -> None:
        self.card.set_environment(0x81, 0xA4, {0x83: name, 0x80: algorithm})

    def token(self) -> bytes:
        """Return a fresh challenge and the card's ICCSN8, with which its name ends."""
        return self.card.get_challenge(CHALLENGE_SIZE) + self.name[-ICCSN8_SIZE:]

    def prove(self, token: bytes) -> bytes:
        with (
            hint(SW.SECURITY_STATUS_NOT_SATISFIED, _NOT_AUTHORISED),
            hint(SW.WRONG_DATA, "a card cannot authenticate to itself; give the two different ICCSNs"),
        ):
            return self.card.send(Command(0x00, 0x88, 0x00, 0x00, token, WILDCARD_SHORT))

    def check(self, proof: bytes) -> None:
        self.card.send(Command(0x00, 0x82, 0x00, 0x00, proof))

    def prove_to(self, verifier: "Party") -> None:
        verifier.check(self.prove(verifier.token()))
