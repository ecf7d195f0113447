"""adp learns what a plan is worth, the same each time, from history alone."""

from dataclasses import replace

import numpy as np
import pytest

from ridehail_agents import ADPAgent, evaluate
from ridehail_agents.streets.adp import agent, value_net
from ridehail_env import City, Requests, RideHailError, RideHailStreetsEnv, Scenario
from ridehail_env.geometry import driving_km
from ridehail_env.streets.dispatch.features import FEATURES
from support.helpers import dates
from support.street_cities import random_town


def trap_town():
    """Trips of one length, half of which end where nobody asks. No price on time tells them apart."""
    city, rng, days = City.grid((10.0, 49.96, 10.12, 50.04), 8, epoch_minutes=1), np.random.default_rng(0), {}
    west, east, desert = np.array([(50.0, 10.04), (50.0, 10.08), (50.0257, 10.04)])
    for date in dates(4):
        second, side = np.sort(rng.integers(3 * 3600, size=1500)), rng.random((1500, 1)) < 0.5
        pickup = np.where(side, west, east)
        dropoff = np.where(rng.random((1500, 1)) < 0.5, west + east - pickup, pickup + desert - west)
        zones = (driving_km(ends[:, None], city.centres).argmin(axis=1) for ends in (pickup, dropoff))
        days[date] = Requests(second // 60, *zones, driving_km(pickup, dropoff), pickup, dropoff, second)
    return Scenario(city, days, (0, 3))


def built(town, **settings):
    env = RideHailStreetsEnv(town.scenario, town.fleet, **town.rules)
    return ADPAgent(env.city, env.history, env.fleet, rules=env.rules, **settings)


def test_it_learns_to_shun_trips_that_strand_a_vehicle():
    runs = evaluate(trap_town(), ["batch", "priced", "adp"], streets=True, fleet=24, max_wait=120)
    batch, priced, adp = runs["served"]
    assert adp > 2 * max(batch, priced)


def test_a_seed_gives_the_same_values_and_a_second_build_is_not_fitted(monkeypatch, tmp_path):
    town = random_town(2, days=4, reposition=True)
    first, other = built(town, days=3).weights, built(town, days=3, seed=1).weights
    monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path))
    assert np.array_equal(built(town, days=3).weights, first)
    assert not np.array_equal(other, first)
    monkeypatch.setattr(agent, "learn", lambda *_: pytest.fail("fitted again"))
    assert np.array_equal(built(town, days=3).weights, first)


def test_a_day_being_practised_is_no_part_of_the_expected_demand():
    regions = built(random_town(2, days=4), days=1).regions
    first, *others = regions.counts
    assert regions.expected(False, first) * 15 == pytest.approx(np.mean([regions.counts[each] for each in others], 0))


def test_the_network_learns_differences_and_ignores_each_epochs_level():
    rng = np.random.default_rng(0)
    rows, regions = rng.normal(size=(6400, FEATURES)).astype(np.float32), rng.integers(3, size=6400, dtype=np.int32)
    truth = np.abs(rows[:, 40]) + regions
    targets, weights = truth + np.repeat(rng.normal(0, 100, 200), 32), value_net.new_weights(3, 0.6, rng)
    batches = rng.integers(200, size=(3000, 4)) * 32
    value_net.adam_steps(weights, value_net.new_moments(weights), rows, regions, targets, batches, 32, 0.005)
    assert (value_net.values(weights, rows, regions) - truth).std() < 0.1 * truth.std()


@pytest.mark.parametrize(
    ("fleet", "empty"), [(0, ()), (1, ()), (4, ("2016-02-04",)), (4, ("2016-02-02", "2016-02-03"))]
)
def test_tiny_fleets_and_empty_days_are_played(fleet, empty):
    town = random_town(0, days=4, reposition=True, objective="income", max_wait=400, max_delay=900)
    days = {date: day[:0] if date in empty else day for date, day in town.scenario.days.items()}
    options = {"streets": True, "fleet": fleet, "settings": {"adp.days": 3}, "optimum": False, **town.rules}
    served = evaluate(replace(town.scenario, days=days), "adp", **options)["served"].item()
    assert (served > 0) == (fleet > 0 and len(empty) != 1)


@pytest.mark.parametrize(("settings", "message"), [({"days": 0}, "adp's days"), ({"seed": -1}, "adp's seed")])
def test_bad_settings_are_named(settings, message):
    with pytest.raises(RideHailError, match=message):
        built(random_town(0, days=4), **settings)
