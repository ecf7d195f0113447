"""Every built-in agent that plays streets keeps its promises, its spaces and its eyes on the present."""

from dataclasses import replace

import numpy as np
import pytest

from ridehail_agents import Evaluation
from ridehail_agents.evaluation.registry import AGENTS, resolve
from ridehail_env import RideHailError, RideHailStreetsEnv
from support.promises import read_stops
from support.street_cities import random_town

pytestmark = [pytest.mark.usefixtures("brief_training"), pytest.mark.filterwarnings("ignore::UserWarning")]

ALL = [name for name in AGENTS if "streets" in resolve(name).worlds]
QUICK = ["nearest", "batch", "priced", "random"]  # to fit
CHANGE = 6  # the first epoch whose requests differ


@pytest.fixture
def actions(monkeypatch):
    """The pairs, routes and moves of every step on a test day, each checked against the env's space."""
    made, step = [], RideHailStreetsEnv.step

    def noted(env, action):
        after = step(env, action)
        assert action in env.action_space
        assert after[4]["refused"] == 0
        if env.simulator.date == "2016-02-04":
            rows = [row for part in ("assign", "routes") for row in action.get(part, []) if row[0] >= 0]
            made.append(([row.tolist() for row in rows], list(action.get("move", []))))
        return after

    monkeypatch.setattr(RideHailStreetsEnv, "step", noted)
    return made


def run(town, agents, **options):
    options = {"fleet": town.fleet, "streets": True, "stops": True, "optimum": False, **town.rules, **options}
    return Evaluation(town.scenario, agents, **options).run()


@pytest.mark.parametrize("name", [name for name in ALL if not resolve(name).sees_day_ahead])
def test_an_agent_keeps_every_promise_and_sees_no_later_request(name, actions, tmp_path):
    town = random_town(0, days=4, seats=3, max_wait=300, max_delay=500, boarding=7, patience=1, reposition=True)
    results = run(town, name, seeds=3)
    results.export("stops", tmp_path / "stops.csv")
    stops = read_stops(tmp_path / "stops.csv")
    assert (stops["kind"] == "pickup").sum() == results.runs["served"].sum() > 0
    assert (broken := town.broken(stops)).empty, broken

    first, (date, day) = actions.copy(), list(town.scenario.days.items())[-1]
    actions.clear()
    length = town.scenario.city.epoch_seconds
    days = {**town.scenario.days, date: day[day.second <= (town.scenario.first_epoch + CHANGE) * length]}
    run(replace(town, scenario=replace(town.scenario, days=days)), name, seeds=3)
    assert actions[: CHANGE + 1] == first[: CHANGE + 1]
    assert any(pairs for pairs, _ in first[: CHANGE + 1])
    assert actions != first


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_exported_stops_of_a_sweep_break_no_promise_under_any_rules(seed, actions, tmp_path):
    town, file = random_town(seed, days=4), tmp_path / ("stops.csv" if seed % 2 else "stops.parquet")
    run(town, QUICK, fleet=[3, 9]).export("stops", file)
    stops = read_stops(file)
    assert set(stops[stops["kind"] == "dropoff"]["agent"]) == set(QUICK)
    assert (broken := town.broken(stops)).empty, broken


def test_a_seed_gives_the_same_day_whatever_was_played_before():
    town = random_town(1, days=4, reposition=True)
    both, alone = (run(town, QUICK, seeds=seeds).stops for seeds in ([0, 1], 1))
    assert both[both["seed"] == 1].reset_index(drop=True).equals(alone)
    assert not np.array_equal(both[both["seed"] == 0]["seconds"], alone["seconds"])


@pytest.mark.parametrize(("fleet", "empty"), [(0, ()), (4, ("2016-02-04",)), (4, ("2016-02-02", "2016-02-03"))])
@pytest.mark.parametrize("objective", ["served", "income"])
def test_no_vehicles_and_empty_days_are_played(fleet, empty, objective, actions):
    town = random_town(0, days=4, reposition=True, objective=objective, max_wait=400, max_delay=900)
    days = {date: day[:0] if date in empty else day for date, day in town.scenario.days.items()}
    runs = run(replace(town, scenario=replace(town.scenario, days=days)), QUICK, fleet=fleet).runs
    assert (runs["served"] > 0).tolist() == [len(empty) == 2] * len(QUICK)


@pytest.mark.parametrize("name", [name for name in AGENTS if len(resolve(name).worlds) == 1])
def test_an_agent_of_the_other_world_is_named(name):
    with pytest.raises(RideHailError, match=f"^{name} .*streets"):
        Evaluation(random_town(0).scenario, name, fleet=3, streets=name not in ALL)
