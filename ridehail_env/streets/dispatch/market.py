"""Supply and demand around each region, as a day unfolds."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.city import DAY_SECONDS
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, inner, kernel
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.scenario import is_weekend
from ridehail_env.streets.dispatch import features
from ridehail_env.streets.dispatch.decision import Dispatch, checked_numbers
from ridehail_env.streets.dispatch.features import CITY_FEATURES, REGION_FEATURES, Scene, describe, supply_of
from ridehail_env.streets.dispatch.regions import PERIOD, PERIODS, Regions
from ridehail_env.streets.legs import Lattice, Ways, as_place, target_at
from ridehail_env.streets.routes import before_stop
from ridehail_env.streets.state import Table, is_idle

MEMORY_SECONDS = 600  # of the running means of requests and losses
SOON = 450  # seconds ahead at which expected demand is read
LATER = 2250  # and read again, for its trend

# The rows of `Tally.amounts`. All but the supply, which is in vehicles, are requests a minute.
SUPPLY = 0
ASKED = 1  # lately
LOST = 2  # lately
EXPECTED_SOON = 3
EXPECTED_LATER = 4
AMOUNTS = 5


class Tally(NamedTuple):
    """What the kernels of a `Market` read, and the amounts that they keep up to date."""

    amounts: FloatArray  # (AMOUNTS, regions)
    expected: FloatArray  # (periods, regions) by history. With no periods, the latest requests are expected to go on.
    clock: FloatArray
    region_of: IntArray  # (targets,)
    spread: FloatArray  # (2, regions, regions) as in `Regions`
    geography: FloatArray  # (regions, REGION_FEATURES) with only the columns that never change
    ride: float  # the seconds of a mean ride
    capacity: float  # the requests a minute that the fleet could carry, with one seat each


class Market:
    """One day's running view of the city. It knows history's demand, and today's requests so far.

    In each epoch, call `look` before assigning, `describe` as often as needed, and `settle` after assigning.

    Args:
        regions: what history says of the city.
        clock: the second of the day at each decision.
        vehicles: the size of the fleet.
        without: a history day that is being played, and whose demand must therefore not be known.
    """

    scene: Scene  # the city at the last `look`

    def __init__(self, regions: Regions, clock: FloatArray, vehicles: int, without: str | None = None) -> None:
        self._regions = regions
        self._clock = np.array(clock, np.float64)
        self._vehicles = vehicles
        self._without = without
        self._tally: Tally | None = None  # It is made once the weekday is known.

    def look(self, dispatch: Dispatch) -> None:
        """Take in this epoch's requests, and note the city as it stands before they are assigned."""
        regions = self._regions
        if self._tally is None:
            self._tally = self._first_tally(dispatch)
        by_region, city, home, weight = _survey(
            *dispatch.tables, dispatch.epoch, dispatch.now, self._tally, dispatch.travel.ways
        )
        self.scene = Scene(
            regions=by_region,
            city=city,
            region_of=regions.of_target,
            catchment=regions.catchment,
            near=regions.near,
            wide=regions.wide,
            home=home,
            weight=weight,
            now=dispatch.now,
            ride=regions.mean_seconds,
            plenty=float(min(max(dispatch.rules.max_delay, 60), 900)),
        )

    def describe(
        self,
        dispatch: Dispatch,
        vehicles: ArrayLike,
        requests: ArrayLike | None = None,
        targets: ArrayLike | None = None,
    ) -> tuple[FloatArray, IntArray]:
        """The features of these vehicles' plans, and the region where each ends.

        The plans are as they stand, or with a slot of `requests` added to each. An idle vehicle heads for its entry of
        `targets`; by default, for the target that it has or has just been given.
        """
        tables = dispatch.tables
        numbers = checked_numbers("vehicle", vehicles, min(len(tables.vehicles), len(self.scene.home)))
        slots = np.full(len(numbers), -1)
        if requests is not None:
            slots = checked_numbers("request", requests, len(tables.requests), least=-1)
        if targets is None:
            targets = np.where(dispatch.move < 0, tables.vehicles["target"], dispatch.move)[numbers]
        heading = checked_numbers("target", targets, len(self.scene.region_of), least=-1)
        if not len(numbers) == len(slots) == len(heading):
            raise RideHailError(f"Give one request and one target for each of the {len(numbers):,} vehicles.")
        return describe(*tables, numbers, slots, heading, self.scene, dispatch.travel.ways)

    def settle(self, dispatch: Dispatch) -> None:
        """Take in which requests have had their last chance."""
        if self._tally is None:
            raise RideHailError("Call Market.look before Market.settle.")
        lattice = dispatch.travel.ways.lattice
        _note_losses(dispatch.tables.requests, dispatch.vehicle_of, dispatch.epoch, self._tally, lattice)

    def _first_tally(self, dispatch: Dispatch) -> Tally:
        regions = self._regions
        geography = np.zeros((regions.count, REGION_FEATURES), np.float32)
        geography[:, features.RIDE_LENGTH] = 2 * np.log(regions.ride_length)
        geography[:, [features.OFFSET_EAST, features.OFFSET_NORTH]] = regions.offsets.clip(-4, 4) / 2
        tally = Tally(
            amounts=np.zeros((AMOUNTS, regions.count)),
            expected=regions.expected(is_weekend(dispatch.weekday), self._without),
            clock=self._clock,
            region_of=regions.of_target,
            spread=regions.spread,
            geography=geography,
            ride=regions.mean_seconds,
            capacity=self._vehicles * 60 / regions.mean_seconds,
        )
        _expect(ASKED, self._clock[dispatch.epoch] + SOON, tally)
        return tally


@kernel
def _survey(
    vehicles: Table,
    routes: Table,
    requests: Table,
    epoch: int,
    now: int,
    tally: Tally,
    ways: Ways,
) -> tuple[FloatArray, FloatArray, IntArray, FloatArray]:
    """Bring the tally up to this epoch. Returns the `regions`, `city`, `home` and `weight` of its `Scene`."""
    second = tally.clock[epoch]
    is_new = np.empty(len(requests), np.bool_)
    for slot in range(len(requests)):
        is_new[slot] = requests[slot].offered_at == epoch
    _fade(ASKED, requests, is_new, tally, ways.lattice)
    _expect(EXPECTED_SOON, second + SOON, tally)
    _expect(EXPECTED_LATER, second + LATER, tally)

    home, weight = supply_of(vehicles, routes, ways, tally.region_of, now)
    tally.amounts[SUPPLY] = 0.0
    fleet = 0
    idle_vehicles = 0
    busy_seconds = 0
    for number in range(len(vehicles)):
        vehicle = vehicles[number]
        if vehicle.duty_from <= now <= vehicle.duty_until:
            tally.amounts[SUPPLY, home[number]] += weight[number]
            fleet += 1
            idle_vehicles += is_idle(vehicle, now)
            busy_seconds += before_stop(vehicle, routes[number], vehicle.stops)[1] - now

    city = np.empty(CITY_FEATURES, np.float32)
    _describe_city(city, second, busy_seconds / max(fleet, 1), idle_vehicles / max(fleet, 1), tally)
    return _region_features(tally), city, home, weight


@kernel
def _note_losses(requests: Table, vehicle_of: IntArray, epoch: int, tally: Tally, lattice: Lattice) -> None:
    is_lost = np.empty(len(requests), np.bool_)
    for slot in range(len(requests)):
        is_lost[slot] = requests[slot].last_epoch == epoch and vehicle_of[slot] < 0
    _fade(LOST, requests, is_lost, tally, lattice)


@kernel
def _fade(amount: int, requests: Table, counted: BoolArray, tally: Tally, lattice: Lattice) -> None:
    """Move a running mean of requests a minute on by an epoch, in which the `counted` requests came."""
    minutes = (tally.clock[1] - tally.clock[0]) / 60
    fading = math.exp(-minutes * 60 / MEMORY_SECONDS)
    rate = tally.amounts[amount]
    counts = np.zeros(len(rate))
    for slot in range(len(requests)):
        if counted[slot]:
            counts[tally.region_of[target_at(lattice, as_place(requests[slot].pickup))]] += 1
    for region in range(len(rate)):
        rate[region] = fading * rate[region] + (1 - fading) * (counts[region] / minutes)


@kernel
def _expect(amount: int, second: float, tally: Tally) -> None:
    """Set an amount to history's requests a minute, in the half hour around a second of the played hours."""
    rate = tally.amounts[amount]
    if not len(tally.expected):
        for region in range(len(rate)):
            rate[region] = tally.amounts[ASKED, region]
        return
    first = int(tally.clock[0] // PERIOD)
    last = max(min(int((tally.clock[-1] - 1) // PERIOD) - 1, PERIODS - 1), first)
    period = int(second // PERIOD)
    before = tally.expected[min(max(period - 1, first), last)]
    during = tally.expected[min(max(period, first), last)]
    after = tally.expected[min(max(period + 1, first), last)]
    part = second % PERIOD / PERIOD
    for region in range(len(rate)):
        rate[region] = (1 - part) / 2 * before[region] + 0.5 * during[region] + part / 2 * after[region]


@kernel
def _region_features(tally: Tally) -> FloatArray:
    """(regions, REGION_FEATURES) in the order that `features` gives."""
    near = np.zeros((EXPECTED_LATER, tally.amounts.shape[1]))  # No feature needs the last amount nearby.
    wide = np.zeros(tally.amounts.shape)
    _add_product(near, tally.amounts, tally.spread[0])
    _add_product(wide, tally.amounts, tally.spread[1])
    rows = tally.geography.copy()
    for region in range(len(rows)):
        row = rows[region]
        wide_demand = _log_of_work(wide[EXPECTED_SOON, region], tally.ride)
        row[features.NEAR_SUPPLY] = near[SUPPLY, region]
        row[features.WIDE_SUPPLY] = wide[SUPPLY, region]
        row[features.NEAR_DEMAND] = _log_of_work(near[EXPECTED_SOON, region], tally.ride)
        row[features.WIDE_DEMAND] = wide_demand
        row[features.NEAR_LATELY] = _log_of_work(near[ASKED, region], tally.ride)
        row[features.TREND] = _log_of_work(wide[EXPECTED_LATER, region], tally.ride) - wide_demand
        row[features.NEAR_LOST] = 2 * near[LOST, region] / (near[ASKED, region] + 0.1)
        row[features.WIDE_LOST] = 2 * wide[LOST, region] / (wide[ASKED, region] + 0.1)
    return rows


@inner
def _add_product(sums: FloatArray, amounts: FloatArray, spread: FloatArray) -> None:
    """Add the product of two matrices to `sums`. Unlike a library's, it adds in one order on every machine.

    Four sources are taken at once, which saves most of the reading and writing of the sums.
    """
    whole = len(spread) - len(spread) % 4
    for source in range(0, whole, 4):
        first, second, third, fourth = spread[source], spread[source + 1], spread[source + 2], spread[source + 3]
        for row in range(len(sums)):
            total = sums[row]
            own = amounts[row]
            a, b, c, d = own[source], own[source + 1], own[source + 2], own[source + 3]
            for region in range(len(total)):
                total[region] += (a * first[region] + b * second[region]) + (c * third[region] + d * fourth[region])
    for source in range(whole, len(spread)):
        for row in range(len(sums)):
            for region in range(len(spread)):
                sums[row, region] += amounts[row, source] * spread[source, region]


@inner
def _log_of_work(rate: float, ride: float) -> float:
    """The log of the vehicles that so many requests a minute would keep busy."""
    return math.log(rate * ride / 60 + 0.3) / 2


@inner
def _describe_city(city: FloatArray, second: float, busy_seconds: float, idle_share: float, tally: Tally) -> None:
    """Write the time of day, demand and its trend, losses, the fleet's work, and the day's end."""
    asked = lost = soon = later = 0.0
    for region in range(tally.amounts.shape[1]):
        asked += tally.amounts[ASKED, region]
        lost += tally.amounts[LOST, region]
        soon += tally.amounts[EXPECTED_SOON, region]
        later += tally.amounts[EXPECTED_LATER, region]
    angle = second / DAY_SECONDS * (2 * math.pi)
    city[0] = math.sin(angle)
    city[1] = math.cos(angle)
    city[2] = math.sin(2 * angle)
    city[3] = math.cos(2 * angle)
    city[4] = math.log(asked / tally.capacity + 0.1)
    city[5] = 2 * math.log((later + 0.1 * tally.capacity) / (soon + 0.1 * tally.capacity))
    city[6] = 2 * lost / (asked + 0.1)
    city[7] = busy_seconds / tally.ride - 1
    city[8] = 2 * idle_share
    city[9] = 2 * max(0.0, 1 - (tally.clock[-1] - second) / (3 * tally.ride))
