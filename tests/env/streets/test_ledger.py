"""Kilometres, money and rides add up to what the stops say."""

import numpy as np
import pandas as pd
import pytest

from ridehail_env.streets.ledger import StreetLedger
from support.promises import DETOUR, haversine, shortest
from support.street_cities import random_actor, random_town, steps, stops_of

BY_LENGTH = ["lines", "paced lines", "paced roads"]  # where the quickest way is the shortest


def least_km(town, starts, ends):
    if (edges := town.world.edges) is None:
        return haversine(starts, ends) * DETOUR / 1000
    return shortest(edges.assign(cost=edges["length"] / 1000), starts["node"], ends["node"])


def legs(town, env):
    """Each stop, with the km of the shortest way to it, and the riders on that way."""
    stops = stops_of(env)
    aboard = stops["kind"].map({"start": 0, "pickup": 1, "dropoff": -1}).cumsum().shift()
    later = stops[stops["kind"] != "start"]
    return later.assign(km=least_km(town, stops.loc[later.index - 1], later), aboard=aboard)


@pytest.mark.parametrize("kind", BY_LENGTH)
def test_vehicles_that_never_turn_drive_the_shortest_ways_between_their_stops(kind):
    town = random_town(1, kind, reposition=False, max_wait=400, max_delay=900)
    env = town.env()

    def idle_only(obs):
        return {"assign": list(zip(range(obs["count"]), np.flatnonzero(obs["stops"] == 0), strict=False))}

    assert sum(info["served"] for *_, info in steps(env, idle_only)) > 10
    ledger, driven = StreetLedger(env.simulator), legs(town, env)
    for km, part in [(ledger.loaded_km, driven["aboard"] > 0), (ledger.empty_km, driven["aboard"] == 0)]:
        np.testing.assert_allclose(km, np.bincount(driven["vehicle"], driven["km"] * part, town.fleet), atol=0.02)


@pytest.mark.parametrize("seed", range(9))
def test_any_day_adds_up(seed):
    town = random_town(seed, BY_LENGTH[seed % 3], requests=120)
    env = town.env()
    played = list(steps(env, random_actor(env, seed)))
    ledger, driven, fares = StreetLedger(env.simulator), legs(town, env), env.city.fares
    for km, part in [(ledger.loaded_km, driven["aboard"] > 0), (ledger.empty_km, driven["aboard"] == 0)]:
        assert (km >= np.bincount(driven["vehicle"], driven["km"] * part, town.fleet) - 0.02).all()

    rides, total = ledger.rides(), pd.DataFrame([info for *_, info in played]).sum()
    on, off = (driven[driven["kind"] == kind].set_index("request").loc[rides.request] for kind in ("pickup", "dropoff"))
    np.testing.assert_equal([rides.vehicle, rides.picked_up], [on["vehicle"].to_numpy(), on["seconds"].to_numpy()])
    np.testing.assert_array_equal(rides.dropped_off, off["seconds"])
    assert -1e-6 <= rides.delay.min() <= rides.delay.max() <= env.rules.max_delay + 1e-5
    aboard, shared = set(), set()
    for request in driven["request"]:
        aboard ^= {request}
        shared |= aboard if len(aboard) > 1 else set()
    assert set(rides.request[rides.pooled]) == shared

    assert len(rides.request) == total["served"]
    assert sum(reward for *_, reward, _ in played) == pytest.approx(total[env.rules.objective])
    moving_km = (rides.income.sum() - total["income"]) / fares.fuel_per_km - rides.km.sum()
    assert -0.01 < moving_km < ledger.empty_km.sum() * env.rules.reposition + 0.01


@pytest.mark.parametrize("kind", BY_LENGTH)
def test_a_move_takes_its_time_and_costs_its_fuel_once(kind):
    town = random_town(2, kind, reposition=True, objective="income")
    env = town.env(fleet=1, start=[(50.001, 10.001)])
    target = env.travel.target_of(env.travel.places([(50.018, 10.028)]))
    places = np.array([env.starts[0], env.travel.targets[target[0]]])
    played = list(steps(env, lambda obs: {"assign": [], "move": target}))
    arrival = played[0][0]["now"] + env.travel.seconds(*places)
    assert played[-1][0]["now"] > arrival
    for obs, *_ in played[1:]:
        assert obs["target"][0] == (target[0] if obs["now"] < arrival else -1)
        assert obs["now"] < arrival or (obs["place"][0] == places[1]).all()
    ends = pd.DataFrame(env.travel.points(places), columns=["latitude", "longitude"])
    if town.scenario.roads:
        ends["node"] = town.scenario.roads.ids[places[:, 2]]
    km = least_km(town, ends[:1], ends[1:])[0]
    assert StreetLedger(env.simulator).empty_km[0] == pytest.approx(km, abs=0.002)
    assert sum(reward for *_, reward, _ in played) == pytest.approx(-km * env.city.fares.fuel_per_km, abs=0.001)
    assert sum(info["moved"] for *_, info in played) == 1
