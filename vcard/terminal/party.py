"""The commands that card-to-card authentication is made of, in both generations [gemSpec_COS 15.1 to 15.4]."""

from dataclasses import dataclass

from cos.crypto.mutual import ICCSN8_SIZE
from cos.terminal.connection import Connection
from cos.terminal.errors import hint
from cos.wire.apdu import WILDCARD_SHORT, Command
from cos.wire.status import SW

BY_ROLE = b"\x00"  # the algorithm that proves or checks a role, with RSA and ELC keys alike

_NOT_AUTHORISED = "verify the PIN of the SMC-B or HBA first, or authorise the SMC-A with a card of its own role"


@dataclass(frozen=True)
class Party:
    """A card and the key that it takes part with. `name` is the key's CHR, and ends in the card's ICCSN."""

    card: Connection
    name: bytes
    key: int

    def choose_own_key(self, algorithm: bytes) -> None:
        self.card.set_environment(0x41, 0xA4, {0x84: self.key.to_bytes(), 0x80: algorithm})

    def choose_peer(self, name: bytes, algorithm: bytes) -> None:
        self.card.set_environment(0x81, 0xA4, {0x83: name, 0x80: algorithm})

    def token(self, challenge_size: int) -> bytes:
        """Return a fresh challenge and the card's ICCSN8."""
        return self.card.get_challenge(challenge_size) + self.name[-ICCSN8_SIZE:]

    def prove(self, token: bytes) -> bytes:
        with (
            hint(SW.SECURITY_STATUS_NOT_SATISFIED, _NOT_AUTHORISED),
            hint(SW.WRONG_DATA, "a card cannot authenticate to itself; give the two different ICCSNs"),
        ):
            return self.card.send(Command(0x00, 0x88, 0x00, 0x00, token, WILDCARD_SHORT))

    def check(self, proof: bytes) -> None:
        self.card.send(Command(0x00, 0x82, 0x00, 0x00, proof))

    def prove_to(self, verifier: "Party", challenge_size: int) -> None:
        verifier.check(self.prove(verifier.token(challenge_size)))

    def prove_role(self, verifier: "Party", challenge_size: int) -> None:
        """Give the verifier's channel the rights in this party's certificate, which it has imported."""
        verifier.choose_peer(self.name, BY_ROLE)
        self.choose_own_key(BY_ROLE)
        self.prove_to(verifier, challenge_size)
