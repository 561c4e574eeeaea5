"""What a service tells its observers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cos.engine import Caution


@dataclass(frozen=True)
class Event:
    """Something other than a card's exchange: a request and its answer, say. Its maker has masked all PINs."""

    source: str
    kind: str
    text: str  # for people: a title, then indented lines
    details: Mapping[str, object] = field(default_factory=dict)  # the same as JSON values
    cautions: tuple[Caution, ...] = ()
