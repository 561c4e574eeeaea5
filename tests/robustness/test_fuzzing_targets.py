"""The fuzzer runs outside CI, so this keeps its targets working: each takes some seeds, as they are and changed."""

from contextlib import suppress
from random import Random

import pytest

from tests.robustness.fuzzing.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_finds_nothing_near_its_seeds(name):
    target, chance = TARGETS[name], Random(1)
    seeds = list(target.seeds())
    assert len(seeds) >= 4
    for seed in seeds[:: len(seeds) // 20 + 1]:
        target.run(seed)
        changed = seed[:-1]
        if target.mutate:
            with suppress(ValueError):  # As for the fuzzer: this part of the seed has no syntax to keep.
                changed = target.mutate(seed, chance)
        target.run(changed)
