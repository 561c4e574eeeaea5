"""What this card accepts, although another conforming card may refuse it."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Caution:
    """A use of the card that another conforming card may refuse.

    Declare each as a constant of the module that raises it. That is where the manual and `--allow` find it.
    """

    name: str  # stays the same from release to release
    clause: str
    advice: str  # what to send instead
    dialects: tuple[str, ...] = ()  # those that the clause binds, if the handler also serves others

    def __str__(self) -> str:
        return f"{self.name} [{self.clause}]: {self.advice}"


def cos_caution(name: str, clause: str, advice: str) -> Caution:
    """Declare a caution of gemSpec_COS. Generation 1 follows that too, where its own documents are silent."""
    return Caution(name, clause, advice, ("health", "health-g1"))


def g2_caution(name: str, clause: str, advice: str) -> Caution:
    """Declare a caution for generation 2 only, since generation 1 has other Le fields, options and limits."""
    return Caution(name, clause, advice, ("health",))
