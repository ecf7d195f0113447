"""Tiny cities for the learners' tests."""

import numpy as np

from support.helpers import scenario_of

EPOCHS = 24


def trap(days=5):
    """Zones 0 and 1 trade short trips all day. Each zone's first request leads to zone 2, where nobody calls.

    Greedy dispatch serves that one first, and soon has its whole fleet stranded. Zone 3 is never used.
    """
    travel = [[1, 1, 2, 3], [1, 1, 2, 3], [2, 2, 1, 3], [3, 3, 3, 1]]

    def day(rng):
        trips = [(0, 2), (1, 2), (0, 1), (1, 0)]
        counts = np.column_stack([np.ones((EPOCHS, 2), int), rng.integers(3, 7, (EPOCHS, 2))])
        return [(epoch, *trip) for epoch in range(EPOCHS) for trip in np.repeat(trips, counts[epoch], axis=0)]

    return scenario_of(travel, [day(np.random.default_rng(seed)) for seed in range(days)], EPOCHS)


def one_way(days=5):
    """Every trip goes from zone 0 to zone 1, so a vehicle serves again only if it is sent back empty."""
    rows = [(epoch, 0, 1) for epoch in range(EPOCHS) for _ in range(5)]
    return scenario_of([[1, 1], [1, 1]], [rows] * days, EPOCHS)


QUICK = {"fleet": 8, "steps": 400, "settings": {"envs": 4, "n_steps": EPOCHS, "batch_size": 48}}
