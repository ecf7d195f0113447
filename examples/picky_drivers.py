"""Add drivers who refuse far pickups, and see what that costs.

Run this file. Or, from its folder: ridehail-env evaluate --task streets --model none,picky_drivers:PickyDrivers
"""

import numpy as np

from ridehail_agents import evaluate
from ridehail_env.streets.models import Assignments


class PickyDrivers:
    """Each driver has a limit between 0.3 and 1.2 km, and declines a pickup that is farther away.

    The limits are an assumption. The dispatcher does not know them.
    """

    def accepts(self, assignments: Assignments) -> np.ndarray:
        limit_km = 0.3 + 0.9 * assignments.draw  # A driver keeps the same draw all day.
        return np.asarray(assignments.pickup_km <= limit_km)


if __name__ == "__main__":
    runs = evaluate(agents="batch", task="streets", hours=(8, 9), warm_up=15, model=[None, [PickyDrivers]])
    print(runs.groupby("model", sort=False)[["served", "rsr", "mean_wait_minutes"]].mean().round(2))
