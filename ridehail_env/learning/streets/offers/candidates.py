"""The few targets among which an idle vehicle chooses."""

import math

import numpy as np

from ridehail_env.plumbing.arrays import BoolArray, IntArray, inner, kernel
from ridehail_env.streets.dispatch.features import NEAR_DEMAND, NEAR_SUPPLY, Scene
from ridehail_env.streets.legs import Lattice, as_place, target_at
from ridehail_env.streets.state import Table

REACHES = (4, 10, 20, 50, 160)  # Each candidate but the first lies in one of so many nearest regions.
CANDIDATES = 1 + len(REACHES)
DRAWS = 2  # regions for each candidate, of which the one that is shortest of vehicles is taken


@kernel
def draw_candidates(
    vehicles: Table, idle: BoolArray, epoch: int, hubs: IntArray, nearest: IntArray, scene: Scene, lattice: Lattice
) -> IntArray:
    """(vehicles, CANDIDATES) targets, or -1. The first stops a moving vehicle, and the others are regions' `hubs`.

    `nearest[region]` has all regions, the nearest first. The draws depend only on the epoch and the vehicle.
    """
    shortage = np.empty(len(hubs))
    for region in range(len(hubs)):
        shortage[region] = 2 * scene.regions[region, NEAR_DEMAND] - math.log(scene.regions[region, NEAR_SUPPLY] + 1)
    targets = np.full((len(vehicles), CANDIDATES), -1, np.int32)
    for number in range(len(vehicles)):
        if not idle[number]:
            continue
        here = target_at(lattice, as_place(vehicles[number].place))
        heading = vehicles[number].target if vehicles[number].target >= 0 else here
        if heading != here:
            targets[number, 0] = here
        around = nearest[scene.region_of[here]]
        for each in range(1, CANDIDATES):
            best = -1
            for draw in range(DRAWS):
                key = ((epoch * 1_000_003 + number) * CANDIDATES + each) * DRAWS + draw
                region = around[_scrambled(key) % min(REACHES[each - 1], len(around))]
                if best < 0 or shortage[region] > shortage[best]:
                    best = region
            if hubs[best] != heading:
                targets[number, each] = hubs[best]
    return targets


@inner
def _scrambled(key: int) -> int:
    """A number from 0 that looks random, by the last steps of the generator SplitMix64."""
    bits = np.uint64(key)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits >> np.uint64(33))  # type: ignore[return-value]
