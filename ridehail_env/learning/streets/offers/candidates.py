"""The few targets among which an idle vehicle chooses."""

import math

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, inner, kernel
from ridehail_env.streets.batteries import has_range_for_move
from ridehail_env.streets.dispatch.features import NEAR_DEMAND, NEAR_SUPPLY, Scene
from ridehail_env.streets.legs import Ways, as_place, target_at
from ridehail_env.streets.state import Table, is_idle

REACHES = (4, 10, 20, 50, 160)  # Each candidate but the first lies in one of so many nearest regions.
CANDIDATES = 1 + len(REACHES)
DRAWS = 2  # regions for each candidate, of which the one that is shortest of vehicles is taken


@kernel
def draw_candidates(
    vehicles: Table, chargers: Table, epoch: int, hubs: IntArray, nearest: IntArray, scene: Scene, ways: Ways
) -> IntArray:
    """(vehicles, CANDIDATES) targets, or -1. The first stops a moving vehicle, and the others are regions' `hubs`.

    `nearest[region]` has all regions, the nearest first. The draws depend only on the epoch and the vehicle.
    """
    shortage = np.empty(len(hubs))  # of vehicles
    for region in range(len(hubs)):
        shortage[region] = 2 * scene.regions[region, NEAR_DEMAND] - math.log(scene.regions[region, NEAR_SUPPLY] + 1)
    targets = np.full((len(vehicles), CANDIDATES), -1, np.int32)
    for number in range(len(vehicles)):
        vehicle = vehicles[number]
        if not is_idle(vehicle, scene.now):
            continue
        here = target_at(ways.lattice, as_place(vehicle.place))
        heading = vehicle.target if vehicle.target >= 0 else here
        if heading != here and has_range_for_move(vehicle, as_place(ways.targets[here]), chargers, ways):
            targets[number, 0] = here
        around = nearest[scene.region_of[here]]
        for each in range(1, CANDIDATES):
            best = -1
            for draw in range(DRAWS):
                key = ((epoch * 1_000_003 + number) * CANDIDATES + each) * DRAWS + draw
                region = around[_scrambled(key) % min(REACHES[each - 1], len(around))]
                if best < 0 or shortage[region] > shortage[best]:
                    best = region
            hub = hubs[best]
            if hub != heading and has_range_for_move(vehicle, as_place(ways.targets[hub]), chargers, ways):
                targets[number, each] = hub
    return targets


@inner
def _scrambled(key: int) -> int:
    """A number from 0 that looks random, by the last steps of the generator SplitMix64."""
    bits = np.uint64(key)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits >> np.uint64(33))  # type: ignore[return-value]
