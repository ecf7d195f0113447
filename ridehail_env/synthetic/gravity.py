"""Where trips go at each hour: a gravity model whose pulls change through the day.

A pull is a term in the logarithm of a share of the trips. One that changes is given at a few times of day, the knots,
and is interpolated between them.
"""

from dataclasses import dataclass

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.scenario import SATURDAY

KNOT_HOURS = (1, 5, 8, 12, 17, 21)
KNOTS = 2 * len(KNOT_HOURS)  # First come a weekday's knots, and then a weekend day's.
KNOT_KM = (0.5, 1, 1.5, 2.2, 3.2, 4.5, 7, 10, 15, 22, 35)


@dataclass(frozen=True)
class Flows:
    """The logarithm of a pair of places' share of an hour's trips is, up to a constant,

    pickup[origin] + dropoff[destination] + decay(km)
    + leaving[origin's district](hour) + arriving[destination's district](hour) + reach(hour) * log(km).
    """

    pickup: FloatArray  # (places,)
    dropoff: FloatArray  # (places,)
    decay: FloatArray  # at each of KNOT_KM
    leaving: FloatArray  # (districts, KNOTS)
    arriving: FloatArray  # (districts, KNOTS)
    reach: FloatArray  # (KNOTS,)


class Gravity:
    """`Flows` laid over places that are `km` apart."""

    def __init__(self, flows: Flows, district: IntArray, km: FloatArray) -> None:
        self.flows = flows
        self.district = district
        self.log_km = np.log(km)
        # (places, places) the part of the logarithm that is the same at every hour
        self.steady = flows.pickup[:, None] + flows.dropoff + np.interp(self.log_km, np.log(KNOT_KM), flows.decay)

    def weights(
        self, knots: FloatArray, leaving: FloatArray | float = 0, arriving: FloatArray | float = 0
    ) -> tuple[FloatArray, float]:
        """(places, places) weights, scaled so that the largest is 1, and the logarithm of the divisor.

        `knots` is a row of `knot_weights`; `leaving` and `arriving` are extra pulls on each place.
        """
        flows = self.flows
        weights = self.log_km * (flows.reach * knots).sum()
        weights += self.steady
        weights += ((flows.leaving * knots).sum(axis=1)[self.district] + leaving)[:, None]
        weights += (flows.arriving * knots).sum(axis=1)[self.district] + arriving
        top = weights.max()
        weights -= top
        return np.exp(weights, out=weights), top


def knot_weights() -> FloatArray:
    """(7, 24, KNOTS) how much each knot counts in each hour of the week."""
    hours = [24 * day + hour for day in range(7) for hour in KNOT_HOURS]
    knots = [knot + len(KNOT_HOURS) * (day >= SATURDAY) for day in range(7) for knot in range(len(KNOT_HOURS))]
    columns = [np.interp(np.arange(168) + 0.5, hours, np.equal(knots, knot), period=168) for knot in range(KNOTS)]
    return np.stack(columns, axis=1).reshape(7, 24, KNOTS)
