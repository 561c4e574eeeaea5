"""What this card accepts, although another conforming card may refuse it."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Caution:
    """Declare one as a constant of the module that raises it. That is where the manual and `--allow` find it."""

    name: str  # stays the same from release to release
    clause: str
    advice: str  # what to send instead
    dialects: tuple[str, ...] = ()  # those that the clause binds, if the handler also serves others

    def __str__(self) -> str:
        return f"{self.name} [{self.clause}]: {self.advice}"


def g2_caution(name: str, clause: str, advice: str) -> Caution:
    """Declare a caution of gemSpec_COS. Other dialects share its handlers, but not its clauses."""
    return Caution(name, clause, advice, ("health",))
