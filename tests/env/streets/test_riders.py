"""Riders follow their formulas, are the same for every agent, and are not seen before their time."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from support.rule_mixes import LATER_RULES, env_of, exports_of, mixed_town, wild_actor
from support.street_cities import random_points, steps

RIDERS = 4000
LAST_SHARED = 6  # the last decision before two days differ


def requests_after(town, act=None, **options):
    """The requests of a day on which `act(env, obs)` decides. By default nobody is served."""
    env = env_of(town, **options)
    for _ in steps(env, lambda obs: act(env, obs) if act else {"assign": []}):
        pass
    return exports_of(env)[1]


def assert_share(happened, expected):
    """A share is within four standard errors of its formula."""
    assert len(happened) > 300
    assert abs(happened.mean() - expected) <= 4 * np.sqrt(expected * (1 - expected) / len(happened))


@pytest.mark.parametrize("elasticity", [0.2, 0.5, 0.8])
def test_the_share_who_book_falls_in_a_line_with_their_zones_multiplier(elasticity):
    town = mixed_town(1, ["surge"], "lines", requests=RIDERS, elasticity=elasticity)
    prices = np.resize([1, 1.5, 2, 3], town.scenario.city.zones)
    requests = requests_after(town, lambda env, obs: {"assign": [], "surge": prices})
    origin = town.scenario.day(town.scenario.dates[-1]).origin
    priced = requests[requests["offered"] > town.scenario.hours[0] * 3600 + 1]  # The first decision meets no surge.
    assert (priced["multiplier"] == prices[origin[priced.index]]).all()
    for multiplier, riders in priced.groupby("multiplier"):
        assert_share(riders["status"] != "priced_out", max(0, 1 - elasticity * (multiplier - 1)))


def test_riders_who_are_left_waiting_leave_after_a_uniform_time():
    town = mixed_town(1, [], "lines", requests=RIDERS, give_up=(60, 240), patience=20)
    requests = requests_after(town)
    early = requests[requests["released"] < town.scenario.hours[1] * 3600 - 300]
    assert set(early["status"]) == {"gave_up"}
    assert stats.kstest(early["left"] - early["released"], stats.uniform(59.5, 180).cdf).pvalue > 0.001


def test_the_share_who_give_up_on_their_vehicle_follows_the_wait_that_it_needs():
    """Each rider gets a vehicle of their own from one depot, so the same day without the rule shows each wait."""
    town = mixed_town(1, [], "lines", requests=900, patience=0, max_wait=900, max_delay=900)
    fleet = {"fleet": 900, "start": np.repeat(random_points(np.random.default_rng(0), 1), 900, axis=0)}

    def own_vehicle(env, obs):
        rows = env.simulator.open_rows
        return {"assign": np.column_stack([np.arange(len(rows)), rows])}

    patient = requests_after(town, own_vehicle, **fleet)
    wait = patient["picked_up"] - patient["released"]
    gave_up = requests_after(town, own_vehicle, give_up=(60, 300), **fleet)["status"] == "gave_up"
    chance = ((wait - 60) / 240).clip(0, 1)
    assert 0.2 < chance.mean() < 0.8
    for half in (wait < wait.median(), wait >= wait.median()):
        assert_share(gave_up[half], chance[half].mean())


def test_all_agents_meet_the_same_riders_and_another_world_seed_gives_others():
    town = mixed_town(5, ["parties", "book_ahead", "surge"], "lines", requests=400, give_up=(20, 150), patience=5)
    days = {date: replace(day, party=None) for date, day in town.scenario.days.items()}
    town = replace(town, scenario=replace(town.scenario, days=days))

    def idle(env, obs):
        return {"assign": [], "surge": np.full(env.city.zones, 1.6)}

    def eager(env, obs):
        return idle(env, obs) | {"assign": env.dispatch(obs).first_come().action()["assign"]}

    def riders(requests):
        return requests[["party"]].assign(books=requests["status"] != "priced_out")

    alone = requests_after(town, idle)
    served = requests_after(town, eager)
    pd.testing.assert_frame_equal(riders(alone), riders(served))
    left_both = alone["left"].notna() & served["left"].notna()
    picked_up = alone["left"].notna() & served["picked_up"].notna()
    assert min(left_both.sum(), picked_up.sum()) > 5
    assert (alone["left"] == served["left"])[left_both].all()
    assert (served["picked_up"] <= alone["left"])[picked_up].all()
    assert (riders(requests_after(town, idle, world_seed=99)) != riders(alone)).any().all()


def with_other_future(day, is_later, how):
    if how == "removed":
        return day[~is_later]
    turned = np.arange(len(day))
    turned[is_later] = np.roll(turned[is_later], 1)
    names = ("origin", "destination", "km", "pickup", "dropoff", "party")
    return replace(day, **{name: getattr(day, name)[turned] for name in names})


@pytest.mark.parametrize("how", ["removed", "exchanged"])
@pytest.mark.parametrize("seed", range(6))
def test_no_observation_reward_or_info_depends_on_requests_that_are_still_to_come(seed, how):
    town = mixed_town(seed, LATER_RULES if seed % 2 else None)
    scenario = town.scenario
    history, date = scenario.dates
    day = scenario.day(date)
    known_from = np.maximum(day.booked, day.second - town.rules.get("book_ahead", 0))
    is_later = known_from > (scenario.first_epoch + LAST_SHARED) * scenario.city.epoch_seconds

    # Both have the whole day as history, so that their spaces are the same.
    first, second = (
        env_of(replace(town, scenario=replace(scenario, days={history: day, date: test_day})))
        for test_day in (day, with_other_future(day, is_later, how))
    )
    played = list(steps(first, wild_actor(first, seed)))
    actions = iter([action for _, action, _, _ in played[: LAST_SHARED + 1]])
    replayed = list(steps(second, lambda obs: next(actions, {"assign": []})))
    np.testing.assert_equal(replayed[: LAST_SHARED + 1], played[: LAST_SHARED + 1])
    assert not exports_of(first)[1]["pickup_latitude"].equals(exports_of(second)[1]["pickup_latitude"])
