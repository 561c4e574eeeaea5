"""Figures with their targets, and timing that is fair to both sides of a ratio."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A measured value. Without a bound it is only reported."""

    name: str
    value: float
    unit: str
    detail: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def missed(self) -> bool:
        too_high = self.at_most is not None and self.value > self.at_most
        return too_high or (self.at_least is not None and self.value < self.at_least)

    @property
    def target(self) -> str:
        if self.at_most is not None:
            return f"at most {self.at_most:g}{self.unit}"
        return "" if self.at_least is None else f"at least {self.at_least:g}{self.unit}"


def ratio(
    name: str, seconds: float, baseline: float, *, at_most: float | None = None, at_least: float | None = None
) -> Figure:
    return Figure(name, seconds / baseline, "x", f"{duration(seconds)} / {duration(baseline)}", at_most, at_least)


def medians(*actions: Callable[[], object], rounds: int = 30, batch: int = 20) -> list[float]:
    """The median seconds a call of each action. They take turns, so that a busy moment hits all alike."""
    samples: list[list[float]] = [[] for _ in actions]
    for _ in range(rounds):
        for action, timings in zip(actions, samples, strict=True):
            for _ in range(batch):
                start = time.perf_counter()
                action()
                timings.append(time.perf_counter() - start)
    return [statistics.median(timings) for timings in samples]


def duration(seconds: float) -> str:
    return f"{seconds * 1e6:.1f} µs" if seconds < 1e-3 else f"{seconds * 1e3:.2f} ms"
