"""Where the vehicles stand when a day begins."""

from collections.abc import Sequence

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, frozen
from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number
from ridehail_env.plumbing.limits import MAX_FLEET
from ridehail_env.scenario import Scenario

Fleet = int | Sequence[int] | IntArray  # a size, or the vehicles in each zone
DEFAULT_FLEET = 10_000


def starting_fleet(history: Scenario, fleet: Fleet, placement: str = "demand") -> IntArray:
    """(zones,) vehicles. A size is spread in proportion to the history's pickups, or evenly.

    The odd vehicles go to the largest remainders, lower zones first. Without history the spread is even,
    since the only other guide would be the day ahead.
    """
    one_of("placement", placement, ["demand", "even"])
    zones = history.city.zones
    if np.ndim(fleet) > 0:
        given = np.asarray(fleet)
        if given.shape != (zones,) or given.dtype.kind not in "iu" or given.min() < 0:
            raise RideHailError(
                f"fleet must be a number of vehicles, or {zones} whole numbers of at least 0, one for each zone; "
                f"got {given.dtype} of shape {given.shape}."
            )
        whole_number("fleet", given.sum(), 0, MAX_FLEET)
        return frozen(given, np.int32)
    size = whole_number("fleet", fleet, 0, MAX_FLEET)
    weights = history.pickups if placement == "demand" and history.pickups.any() else np.ones(zones, np.int64)
    vehicles, remainder = np.divmod(weights * size, weights.sum())
    vehicles[np.argsort(-remainder, kind="stable")[: size - vehicles.sum()]] += 1
    return frozen(vehicles, np.int32)
