"""Zone agents see the streets as zones, and get a vehicle for what they accept."""

import numpy as np
import pytest

from ridehail_agents import GreedyAgent, evaluate
from ridehail_agents.streets.batch import BatchAgent
from ridehail_agents.streets.zoned import ZonedAgent
from ridehail_env import RideHailStreetsEnv
from ridehail_env.streets.fleet_tables import ChargerTable, VehicleTable
from support.one_street import EIGHT, at, street
from support.street_cities import random_town


class EvenSlots(GreedyAgent):
    def act(self, obs):
        return np.where(np.arange(len(obs["origin"])) % 2, -1.0, 1.0)


@pytest.mark.filterwarnings("ignore:With .* vehicles, the best agent serves")
@pytest.mark.parametrize("seed", range(3))
def test_gd_accepts_everything_and_so_plays_as_batch(seed):
    town = random_town(seed, days=2)
    gd, batch = evaluate(town.scenario, ["gd", "batch"], streets=True, fleet=town.fleet, **town.rules)["km_served"]
    assert gd == batch


def test_the_view_counts_every_vehicle_and_only_accepted_requests_are_served():
    town = random_town(0, days=2, seats=1, max_wait=400, max_delay=900)
    env = RideHailStreetsEnv(town.scenario, 8, **town.rules)
    given = env.city, env.history, env.fleet
    zoned, batch = (
        ZonedAgent(*given, rules=env.rules, build=lambda *_: EvenSlots()),
        BatchAgent(*given, rules=env.rules),
    )
    obs, served, arriving = env.reset(seed=0)[0], [], 0
    for _ in range(town.scenario.epochs):
        view, servable = zoned.view(obs), batch.act(obs)["assign"]
        servable = servable[servable[:, 0] >= 0]
        assert view["idle"].sum() + view["arriving"].sum() == 8 + len(servable) - len(set(servable[:, 1]))
        assert (view["idle"] >= np.bincount(obs["origin"][servable[:, 0]], minlength=env.city.zones)).all()
        action = zoned.act(obs)
        served += [slot for slot in action["assign"][:, 0] if slot >= 0]
        obs, arriving = env.step(action)[0], arriving + view["arriving"].sum()
    assert arriving and served and not np.any(np.array(served) % 2)


@pytest.mark.parametrize("favourite", [0, 1, 2])
def test_the_best_scored_request_gets_the_only_vehicle(favourite):
    class Prefers(GreedyAgent):
        def act(self, obs):
            return np.where(np.arange(len(obs["origin"])) == favourite, 1.0, 0.1)

    env = random_town(1, requests=300, seats=1, max_wait=900, max_delay=900).env(fleet=1)
    zoned = ZonedAgent(env.city, env.history, env.fleet, rules=env.rules, build=lambda *_: Prefers())
    env.reset(seed=0)
    obs = env.step({"assign": []})[0]
    assert {0, 1, 2} <= set(env.dispatch(obs).offers().request)
    assert zoned.act(obs)["assign"][0].tolist() == [favourite, 0]


def zoned_on(env):
    return ZonedAgent(env.city, env.scenario, env.fleet, rules=env.rules, build=lambda *_: GreedyAgent())


def test_the_view_counts_a_vehicle_from_its_shift_and_not_at_a_charger():
    starts = [0, EIGHT + 180, EIGHT + 7200, 0]
    ends = [0, EIGHT + 3600, EIGHT + 9000, 0]
    vehicles = VehicleTable(at(0, 0, 0, 0), shift_start=starts, shift_end=ends, charge=[1, 1, 1, 0.1])
    env = street([(3000, 0, 2)], vehicles=vehicles, range_km=100, chargers=ChargerTable(at(0)))
    zoned = zoned_on(env)
    view = zoned.view(env.step(zoned.act(env.reset(seed=0)[0]))[0])
    assert view["idle"].sum() == 1
    assert view["arriving"].sum() == view["arriving"][1].sum() == 1


@pytest.mark.parametrize(("seats", "idle"), [(3, 0), (4, 1)])
def test_the_view_counts_people_against_a_vehicles_own_seats(seats, idle):
    env = street([(0, 0, 2)], party=np.array([3]), parties=True, seats=2, vehicles=VehicleTable(at(0), seats=seats))
    zoned = zoned_on(env)
    view = zoned.view(env.step(zoned.act(env.reset(seed=0)[0]))[0])
    assert (view["idle"].sum(), view["arriving"].sum()) == (idle, 1 - idle)


def test_the_view_begins_a_bookings_patience_at_its_earliest_pickup():
    env = street([(600, 0, 2)], booked=[0], book_ahead=600, patience=2)
    zoned = zoned_on(env)
    env.reset(seed=0)
    waited = [zoned.view(env.step({"assign": []})[0])["waited"][0] for _ in range(12)]
    assert waited == [0] * 10 + [1, 2]
