"""What the fuzzer needs to know of its subject."""

from collections.abc import Callable, Iterable
from typing import NamedTuple


class Target(NamedTuple):
    run: Callable[[bytes], None]  # returns for any input, or has found something
    seeds: Callable[[], Iterable[bytes]]
    inputs: int  # in a full run
    mutate: Callable | None = None  # takes an input and a random.Random, and keeps the input's syntax
