"""The bound for one seat holds at any prices, and each of its parts agrees with trying everything."""

from dataclasses import replace

import numpy as np
import pytest

from ridehail_agents.streets.hindsight.one_seat.bound import upper_bound
from ridehail_agents.streets.hindsight.one_seat.prices import fit_prices
from ridehail_agents.streets.hindsight.one_seat.rides import gaps_before, rides_of
from ridehail_agents.streets.hindsight.one_seat.rolling import rolling_plan
from ridehail_agents.streets.hindsight.one_seat.tariff import Tariff
from ridehail_agents.streets.hindsight.playback import playable
from ridehail_agents.streets.hindsight.problem import problem_of, reward_of
from support.street_cities import random_town

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def day_of(seed, requests=40, fleet=3, **rules):
    env = random_town(seed, requests=requests, days=1, seats=1, **rules).env(fleet=fleet)
    env.reset()
    problem, _ = problem_of(env.simulator)
    return env, problem, rides_of(problem)


def random_tariff(seed, start):
    rng = np.random.default_rng(seed)
    return Tariff(start, 70, rng.random(80) * (rng.random(80) < 0.9) / 100)


@pytest.mark.parametrize("seed", range(4))
def test_no_pickup_time_makes_a_ride_or_its_gap_cheaper_than_the_bound_assumes(seed):
    _, problem, rides = day_of(seed)
    tariff = random_tariff(seed, problem.start)
    rates = tariff.cheapest_before_rides(rides)[1]
    for ride, least, rate in zip(rides.table, tariff.least_for_rides(rides), rates, strict=True):
        pickups = np.arange(ride["earliest"], ride["latest"] + 1)
        assert least == pytest.approx((tariff.until(pickups + ride["busy"]) - tariff.until(pickups)).min())
        seconds = np.arange(ride["earliest"] - rides.longest_gap, ride["latest"] + 1)
        assert rate == pytest.approx((tariff.until(seconds + 1) - tariff.until(seconds)).min())


@pytest.mark.parametrize("seed", range(4))
def test_the_gaps_are_the_least_of_all_pickup_times(seed):
    env, _, rides = day_of(seed)
    table = rides.table
    for after, ride in enumerate(table):
        expected = np.full(len(table), rides.longest_gap)
        for before, driving in enumerate(env.travel.seconds(table["dropoff"], ride["pickup"])):
            over = np.arange(table["earliest"][before], table["latest"][before] + 1) + table["busy"][before]
            pickups = np.maximum(over + driving, ride["earliest"])
            if before != after:
                expected[before] = (pickups - over)[pickups <= ride["latest"]].min(initial=rides.longest_gap)
        found = np.full(len(table), rides.longest_gap)
        gaps = gaps_before(rides, after, np.empty(len(table), np.int32))
        found[rides.first[after] : rides.first[after] + len(gaps)] = gaps
        assert found.tolist() == expected.tolist()


@pytest.mark.parametrize("seed", range(4))
def test_on_a_crowded_day_the_priced_plan_is_on_time_and_the_bound_is_above_it_at_any_prices(seed):
    env, problem, rides = day_of(seed, requests=400, fleet=10, max_wait=130, max_delay=300)
    prices = fit_prices(rides, problem.vehicles, problem.start)
    plan = rolling_plan(problem, rides, prices)
    roomy = replace(env.rules, seats=8)  # Its routes hold many stops, so only late riders are left out.
    assert np.array_equal(playable(problem, plan, roomy), plan)
    fitted = upper_bound(rides, prices, problem.vehicles)
    assert 0 < reward_of(problem, plan) <= fitted < 0.6 * problem.reward.sum()

    costs = np.random.default_rng(seed).random(len(rides.table))
    others = prices._replace(tariff=random_tariff(seed, problem.start), cost=costs)
    assert upper_bound(rides, others, problem.vehicles) > fitted
