"""The size of an "auto" fleet on streets, found by playing a day with a few sizes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ridehail_env.fleet import ROUND_SIZES
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.requests import Requests
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets import schedule
from ridehail_env.streets.dispatch import Dispatch, Offers
from ridehail_env.streets.dispatch.moves import Rebalancer
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.travel import Travel

TARGET = 0.7  # The share of the requests that batch matching serves with an "auto" fleet.
CLOSE_ENOUGH = 0.02  # The search ends when the share served is this near to the target.
MOST_PLAYS = 6
MOST_REQUESTS = 40_000  # Of a larger day, only the busiest stretch with this many requests is played.
MOST_GROWTH = 3  # From one play to the next, the size changes by at most this factor.


def auto_size(days: Scenario, rules: StreetRules, starts_of: Callable[[int], FloatArray]) -> int:
    """About the size with which batch matching serves 70% of the requests, to two digits.

    Args:
        days: the days to size the fleet by. The last one with at least the median number of requests is played.
        rules: the rules to play by.
        starts_of: gives the (size, 2) latitudes and longitudes at which a fleet of some size starts.
    """
    sample = _sample(days)
    requests = len(sample.day(sample.dates[0]))
    served: dict[int, float] = {}  # by size
    guess = TARGET * busy_vehicles(sample, rules) / rules.seats**0.25
    for _ in range(MOST_PLAYS):
        size = _round_size(min(guess, requests))
        if size in served:
            break
        served[size] = served_share(sample, starts_of(size), rules)
        if abs(served[size] - TARGET) <= CLOSE_ENOUGH:
            break
        guess = _next_guess(served)
    # Where no fleet reaches the target, as with a very short wait, several sizes tie, and the smallest is taken.
    return min(sorted(served), key=lambda size: round(abs(served[size] - TARGET), 2))


def served_share(sample: Scenario, starts: FloatArray, rules: StreetRules) -> float:
    """The share of the first day's requests that batch matching serves with vehicles that start at these points."""
    date = sample.dates[0]
    travel = Travel.of(sample)
    offered_at = schedule.offered_at(sample, sample.day(date))
    slots = schedule.most_open_requests(sample, [sample.day(date)], rules)
    simulator = StreetSimulator(sample, date, travel.places(starts), rules, slots)
    rebalancer = Rebalancer(travel, 0)
    end = min(simulator.epochs, int(offered_at[-1]) + rules.patience + 1)
    while simulator.epoch < end:
        dispatch = Dispatch.of_state(simulator)
        _match(dispatch)
        if rules.reposition:
            vehicles, targets = rebalancer.propose(dispatch)
            dispatch.move[vehicles] = targets
        simulator.advance(**dispatch.decision())
    return float(np.mean(simulator.served_at >= 0))


def _match(dispatch: Dispatch) -> None:
    """Assign the most requests, and then add the least driving, as the agent `batch` does."""

    def weigh(offers: Offers) -> FloatArray:
        one_request = float(offers.added.max()) * len(dispatch.vehicle_of) + 1
        return np.asarray(one_request - offers.added)

    dispatch.match(weigh)


def _sample(days: Scenario) -> Scenario:
    """A scenario of the one day to play. A day with few requests may be cut short, so it is passed over."""
    usual = np.median([len(day) for day in days.days.values()])
    date = next(date for date in reversed(days.dates) if len(days.day(date)) >= usual)
    return replace(days, days={date: _busiest_stretch(days.day(date))})


def _busiest_stretch(day: Requests) -> Requests:
    if len(day) <= MOST_REQUESTS:
        return day
    epochs_taken = day.epoch[MOST_REQUESTS:] - day.epoch[:-MOST_REQUESTS]
    first = int(epochs_taken.argmin())
    return day[first : first + MOST_REQUESTS]


def busy_vehicles(days: Scenario, rules: StreetRules) -> float:
    """The one-seaters that the rides would keep busy, on average over the half hours that have any."""
    travel = Travel.of(days)
    approach = min(rules.max_wait, 300) / 2
    work = 0.0
    half_hours = 0
    for day in filter(len, days.days.values()):
        rides = travel.seconds(travel.places(day.pickup), travel.places(day.dropoff))
        work += float(np.sum(rides + approach + 2 * rules.boarding))
        half_hours += len(np.unique(schedule.released(days, day) // 1800))
    return work / (1800 * half_hours)


def _next_guess(served: dict[int, float]) -> float:
    """The size to try next: between the nearest two that lie on either side of the target, or else beyond all."""
    too_small = max((size for size, share in served.items() if share < TARGET), default=None)
    too_large = min((size for size, share in served.items() if share >= TARGET), default=None)
    if too_small is not None and too_large is not None:
        return float(np.interp(TARGET, [served[too_small], served[too_large]], [too_small, too_large]))
    # Each further vehicle serves fewer requests, so the size must change by more than the share does.
    size = max(served) if too_large is None else min(served)
    factor = float(np.clip((TARGET / max(served[size], 0.01)) ** 2, 1 / MOST_GROWTH, MOST_GROWTH))
    if too_large is None:
        return max(size * factor, size + 1)
    return min(size * factor, size - 1)


def _round_size(size: float) -> int:
    """The nearest size of two digits."""
    return min(ROUND_SIZES, key=lambda round_size: abs(round_size - size))
