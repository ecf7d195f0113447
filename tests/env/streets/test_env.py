"""RideHailStreets-v0 keeps Gymnasium's contract and its own rules."""

import copy
import pickle
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import ridehail_env
from ridehail_env import RideHailError, RideHailStreetsEnv
from support.helpers import random_scenario
from support.promises import Terms, World, broken_promises
from support.street_cities import random_actor, random_town, steps, stops_of

STORED = Path(__file__).parents[2] / "stored"


def first_come(env):
    return lambda obs: env.dispatch(obs).first_come().action()


@pytest.mark.filterwarnings("error", "ignore:.*symmetric and normalized")  # Pairs are not a control signal.
@pytest.mark.parametrize(("seed", "reposition"), [(0, True), (3, False)])
def test_gymnasiums_checker_passes(seed, reposition):
    town = random_town(seed, reposition=reposition)
    check_env(ridehail_env.make(town.scenario, streets=True, fleet=4, **town.rules).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("seed", range(8))
def test_any_action_of_the_space_leads_to_an_observation_of_the_space(seed):
    town = random_town(seed)
    env = town.env()
    env.action_space.seed(seed)
    for obs, action, _, info in steps(env, lambda _: env.action_space.sample()):
        assert obs in env.observation_space
        assert info["served"] + info["refused"] == (action["assign"] >= 0).all(axis=1).sum()
        assert not obs["pickup"][obs["count"] :].any()
        np.testing.assert_array_equal((obs["stop_kind"] != 0).sum(axis=1), obs["stops"])
        np.testing.assert_array_equal(obs["stop_kind"].sum(axis=1), -obs["load"])
    assert env.simulator.observe() in env.observation_space
    assert town.broken(stops_of(env)).empty
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step({"assign": []})


@pytest.mark.parametrize("seed", range(8))
def test_a_request_is_open_from_the_first_decision_after_it_until_its_patience_ends(seed):
    town = random_town(seed, patience=seed % 3)
    env = town.env()
    played = list(steps(env, lambda obs: {"assign": []}))
    day, length = env.simulator.requests, town.scenario.city.epoch_seconds
    for obs, *_ in played:
        age = round(town.scenario.hours[0] * 3600) // length * length + obs["epoch"] * length - day.second
        is_open = (age >= 0) & (age < (1 + seed % 3) * length)
        assert obs["km"][: obs["count"]].tolist() == day.km[is_open].tolist()
        assert obs["waited"][: obs["count"]].tolist() == (age[is_open] // length).tolist()
    assert sum(info["offered"] for *_, info in played) == len(day)


@pytest.mark.parametrize("seed", [0, 3])
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_during_a_day_goes_on_alike_and_apart(seed, clone):
    env = random_town(seed, reposition=True, patience=2).env()
    obs, act = env.reset(seed=0)[0], random_actor(env, 0)
    for _ in range(6):
        obs = env.step(act(obs))[0]
    twin = clone(env)
    np.testing.assert_equal(*(list(steps(each, random_actor(env, 1), obs)) for each in (env, twin)))
    assert stops_of(twin).equals(stops_of(env))


def test_the_same_seed_gives_the_same_day_whatever_was_played_or_scribbled_before():
    town = random_town(0, days=6, reposition=True)
    fresh, used = town.env(split="all"), town.env(split="all")
    for obs, *_ in steps(used, first_come(used)):
        for column in obs.values():
            if isinstance(column, np.ndarray):
                column[:] = 7
    np.testing.assert_equal(*(list(steps(env, random_actor(env, 1))) for env in (fresh, used)))
    assert len({fresh.reset(seed=seed)[1]["day"] for seed in range(9)}) > 1


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_vector_env_plays_as_single_ones_do_and_begins_again(mode):
    town = random_town(0, days=4, reposition=True)
    options = {"scenario": town.scenario, "fleet": town.fleet, **town.rules}
    vector = gymnasium.make_vec("RideHailStreets-v0", 2, mode, **options)
    singles = [RideHailStreetsEnv(**options) for _ in range(2)]
    try:
        vector.action_space.seed(0)
        vector.reset(seed=5)
        for seed, env in enumerate(singles, 5):
            env.reset(seed=seed)
        for _ in range(singles[0].simulator.epochs):
            action = vector.action_space.sample()
            obs, reward, over, _, _ = vector.step(action)
            for at, env in enumerate(singles):
                expected = env.step({name: part[at] for name, part in action.items()})[:3]
                np.testing.assert_equal(
                    ({name: part[at] for name, part in obs.items()}, reward[at], over[at]), expected
                )
        assert over.all()
        assert vector.step(action)[0]["epoch"].tolist() == [0, 0]
    finally:
        vector.close()


@pytest.mark.parametrize("kind", ["roads", "lines"])
@pytest.mark.parametrize(("fleet", "requests"), [(0, 30), (3, 0), (0, 0)])
def test_a_day_without_vehicles_or_requests_is_played_out(kind, fleet, requests):
    env = random_town(0, kind, requests=requests, reposition=True).env(fleet=fleet)
    for act in (first_come(env), lambda _: env.action_space.sample()):
        for obs, action, _, info in steps(env, act):
            assert obs in env.observation_space
            assert action in env.action_space
            assert info["served"] == 0
        assert stops_of(env)["kind"].tolist() == ["start"] * fleet


@pytest.mark.parametrize("name", ["scenario_1", "scenario_1_grid", "scenario_1_trap", "scenario_2", None])
def test_scenarios_of_the_zone_world_play_on_straight_lines(name):
    env = RideHailStreetsEnv(STORED / name if name else random_scenario(0), 6, seats=2, max_wait=400, split="test")
    assert sum(reward for *_, reward, _ in steps(env, first_come(env))) > 0
    assert env.simulator.epochs == env.scenario.epochs
    assert env.simulator.observe() in env.observation_space
    world = World(speed=1000 / env.travel.pace.seconds[1])
    assert broken_promises(stops_of(env), Terms(2, 400, epoch=env.city.epoch_seconds), world).empty


@pytest.mark.parametrize("seed", range(4))
def test_a_change_in_the_rest_of_the_day_changes_nothing_before_it(seed):
    town, other = random_town(seed, requests=100), random_town(seed, requests=100)
    date, day = list(town.scenario.days.items())[-1]
    later = np.arange(len(day)) >= day.epoch.searchsorted(7)
    changed = replace(day, pickup=np.where(later[:, None], day.dropoff, day.pickup))[~later | (day.second % 2 == 0)]
    other = replace(other, scenario=replace(town.scenario, days={**town.scenario.days, date: changed}))

    def seen(env):
        played = steps(env, first_come(env))
        requests = [name for name, space in env.observation_space.items() if space.shape[:1] == (env._slots,)]
        return [(obs | {name: obs[name][: obs["count"]] for name in requests}, info) for obs, _, _, info in played]

    ours, theirs = seen(town.env(fleet=50)), seen(other.env(fleet=50))
    np.testing.assert_equal(ours[:7], theirs[:7])
    assert [obs["count"] for obs, _ in ours] != [obs["count"] for obs, _ in theirs]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seats": 0}, "seats must be a whole number from 1 to .*, not 0"),
        ({"seats": 1.5}, "seats must be a whole number"),
        ({"max_wait": -1}, "max_wait, in seconds, must be a whole number from 0 to .*, not -1"),
        ({"max_delay": float("inf")}, "max_delay, in seconds, must"),
        ({"boarding": "10"}, "boarding, in seconds, must"),
        ({"fleet": -1}, "fleet must be"),
        ({"streets": False, "seats": 4}, "seats applies to single vehicles only. Add --streets"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(RideHailError, match=message):
        ridehail_env.make(random_scenario(0), **{"streets": True, **options})


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (None, "not a NoneType"),
        (np.ones(9, np.float32), "the zone world's action"),
        ({"scores": [1]}, r"not the parts \['scores'\]"),
        ({"assign": [], "moves": []}, "not the parts"),
        ({"assign": [0, 1]}, r"must be \(request slot, vehicle\) pairs.*shape \(2,\)"),
        ({"assign": [[0, 1], [2]]}, "must be .* pairs"),
        ({"assign": [[0, 1, 2]]}, "must be .* pairs"),
        ({"assign": [[0.0, 1.0]]}, "as whole numbers"),
        ({"assign": None}, "must be .* pairs"),
        ({"assign": [[0, 0], [1, 3]]}, r"has \[1, 3\], out of range"),
        ({"assign": [[0, 2**32]]}, "out of range"),
        ({"assign": [[-2, 0]]}, "out of range"),
        ({"assign": [[0, 0]], "move": [0]}, "a target for each of the 3 vehicles"),
        ({"assign": [[0, 0]], "move": []}, "a target for each of the 3 vehicles"),
        ({"assign": [[0, 0]], "move": [0, 0, 30]}, "has 30, out of range.*up to 29"),
    ],
)
def test_a_malformed_action_is_named_and_changes_nothing(action, message):
    env = random_town(0, requests=200, reposition=True, max_wait=900, max_delay=900).env(fleet=3)
    env.reset(seed=0)
    before = env.step({"assign": []})[0]
    with pytest.raises(RideHailError, match=message):
        env.step(action)
    np.testing.assert_equal(env.simulator.observe(), before)


def test_a_move_needs_repositioning():
    env = random_town(0, reposition=False).env(fleet=1)
    env.reset(seed=0)
    with pytest.raises(RideHailError, match="reposition=True"):
        env.step({"assign": [], "move": [0]})


def test_a_wait_above_the_delay_is_warned_of():
    with pytest.warns(UserWarning, match="nobody waits longer than 200 s"):
        random_town(1).env(max_wait=500, max_delay=200)


@pytest.mark.parametrize(("fleet", "seats"), [(1_000_000, 1), (100_000, 60)])
def test_a_fleet_that_does_not_fit_in_memory_is_refused_with_its_size(fleet, seats, monkeypatch):
    monkeypatch.setattr("ridehail_env.plumbing.limits._available_bytes", lambda: 3e9)
    with pytest.raises(RideHailError, match=rf"{fleet:,} vehicles.* about \d+\.\d GB"):
        random_town(1).env(fleet=fleet, seats=seats)
