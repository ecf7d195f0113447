"""With `moves="needed"`, an idle vehicle moves only to where vehicles are lacking."""

from dataclasses import replace

import numpy as np
import pytest

from ridehail_agents import BatchAgent, NearestAgent, PricedAgent
from ridehail_agents.streets import priced
from ridehail_env import RideHailError
from ridehail_env.streets.dispatch import needed_moves
from support.street_cities import EAST, NORTH, SOUTH, WEST, random_town, steps

PROMISES = {"seats": 1, "max_wait": 130, "max_delay": 900, "boarding": 0, "patience": 0, "reposition": True}
HOT_SPOT = (SOUTH, WEST)
FAR_CORNER = (NORTH, EAST)


def played(env, kind=BatchAgent, **settings):
    """Each step of a day, as its observation and its action."""
    agent = kind(env.city, env.history, env.fleet, rules=env.rules, **settings)
    agent.reset(0)
    return [(obs, action) for obs, action, *_ in steps(env, agent.act)]


def town_with_a_hot_spot():
    """All trips begin and end in one corner, which the opposite one cannot reach within the longest wait."""
    town = random_town(1, "lines", requests=20, **PROMISES)
    spot = np.tile(HOT_SPOT, (20, 1))
    days = {date: replace(day, pickup=spot, dropoff=spot) for date, day in town.scenario.days.items()}
    return replace(town, scenario=replace(town.scenario, days=days))


def test_only_as_many_vehicles_as_the_demand_needs_are_sent_to_it():
    env = town_with_a_hot_spot().env(fleet=50, start=np.tile(FAR_CORNER, (50, 1)))
    targets = np.concatenate([action["move"] for _, action in played(env, moves="needed")])
    sent = targets[targets >= 0]
    assert 1 <= len(sent) <= 10
    assert set(sent) == set(env.travel.target_of(env.travel.places([HOT_SPOT])))
    assert (env.simulator.served_at >= 0).any()


def test_nobody_moves_while_enough_vehicles_stand_near_the_demand():
    starts = np.repeat([HOT_SPOT, FAR_CORNER], 25, axis=0)
    env = town_with_a_hot_spot().env(fleet=50, start=starts)
    assert all((action["move"] < 0).all() for _, action in played(env, moves="needed"))


def test_vehicles_that_are_off_duty_cover_nothing():
    latitude, longitude = np.repeat([HOT_SPOT, FAR_CORNER], 25, axis=0).T
    shifts = {"shift_start": ["12:00"] * 25 + ["14:00"] * 25, "shift_end": ["13:00"] * 25 + ["11:00"] * 25}
    env = town_with_a_hot_spot().env(fleet=50, vehicles={"latitude": latitude, "longitude": longitude, **shifts})
    assert any((action["move"][25:] >= 0).any() for _, action in played(env, moves="needed"))


@pytest.mark.parametrize("kind", ["roads", "lines"])
def test_only_standing_vehicles_are_sent_and_they_drive_less_than_with_sampled_moves(kind):
    env = random_town(0, kind, requests=150, **PROMISES).env(fleet=60)
    played(env, NearestAgent)
    sampled_km = env.simulator.vehicles["moving_km"].sum()
    for obs, action in played(env, NearestAgent, moves="needed"):
        is_sent = action["move"] >= 0
        assert (obs["target"][is_sent] < 0).all()
        assert (obs["stops"][is_sent] == 0).all()
    assert 0 < env.simulator.vehicles["moving_km"].sum() < sampled_km / 2


def test_sites_grow_until_there_are_few_enough_and_keep_every_pickup():
    pickups = np.random.default_rng(0).integers(-20_000, 20_000, (5_000, 3), np.int32)
    places, counts = needed_moves._sites(pickups)
    assert needed_moves.MOST_SITES / 5 < len(places) <= needed_moves.MOST_SITES
    assert counts.sum() == len(pickups)


def test_a_price_chosen_for_one_kind_of_moves_is_not_used_for_the_other(monkeypatch):
    keys = []

    def cached(kind, history, settings, fit, by):
        keys.append(settings)
        return {"seconds": 600}

    monkeypatch.setattr(priced, "cached", cached)
    env = random_town(0, **PROMISES).env()
    for moves in ("sample", "needed"):
        PricedAgent(env.city, env.history, env.fleet, rules=env.rules, moves=moves)
    assert keys[0] != keys[1]


def test_an_unknown_kind_of_moves_is_refused():
    with pytest.raises(RideHailError, match="needed"):
        played(random_town(0, **PROMISES).env(), moves="neded")
