"""Each operation on a route against `set_route`, which works a route out from nothing, and that against plain sums.

The stops here have earliest times, parties and durations of their own.
"""

import itertools

import numpy as np
import pytest

from ridehail_env import StreetRules
from ridehail_env.plumbing.arrays import kernel
from ridehail_env.streets import Travel, routes
from ridehail_env.streets.state import NEVER, REQUEST, STOP, empty_routes, idle_vehicles
from support.street_cities import random_points, random_town

RULES = StreetRules(seats=4)


@kernel
def best_insertion(vehicles, route, requests, number, seconds):
    return routes.best_insertion(vehicles[0], route, requests[number], seconds, NEVER)


@kernel
def insert_best(vehicles, route, requests, number, seconds):
    return routes.insert_best(vehicles[0], route, requests[number], seconds)


@kernel
def remove(vehicles, route, number, seconds):
    routes.remove(vehicles[0], route, number, seconds)


@kernel
def set_route(vehicles, route, stops, seconds):
    return routes.set_route(vehicles[0], route, stops, seconds)


@kernel
def write_stops(stops, requests, number):
    routes.write_stop(stops[0], requests[number], True)
    routes.write_stop(stops[1], requests[number], False)


class Case:
    """One idle vehicle, and eight requests over a quarter of an hour."""

    def __init__(self, seed, longest_detour=None):
        self.rng = rng = np.random.default_rng(seed)
        self.travel = travel = Travel.of(random_town(seed % 2).scenario)
        self.seconds = travel.ways.seconds
        self.start = travel.places(random_points(rng, 1))
        self.requests = requests = np.zeros(8, REQUEST)
        requests["id"] = np.arange(8)
        requests["pickup"] = travel.places(random_points(rng, 8))
        requests["dropoff"] = travel.places(random_points(rng, 8))
        requests["direct"] = travel.seconds(requests["pickup"], requests["dropoff"])
        requests["released"] = rng.integers(900, size=8)
        requests["pickup_by"] = requests["released"] + 400
        requests["dropoff_by"] = requests["released"] + requests["direct"] + 600
        requests["party"] = rng.integers(1, 4, 8)
        requests["boarding"] = rng.integers(20, size=8)
        requests["longest_ride"] = NEVER if longest_detour is None else requests["direct"] + longest_detour
        self.vehicles, self.route = self.idle()

    def idle(self):
        return idle_vehicles(self.start, 0, RULES), empty_routes(1, RULES)[0]

    @property
    def stops(self):
        return self.route[: self.vehicles["stops"][0]].copy()

    def from_nothing(self, stops):
        """Whether these stops keep their promises, and their rows once they are timed."""
        vehicles, route = self.idle()
        return set_route(vehicles, route, stops, self.seconds), route[: len(stops)]

    def with_request(self, number, first, second):
        new, stops = np.zeros(2, STOP), self.stops
        write_stops(new, self.requests, number)
        return np.concatenate([stops[:first], new[:1], stops[first:second], new[1:], stops[second:]])

    def fill(self):
        return [each for each in range(8) if insert_best(self.vehicles, self.route, self.requests, each, self.seconds)]


def end_of(stops):
    return int(stops["time"][-1] + stops["duration"][-1]) if len(stops) else 0


@pytest.mark.parametrize("longest_detour", [None, 200])
@pytest.mark.parametrize("seed", range(20))
def test_the_best_insertion_is_the_best_of_all_routes_and_insert_writes_it(seed, longest_detour):
    case = Case(seed, longest_detour)
    for number in range(8):
        options = []
        for first, second in itertools.combinations_with_replacement(range(len(case.stops) + 1), 2):
            is_feasible, stops = case.from_nothing(case.with_request(number, first, second))
            if is_feasible:
                times = stops["time"][first], stops["time"][second + 1]
                options.append(((end_of(stops) - end_of(case.stops), first, second, *times), stops))
        found = best_insertion(case.vehicles, case.route, case.requests, number, case.seconds)
        assert insert_best(case.vehicles, case.route, case.requests, number, case.seconds) == bool(options)
        if options:
            expected, stops = min(options, key=lambda option: option[0])
            assert found == expected
            assert np.array_equal(case.stops, stops)
    assert len(case.stops) >= 2


@pytest.mark.parametrize("seed", range(10))
def test_removing_a_rider_leaves_the_route_of_the_others(seed):
    case = Case(seed)
    for number in case.rng.permutation(case.fill()):
        others = case.stops[case.stops["request"] != number]
        remove(case.vehicles, case.route, number, case.seconds)
        assert np.array_equal(case.stops, case.from_nothing(others)[1])
        assert (case.stops["time"] <= others["time"]).all()
    assert len(case.stops) == 0


def test_set_route_agrees_with_driving_the_stops_one_by_one():
    waits = 0
    for seed in range(10):
        case = Case(seed)
        case.fill()
        stops = case.stops
        legs = case.travel.seconds(np.r_[case.start, stops["place"][:-1]], stops["place"])

        def times(first, arrival, stops=stops, legs=legs):
            found = [max(arrival, stops["earliest"][first])]
            for at in range(first + 1, len(stops)):
                found.append(max(found[-1] + stops["duration"][at - 1] + legs[at], stops["earliest"][at]))
            return np.array(found)

        assert stops["time"].tolist() == times(0, legs[0]).tolist()
        assert stops["load"].tolist() == stops["load_change"].cumsum().tolist()
        for at, stop in enumerate(stops):
            latest_arrival = stop["arrival"] + stop["slack"]
            assert (times(at, latest_arrival) <= stops["latest"][at:]).all()
            assert (times(at, latest_arrival + 1) > stops["latest"][at:]).any()
        waits += stops["waiting"][0] > 0
    assert waits
