"""Small random towns under random mixes of all street rules, and random actions on every part of the action."""

import contextlib
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from ridehail_env.streets import Stop
from ridehail_env.streets.fleet_tables import ChargerTable, VehicleTable
from ridehail_env.streets.ledger import StreetLedger
from support.promises import Terms, broken_promises
from support.street_cities import random_actor, random_points, random_town

LATER_RULES = ("parties", "book_ahead", "max_detour", "vehicles", "give_up", "surge", "range_km", "chargers", "reroute")


def mixed_town(seed, on=None, kind=None, *, requests=80, days=2, **rules):
    """A `random_town` with parties and bookings, under the later rules that are `on`; by default a random set."""
    rng = np.random.default_rng([seed, 1])
    town = random_town(seed, kind, requests=requests, days=days, max_wait=int(rng.choice([250, 400, 600])))
    town = replace(town, fleet=town.fleet + 4)
    scenario = town.scenario
    scenario = replace(scenario, days={date: _with_riders(day, rng) for date, day in scenario.days.items()})
    least_limit = rng.choice([0, 100, 200])
    values = {
        "parties": True,
        "book_ahead": int(rng.choice([45, 200, 900])),
        "max_detour": float(rng.choice([0, 0.4, 1.5])),
        "vehicles": _random_vehicles(rng, town.fleet, scenario),
        "give_up": (least_limit, least_limit + rng.choice([0, 200, 400])),
        "surge": True,
        "range_km": float(rng.choice([4, 7])),
        "chargers": _random_chargers(rng, scenario) if rng.random() < 0.8 else 2,
        "reroute": True,
    }
    drawn = [name for name in LATER_RULES if rng.random() < 0.6]
    chosen = {name: values[name] for name in (drawn if on is None else on)}
    if "chargers" in chosen:
        chosen["range_km"] = values["range_km"]
    return replace(town, scenario=scenario, rules=town.rules | chosen | {"world_seed": seed} | rules)


def _with_riders(day, rng):
    party = rng.choice([1, 2, 3, 5], len(day), p=[0.7, 0.15, 0.1, 0.05])
    notice = rng.integers(0, 1000, len(day)) * (rng.random(len(day)) < 0.4)
    return replace(day, party=party, booked=day.second - notice)


def _random_places(rng, scenario, count):
    """Distinct points. On roads they are nodes."""
    if scenario.roads:
        return rng.choice(scenario.roads.points, count, replace=False)
    return random_points(rng, count)


def _random_vehicles(rng, size, scenario):
    """Some are always on duty. Others begin or end their shifts, or take a break, within the played hours."""
    first, last = (round(hour * 3600) for hour in scenario.hours)
    start, end = rng.integers(first, last, (2, size)) * (rng.random(size) < 0.7)
    return VehicleTable(
        _random_places(rng, scenario, size),
        seats=rng.choice([0, 1, 2, 4], size),
        shift_start=start,
        shift_end=end,
        range_km=rng.choice([np.nan, np.nan, 5], size),
        charge=rng.choice([0, 0.3, 0.7, 1, 1], size),
    )


def _random_chargers(rng, scenario):
    count = rng.integers(1, 4)
    places = _random_places(rng, scenario, count)
    return ChargerTable(places, plugs=rng.choice([1, 1, 2], count), km_per_hour=rng.uniform(30, 200, count))


def env_of(town, **options):
    """The town's env, without the warnings that some random mixes rightly get."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return town.env(**options)


def wild_actor(env, seed):
    """Random pairs, moves, prices, charging and routes. It pays no heed to what is allowed."""
    rng = np.random.default_rng([seed, 2])
    basic = random_actor(env, seed)
    rules = env.rules

    def act(obs):
        action = basic(obs)
        if rules.surge:
            action["surge"] = rng.choice([1, 1, 1, 1.3, 2, 3], env.city.zones)
        if rules.chargers is not None:
            orders = rng.integers(-2, rules.charger_count, len(env.starts))
            action["charge"] = np.where(rng.random(len(orders)) < 0.15, orders, -1)
        if rules.reroute:
            dispatch = env.dispatch(obs)
            for _ in range(6):
                dispatch.set_routes(_random_routes(dispatch, rng))
            action["routes"] = dispatch.decision()["routes"]
            if len(action["routes"]) and rng.random() < 0.3:  # The env has to check a row that no dispatch has.
                action["routes"] = np.delete(action["routes"], rng.integers(len(action["routes"])), axis=0)
        return action

    return act


def _random_routes(dispatch, rng):
    """One vehicle's route, with two stops swapped, a rider or a wait put in, or its waits taken out."""
    vehicle, other = rng.integers(len(dispatch.stops), size=2).tolist()
    route = [stop for stop in dispatch.route(vehicle) if stop.request >= 0 or rng.random() < 0.5]
    riders = [*dispatch.request_ids, *(stop.request for stop in dispatch.route(other) if stop.request >= 0)]
    first, second = np.sort(rng.integers(len(route) + 1, size=2))
    change = rng.integers(4)
    if change == 0:
        with contextlib.suppress(IndexError):
            route[first], route[second] = route[second], route[first]
    elif change == 1:
        place = dispatch.travel.places(random_points(rng, 1))[0]
        route.insert(first, Stop.wait(place, dispatch.now + int(rng.integers(200))))
    elif riders:
        rider = int(rng.choice(riders))
        route.insert(second, Stop.dropoff(rider))
        route.insert(first, Stop.pickup(rider))
    return {vehicle: [stop for stop in route if stop.kind != 3]}  # A route cannot name a charger.


def exports_of(env):
    """The stops and the requests of the day that was played."""
    ledger = StreetLedger(env.simulator)
    return pd.DataFrame(ledger.stops()), pd.DataFrame(ledger.requests())


def terms_of(town, env):
    """The town's rules and inputs, as the audit takes them. The `env` tells where a number of chargers was placed."""
    scenario = town.scenario
    rules = {name: value for name, value in town.rules.items() if name in Terms.__annotations__}
    if env.chargers is not None:
        chargers = pd.DataFrame(env.chargers.points, columns=["latitude", "longitude"])
        rules["chargers"] = chargers.assign(plugs=env.chargers.plugs, km_per_hour=env.chargers.km_per_hour)
        if scenario.roads:
            rules["chargers"]["node"] = np.array(scenario.roads.ids)[scenario.roads.nearest(env.chargers.points)[0]]
    fares = scenario.city.fares
    booked = scenario.day(scenario.dates[-1]).booked
    return Terms(epoch=scenario.city.epoch_seconds, fares=(fares.base, fares.per_km), booked=booked, **rules)


def broken_in(town, env):
    """The promises that the env's day has broken."""
    stops, requests = exports_of(env)
    return broken_promises(stops, terms_of(town, env), town.world, requests)
