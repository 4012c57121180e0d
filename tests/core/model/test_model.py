"""Seeded histories that mix every feature, checked against a naive model after each step.

`MODEL_SEEDS=1000-1999 pytest tests/core/model` is the long mode. A failure prints the steps that led to it.
"""

import os
import random
from contextlib import closing

import pytest

from tests.core.model.operations import World

FIRST, _, LAST = os.environ.get("MODEL_SEEDS", "1-6").partition("-")
STEPS = int(os.environ.get("MODEL_STEPS", "40"))


@pytest.mark.parametrize("seed", range(int(FIRST), int(LAST or FIRST) + 1))
def test_the_ledger_agrees_with_the_model(engine, new_location, tmp_path, seed):
    with closing(World(random.Random(f"{engine} {seed}"), new_location, tmp_path)) as world:
        try:
            for _ in range(STEPS):
                world.step()
            world.package(world.sdk)
        finally:
            print(*world.steps, sep="\n")
