"""RideHailValues-v1 as one env."""

import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from ridehail_agents import GreedyAgent
from ridehail_env import Requests, RideHailEnv, RideHailError
from ridehail_env.learning import RideHailValuesEnv, RideHailValuesEnvV1
from ridehail_env.tasks import TASKS, task
from support.cities import trap
from support.helpers import play, random_scenario, scenario_of


def column(env, obs, name):
    return env.view.parts(obs)[1][:, env.zone_features.index(name)]


@pytest.mark.parametrize("options", [{}, {"graph": True, "reposition": True, "patience": 1, "fleet_range": (1, 30)}])
def test_gymnasiums_checker_passes_without_a_warning(options):
    env = gymnasium.make("ridehail_env:RideHailValues-v1", scenario=random_scenario(0), fleet=9, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env.unwrapped, skip_render_check=bool(options))


def test_zeros_play_a_test_day_as_greedy_does_and_the_agents_arguments_are_at_hand():
    env, raw = (kind(random_scenario(1), 6, split="test", patience=1) for kind in (RideHailValuesEnvV1, RideHailEnv))
    assert play(env, lambda _: np.zeros(6)) == play(raw, GreedyAgent().act)
    assert np.array_equal(env.simulator.served_at, raw.simulator.served_at)
    assert (env.city.zones, env.history.dates, env.rules) == (5, raw.history.dates, raw.rules)
    assert np.array_equal(env.fleet, raw.fleet)


def test_surplus_soon_is_that_of_version_0():
    new, old = (
        kind(random_scenario(1, requests=300), 20, split="test") for kind in (RideHailValuesEnvV1, RideHailValuesEnv)
    )
    for env in new, old:
        env.reset(seed=0)
    for _ in range(12):
        mine, theirs = (column(env, env.step(np.zeros(6))[0], "surplus_soon") for env in (new, old))
        assert mine == pytest.approx(theirs, abs=1e-6)


def test_every_seed_gives_its_own_day_made_of_one_history_days_requests_from_nearby_epochs():
    scenario = random_scenario(0, epochs=20, requests=400)
    env, days, sizes = RideHailValuesEnvV1(scenario, 9), set(), []
    for seed in range(100):
        source, day = scenario.day(env.reset(seed=seed)[1]["day"]), env.simulator.requests
        days.add(day.epoch.tobytes() + day.destination.tobytes())
        sizes.append(len(day))
        near = np.abs(day.epoch[:, None] - source.epoch) <= 2
        assert (
            (near & (day.origin[:, None] == source.origin) & (day.destination[:, None] == source.destination))
            .any(1)
            .all()
        )
        assert source is not scenario.day("2016-02-04")
    assert len(days) == 100
    assert np.mean(sizes) == pytest.approx(400, rel=0.02)
    plain = RideHailValuesEnvV1(scenario, 9, resample=False)
    assert scenario.day(plain.reset(seed=0)[1]["day"]) is plain.simulator.requests


def test_the_expected_demand_leaves_out_the_day_being_played():
    days = [[(0, 0, 1), (2, 1, 0)]] * 4
    usual = scenario_of([[1, 1], [1, 1]], days, 6)
    busy = replace(usual, days={**usual.days, "2016-02-02": Requests.from_rows(usual.city, days[0] + [(2, 0, 1)] * 9)})
    for date, same in ("2016-02-02", True), ("2016-02-01", False):
        first, second = (RideHailValuesEnvV1(each, [2, 2]).reset(options={"day": date})[0] for each in (usual, busy))
        assert np.array_equal(first[:10], second[:10]) == same


def test_fleets_are_drawn_from_the_whole_range():
    env = RideHailValuesEnvV1(trap(), fleet_range=(3, 6))
    sizes = [(env.reset(seed=seed)[1]["vehicles"], env.raw_obs["idle"].sum(), env.fleet.sum()) for seed in range(40)]
    assert set(sizes) == {(size,) * 3 for size in (3, 4, 5, 6)}


def test_the_graph_form_has_the_flat_features_and_the_demand_between_zones():
    rows = [(0, 0, 1)] * 3 + [(0, 0, 2), (1, 1, 0)]
    scenario = scenario_of(np.ones((3, 3), int), [rows, [(0, 0, 2)]], 4)
    flat, graph = (RideHailValuesEnvV1(scenario, 4, split="test", graph=form).reset()[0] for form in (False, True))
    assert np.array_equal(flat, np.r_[graph["city"], graph["zones"].ravel()])
    edges = dict(zip(map(tuple, graph["edge_index"].T.tolist()), graph["edges"][:, :2].tolist(), strict=True))
    assert (edges[0, 1], edges[0, 2], edges[1, 0]) == ([0.75, 0], [0.25, 1], [1, 0])


def test_each_zone_task_has_an_id_and_one_shape_in_every_split():
    for each in map(task, TASKS):
        spec = gymnasium.registry.get(f"RideHail{each.name.title()}-v{each.version}")
        assert each.streets or (spec.kwargs == {"task": each.id} and spec.vector_entry_point)
    brief = replace(task("thin"), town=replace(task("thin").town, trips=300), split=(1, 1, 1))
    envs = [RideHailValuesEnvV1(task=brief, split=split) for split in (None, "validation", "test")]
    fresh, validation, test = (env.reset(seed=0)[1]["day"] for env in envs)
    assert fresh.startswith("training day")
    assert ([validation], [test]) == (brief.validation_days, brief.test_days)
    assert envs[0].observation_space == envs[1].observation_space == envs[2].observation_space


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"task": "thin"}, "fixes its own scenario"),
        ({"task": "pool"}, "played on streets"),
        ({"fleet_range": 5}, "the least and the most"),
        ({"fleet_range": (5, 4)}, "end of fleet_range"),
        ({"resampel": False}, "Did you mean 'resample'"),
        ({"graph": "no"}, "True or False"),
    ],
)
def test_bad_options_get_a_clear_message(options, message):
    with pytest.raises(RideHailError, match=message):
        RideHailValuesEnvV1(trap(), **options)
