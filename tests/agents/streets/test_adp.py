"""adp learns what a plan is worth, the same each time, from history alone."""

from dataclasses import replace

import numpy as np
import pytest

from ridehail_agents import ADPAgent, PricedAgent, evaluate
from ridehail_agents.streets import practice
from ridehail_agents.streets.adp import agent, learning, value_net
from ridehail_agents.streets.practice import Practice
from ridehail_env import City, Requests, RideHailError, RideHailStreetsEnv, Scenario
from ridehail_env.geometry import driving_km
from ridehail_env.play import play_day
from ridehail_env.streets.dispatch.features import EASTWARD, FEATURES
from ridehail_env.streets.dispatch.regions import Regions
from support.helpers import dates
from support.marks import odd_fleet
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
@odd_fleet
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


def test_while_it_practises_a_day_it_does_not_know_that_days_demand(monkeypatch):
    hidden, played = [], []
    expected, play = Regions.expected, Practice.play
    monkeypatch.setattr(Regions, "expected", lambda *given: hidden.append(given[2]) or expected(*given))
    monkeypatch.setattr(Practice, "play", lambda *given: played.append(given[2]) or play(*given))
    built(random_town(2, days=4), days=3, seed=7)
    assert hidden == played == dates(3)


def test_a_vehicle_is_credited_with_a_reward_less_its_price():
    """With vehicles to spare at one place, the fleet would lose nothing without the one that was chosen."""
    town = random_town(1, days=3, requests=30, seats=1, objective="served", max_wait=400, max_delay=900)
    env = town.env(fleet=40, start=np.repeat(town.scenario.city.centres[:1], 40, axis=0), reposition=False)
    policy = ADPAgent(env.city, env.history, env.fleet, rules=env.rules, days=1)
    collector = learning.Collector(policy, np.random.default_rng(0), own_moves=True)
    served = play_day(env, collector.act, env.dates[0])
    assert served > 20
    assert collector.trajectory.credit.sum() < 0.8 * served


def test_idle_vehicles_move_to_where_the_values_are_high():
    town = random_town(1, days=3, reposition=True, objective="served")
    env = town.env(fleet=30)
    policy = ADPAgent(env.city, env.history, env.fleet, rules=env.rules, days=1)
    obs, _ = env.reset(seed=0)
    for sign in (1, -1):
        policy.weights = np.zeros_like(policy.weights)
        policy.weights[value_net.LINE, EASTWARD] = sign
        policy.reset(0)
        move = policy.act(obs)["move"]
        eastward = env.travel.targets[move[move >= 0], 0] - obs["place"][move >= 0, 0]
        assert sign * eastward.mean() > 300


@pytest.mark.parametrize("kind", [ADPAgent, PricedAgent])
def test_a_subclass_and_the_built_in_do_not_share_a_fit(kind, monkeypatch, tmp_path):
    class Mine(kind):
        def weigh(self, dispatch, offers):
            return np.ones(len(offers)) if kind is ADPAgent else offers.added / self.seconds - 0.5

    def fitted(order):
        monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path / order[0].__name__))
        agents = {each: each(env.city, env.history, env.fleet, rules=env.rules) for each in order}
        return [agents[each].weights if kind is ADPAgent else agents[each].seconds for each in (kind, Mine)]

    env = random_town(1, days=2, requests=200).env()
    built_in, mine = fitted([kind, Mine])
    np.testing.assert_equal(fitted([Mine, kind]), [built_in, mine])
    assert not np.array_equal(built_in, mine)


@pytest.mark.parametrize("name", ["adp", "priced"])
@pytest.mark.parametrize("option", ["start", "placement"])
def test_it_practises_from_where_the_fleet_will_start(name, option, monkeypatch):
    town = random_town(1, days=3, requests=100)
    given = {"start": town.scenario.city.centres[[0, 0, 1, 2]]} if option == "start" else {"placement": "even"}
    options = {"streets": True, "fleet": 4, "optimum": False, **town.rules}
    evaluate(town.scenario, name, **options)  # This fit must not be taken for the next.
    starts = []
    monkeypatch.setattr(practice, "play_day", lambda env, *rest: starts.append(env.starts) or play_day(env, *rest))
    evaluate(town.scenario, name, **options, **given)
    assert starts
    assert all(np.array_equal(each, town.env(fleet=4, **given).starts) for each in starts)
