"""The fuzzer runs outside CI, so this keeps its targets working: each takes some seeds, as they are and changed."""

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
        target.run(target.mutate(seed, chance) if target.mutate else seed[:-1])
