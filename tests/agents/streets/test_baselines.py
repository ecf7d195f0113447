"""`nearest`, `batch`, `priced` and their moves do what their names say."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from ridehail_agents.streets.base import StreetAgent
from ridehail_agents.streets.batch import BatchAgent
from ridehail_agents.streets.nearest import NearestAgent
from ridehail_agents.streets.priced import LADDER, PricedAgent
from ridehail_env import RideHailError, Rules
from ridehail_env.streets.dispatch.moves import Rebalancer
from support.street_cities import random_points, random_town, steps


def built(kind, env, **settings):
    agent = kind(env.city, env.history, env.fleet, **{"rules": env.rules, **settings})
    agent.reset(0)
    return agent


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("price", [None, 200])
def test_the_first_round_of_an_epoch_is_the_best_matching(seed, price):
    """Without a price: the most requests, and then the least driving."""
    env = random_town(seed, requests=150, objective="served").env()
    agent = built(PricedAgent, env, seconds=price) if price else built(BatchAgent, env)
    for obs, action, *_ in steps(env, agent.act):
        offers, worth = env.dispatch(obs).offers(), np.zeros((obs["count"], len(env.starts)))
        worth[offers.request, offers.vehicle] = np.maximum((price or 10**6) - offers.added, 0)
        best = worth[linear_sum_assignment(-worth)]
        pairs = action["assign"][action["assign"][:, 0] >= 0]
        totals = np.r_[0, worth[tuple(pairs.T)].cumsum()]
        distinct = [len(set(pairs[:size, 1])) == size for size in range(len(totals))]
        assert totals[distinct].max() == best.sum()


@pytest.mark.parametrize("kind", [NearestAgent, BatchAgent])
def test_a_crowd_at_one_place_is_served_by_the_idle_vehicles_around_it(kind):
    """Trip files with zone ids, and stations, put many requests at one point."""
    town = random_town(1, "lines", requests=400, seats=1, max_wait=900, max_delay=900, patience=0, reposition=False)
    date, day = list(town.scenario.days.items())[-1]
    crowd = replace(day, **{name: day.columns[name][[0] * len(day)] for name in ("epoch", "second", "pickup")})
    town = replace(town, scenario=replace(town.scenario, days={**town.scenario.days, date: crowd}))
    env = town.env(fleet=400, start=random_points(np.random.default_rng(0), 400))
    assert sum(info["served"] for *_, info in steps(env, built(kind, env).act)) == 400


def test_the_chosen_price_beats_its_neighbours_and_batch_on_history():
    town = random_town(1, requests=400, seats=1, objective="served", max_wait=250, max_delay=900, reposition=False)
    env = town.env(fleet=6, split="history")

    def served(agent):
        return sum(reward for *_, reward, _ in steps(env, agent.act))

    rung = LADDER.index((priced := built(PricedAgent, env)).seconds)
    others = [built(PricedAgent, env, seconds=price) for price in LADDER[rung - 1 : rung + 2 : 2]]
    assert served(priced) >= max(map(served, [*others, built(BatchAgent, env)]))


@pytest.mark.parametrize("kind", ["roads", "lines"])
@pytest.mark.parametrize("fleet", [5, 300])
def test_idle_vehicles_share_out_the_pickups_seen_so_far_by_short_drives(kind, fleet):
    env = random_town(0, kind, requests=200, reposition=True).env(fleet=fleet)
    rebalancer, seen, driven, shuffled = Rebalancer(env.travel, 0), set(), 0, 0
    for obs, *_ in steps(env, lambda obs: env.dispatch(obs).first_come(range(obs["count"] // 4)).action()):
        seen |= set(env.travel.target_of(obs["pickup"][: obs["count"]]))
        vehicles, targets = rebalancer.propose(env.dispatch(obs))
        assert vehicles.tolist() == (np.flatnonzero(obs["stops"] == 0).tolist() if seen else [])
        assert set(targets) <= seen
        seconds = env.travel.seconds(obs["place"][vehicles, None], env.travel.targets[targets])
        driven, shuffled = driven + seconds.trace(), shuffled + seconds.sum() / max(len(targets), 1)
    assert driven < (0.7 if fleet > 5 else 1) * shuffled


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        (BatchAgent, {"rules": Rules()}, "BatchAgent dispatches single vehicles. Run it with --streets"),
        (StreetAgent, {}, "has no method weigh"),
        *((PricedAgent, {"seconds": price}, "seconds must be a number above 0") for price in (0, "600", np.nan, True)),
    ],
)
def test_a_misbuilt_agent_says_how(kind, settings, message):
    env = random_town(0).env()
    with pytest.raises(RideHailError, match=message):
        list(steps(env, built(kind, env, **settings).act))
