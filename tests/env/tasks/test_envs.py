"""The agents' envs on a task."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import ridehail_env
from ridehail_agents import evaluate
from ridehail_env import RideHailError
from ridehail_env.play import play_day, steps
from ridehail_env.tasks import task

THIN = replace(task("thin"), version=99, split=(2, 1, 2))
POOL = replace(task("pool"), version=99, split=(1, 1, 1), town=replace(task("pool").town, trips=1000), fleet=5)


def serve_all(obs):
    return np.ones_like(obs["income"])


@pytest.mark.parametrize("played", [THIN, POOL])
def test_training_days_are_fresh_and_nothing_holds_a_validation_or_test_day(played):
    env = ridehail_env.make(task=played)
    raw = env.unwrapped
    assert raw.rules == played.rules and raw.fleet.sum() == played.fleet
    numbers = []
    for seed in (0, 1, 0):
        obs, info = env.reset(seed=seed)
        weekday, requests = played.training_day(info["day"])
        assert obs in env.observation_space and (obs["weekday"], info["left_out"]) == (weekday, 0)
        assert np.array_equal(raw.simulator.requests.pickup, requests.pickup)
        assert not {*raw.scenario.dates, *raw.history.dates} & {*played.validation_days, *played.test_days}
        numbers.append(info["day"])
    assert numbers[0] == numbers[2] != numbers[1]
    env.step(env.action_space.sample())
    assert env.reset(options={"day": numbers[1]})[1]["day"] == numbers[1]
    with pytest.raises(RideHailError, match="has no day"):
        env.reset(options={"day": played.validation_days[0]})


def test_the_splits_share_their_spaces_and_the_test_split_is_what_is_scored():
    train, validation, test = (ridehail_env.make(task=THIN, split=name) for name in ("train", "validation", "test"))
    assert train.observation_space == validation.observation_space == test.observation_space
    assert (validation.unwrapped.dates, test.unwrapped.dates) == (THIN.validation_days, THIN.test_days)
    scored = evaluate(THIN.scenario, "gd", fleet=THIN.fleet, days=THIN.test_days, optimum=False)
    assert [play_day(test, serve_all, day) for day in THIN.test_days] == scored.reward.tolist()


@pytest.mark.parametrize("patience", [0, 2])
def test_requests_that_do_not_fit_the_observation_are_counted_and_warned_of(patience, monkeypatch):
    played = replace(THIN, rules=replace(THIN.rules, patience=patience))
    weekday, requests = played.training_day(0)
    crowded = requests[np.arange(len(requests)).repeat(5)]
    monkeypatch.setattr(type(played), "training_day", lambda *_: (weekday, crowded))
    env = ridehail_env.make(task=played)
    with pytest.warns(UserWarning, match="requests are left out"):
        obs, info = env.reset(seed=0)
    day = list(steps(env, lambda obs: -serve_all(obs), obs))
    assert all(step.observation in env.observation_space for step in day)
    assert 0 < info["left_out"] == len(crowded) - sum(step.info["offered"] for step in day)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"fleet": 5}, "fixes its own fleet"), ({"streets": True}, "in zones"), ({"split": "all"}, "Unknown split")],
)
def test_what_a_task_fixes_is_refused(options, message):
    with pytest.raises(RideHailError, match=message):
        ridehail_env.make(task="thin", **options)


@pytest.mark.parametrize("options", [{"task": THIN}, {"scenario": THIN.scenario}])
def test_after_a_failed_first_reset_a_step_asks_for_a_reset_and_then_works(options):
    env = ridehail_env.make(**options)
    with pytest.raises(RideHailError, match="has no day"):
        env.reset(options={"day": "1999-01-01"})
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(env.action_space.sample())
    obs, _ = env.reset(seed=0)
    assert env.step(serve_all(obs))[0]["epoch"] == 1
