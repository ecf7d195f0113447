"""An upper bound on the reward of a day with one seat."""

import numpy as np

from ridehail_agents.streets.hindsight.one_seat.prices import Prices
from ridehail_agents.streets.hindsight.one_seat.rides import Rides, gaps_before
from ridehail_env.plumbing.arrays import FloatArray, kernel


def upper_bound(rides: Rides, prices: Prices, vehicles: int) -> float:
    """No dispatcher earns more, even one that knows the day and may move empty vehicles.

    The proof holds for any tariff and any resales that are not negative. Good prices only make the bound lower.
    Take any plan, and let H be `rides.longest_gap`.

    1. Charge each served ride, at the tariff, for its busy time and for the gap since its vehicle's last ride, but for
       at most H seconds of that gap. Charge a vehicle's first ride for H seconds; time before the start is free.
       With one seat no two of these intervals overlap in a vehicle, so all charges together are at most the price of
       the whole fleet's day.
    2. Let each ride sell its vehicle at its resale, and buy it from the ride before at that one's resale. A vehicle's
       first ride pays nothing. A ride is followed by at most one other, so purchases are at most sales.
    3. So the plan's reward is at most the price of the fleet's day, plus each served ride's profit: its reward and
       resale, less its charges and its purchase.
    4. Whatever the plan, a ride's busy time costs at least `least_for_rides`. Its gap and purchase cost at least
       `_cheapest_vehicles`, which tries every ride that could come before it, with the least gap that the drive and
       the promises allow, at the least rate that the gap can meet.
    5. Counting that greatest possible profit for every ride where it is positive, served or not, can only add.

    No detour is quicker than the direct way, and the fuel of moves only lowers a reward.
    """
    tariff = prices.tariff
    rate = tariff.cheapest_before_rides(rides)[1]
    resale = _highest_bids(rides, prices.cost, rate)
    charges = tariff.least_for_rides(rides) + _cheapest_vehicles(rides, resale, rate)
    profit = rides.table["reward"] + resale - charges
    by_prices = vehicles * tariff.total + float(profit.clip(min=0).sum())
    return min(by_prices, float(rides.table["reward"].sum()))


@kernel
def _highest_bids(rides: Rides, cost: FloatArray, rate: FloatArray) -> FloatArray:
    """Resales, of at least 0, at which no ride gets a vehicle below its `cost`. The fit saw only a few of the links."""
    resale = np.zeros(len(cost))
    room = np.empty(len(cost), np.int32)
    for after in range(len(cost)):
        gaps = gaps_before(rides, after, room)
        resales = resale[rides.first[after] :]
        for row in range(len(gaps)):
            resales[row] = max(resales[row], cost[after] - rate[after] * gaps[row])
    return resale


@kernel
def _cheapest_vehicles(rides: Rides, resale: FloatArray, rate: FloatArray) -> FloatArray:
    """For each ride, the least that it can pay for the gap before it, at its `rate`, and for the vehicle."""
    cost = np.empty(len(resale))
    room = np.empty(len(resale), np.int32)
    for after in range(len(resale)):
        gaps = gaps_before(rides, after, room)
        resales = resale[rides.first[after] :]
        least = rate[after] * rides.longest_gap
        for row in range(len(gaps)):
            least = min(least, resales[row] + rate[after] * gaps[row])
        cost[after] = least
    return cost
