"""A plan from prices: go through the day in steps, and match the vehicles that will soon be free with the coming rides.

A pair is worth the ride's reward and resale, less the price of the time until it is over. A ride that vehicles of later
steps could still serve also costs a part of its profit. Only the pairs that begin within the step are fixed; the others
look ahead, and are matched again. A vehicle that is left idle loses no reach: in hindsight it has set off in time.
"""

import numpy as np

from ridehail_agents.streets.hindsight.one_seat.prices import Prices
from ridehail_agents.streets.hindsight.one_seat.rides import Rides
from ridehail_agents.streets.hindsight.one_seat.shortlist import keep_least, scatter
from ridehail_agents.streets.hindsight.problem import Problem, plan_of
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.plumbing.progress import report
from ridehail_env.streets.dispatch.matching import heaviest_matching
from ridehail_env.streets.legs import as_place, drive
from ridehail_env.streets.state import PLACE, Table

STEPS_IN_LONGEST_GAP = 7
VEHICLE_STEPS = 3  # how far ahead vehicles take part
RIDE_STEPS = 5  # and rides
# A ride costs its profit times this power of the share of its leeway that lies beyond the vehicles that take part.
LEEWAY_POWER = 0.3
SHORTLIST = 12  # vehicles for each ride
BLUR = 0.02  # of a mean reward, in choosing them
TIE_RATE = 1e-5  # for each second of driving, so that the nearest vehicle goes where time is free

VEHICLE = np.dtype(
    [
        ("place", PLACE),  # where it is next free
        ("time", np.int32),  # and when
        ("resale", np.float64),  # of its last ride
        ("worth", np.float64),  # about what it would earn from some other ride
    ],
    align=True,
)


def rolling_plan(problem: Problem, rides: Rides, prices: Prices) -> IntArray:
    """A plan that is on time."""
    table = rides.table
    starts = problem.stops[2 * len(problem.reward) :][: problem.vehicles]
    fleet = np.zeros(problem.vehicles, VEHICLE)
    fleet["place"] = starts["place"]
    fleet["time"] = starts["earliest"]

    step = rides.longest_gap // STEPS_IN_LONGEST_GAP
    last_pickup = int(table["latest"].max())
    most_leeway = int((table["latest"] - table["earliest"]).max())
    price_until = prices.tariff.until(np.arange(rides.latest_over.max() + RIDE_STEPS * step + 1))
    by_offer = np.argsort(table["earliest"], kind="stable")
    offers = table["earliest"][by_offer]
    is_taken = np.zeros(len(table), bool)
    vehicles = []
    requests = []
    for now in range(problem.start, last_pickup + 1, step):
        report("matching at those prices", now - problem.start, last_pickup + 1 - problem.start)
        vehicles_until = now + VEHICLE_STEPS * step
        rides_until = now + RIDE_STEPS * step
        first, end = np.searchsorted(offers, [now - step - most_leeway, rides_until])
        coming = by_offer[first:end]
        coming = coming[~is_taken[coming] & (table["latest"][coming] >= now - step)]
        further_on = np.clip((table["latest"][coming] - vehicles_until) / (most_leeway + 1), 0, 1)
        left_for_others = further_on**LEEWAY_POWER * prices.profit[coming].clip(min=0)
        value = table["reward"][coming] + prices.resale[coming] - left_for_others

        free = np.flatnonzero(fleet["time"] < vehicles_until)
        fleet["worth"] = fleet["resale"] - price_until[np.clip(fleet["time"], now - 2 * step, rides_until)]
        ride, vehicle, pickup, driving = _pairs(problem, table[coming], fleet[free], price_until)
        over = pickup + table["busy"][coming[ride]]
        if_idle = fleet["resale"][free[vehicle]] - price_until[rides_until]
        weight = value[ride] - price_until[over] - TIE_RATE * driving - if_idle
        useful = np.flatnonzero(weight > 0)
        matched = useful[heaviest_matching(ride[useful], vehicle[useful], weight[useful], len(free))[0]]

        fixed = matched[pickup[matched] < now + step]
        taken = coming[ride[fixed]]
        busy = free[vehicle[fixed]]
        is_taken[taken] = True
        fleet["place"][busy] = table["dropoff"][taken]
        fleet["time"][busy] = over[fixed]
        fleet["resale"][busy] = prices.resale[taken]
        vehicles.append(busy)
        requests.append(table["request"][taken])
    stops = 2 * np.concatenate(requests)[:, None] + np.arange(2)
    return plan_of(problem, np.concatenate(vehicles).repeat(2), stops.ravel())


def _pairs(
    problem: Problem, rides: Table, vehicles: Table, price_until: FloatArray
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """Each ride's best vehicles, in order of ride: the rows of both, the time of the pickup, and the drive to it."""
    shape = (len(rides), SHORTLIST)
    listed = np.full(shape, -1, np.int64)
    driving = np.zeros(shape, np.int64)
    _shortlist(rides, vehicles, price_until, problem.seconds, problem.may_move, np.full(shape, np.inf), listed, driving)
    ride, rank = np.nonzero(listed >= 0)
    vehicle = listed[ride, rank]
    offered = rides["earliest"][ride]
    leaves = vehicles["time"][vehicle] if problem.may_move else np.maximum(vehicles["time"][vehicle], offered)
    return ride, vehicle, np.maximum(leaves + driving[ride, rank], offered), driving[ride, rank]


@kernel
def _shortlist(
    rides: Table,
    vehicles: Table,
    price_until: FloatArray,
    seconds: IntArray,
    may_move: bool,
    losses: FloatArray,
    listed: IntArray,
    drives: IntArray,
) -> None:
    for row in range(len(rides)):
        ride = rides[row]
        worst = np.inf
        for number in range(len(vehicles)):
            vehicle = vehicles[number]
            leaves = vehicle.time if may_move else max(vehicle.time, ride.earliest)
            driving = drive(seconds, as_place(vehicle.place), as_place(ride.pickup))
            pickup = max(leaves + driving, ride.earliest)
            if pickup > ride.latest:
                continue
            loss = price_until[pickup + ride.busy] + vehicle.worth + TIE_RATE * driving + BLUR * scatter(row, number)
            if loss < worst:
                worst = keep_least(losses[row], listed[row], drives[row], loss, number, driving)
