"""The scripts in examples/."""

import re
import runpy
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ridehail_env import Scenario
from ridehail_env.tasks import task
from support.cities import trap
from support.marks import odd_fleet

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def shares(table):
    rows = [line.split() for line in table.splitlines() if re.search(r"\d\.\d+$", line)]
    return {row[0]: float(row[-1]) for row in rows}


def test_the_first_episode_serves_part_of_a_day(run):
    served, offered = re.search(r"served (\d+) of (\d+)", run("first_episode.py").replace(",", "")).groups()
    assert 100_000 < int(served) < int(offered)


def test_the_street_dispatcher_serves_part_of_an_hour(run):
    served, offered = re.search(r"served (\d+) of (\d+)", run("street_dispatcher.py").replace(",", "")).groups()
    assert 1_500 < int(served) < int(offered)


def test_the_own_agent_lies_between_greedy_and_the_optimum(run):
    share = shares(run("own_agent.py"))
    assert share["gd"] < share["StayBusy"] < share["nfba"] == 1


def test_own_trips_become_a_scenario_and_a_table(run, tmp_path):
    rng, count = np.random.default_rng(0), 600
    trips = {"pickup_datetime": pd.Timestamp("2016-02-01") + pd.to_timedelta(rng.integers(0, 3 * 86_400, count), "s")}
    for end in "pickup", "dropoff":
        trips[f"{end}_latitude"] = rng.uniform(40.72, 40.79, count)
        trips[f"{end}_longitude"] = rng.uniform(-74.0, -73.94, count)
    pd.DataFrame(trips).to_csv(tmp_path / "trips.csv", index=False)
    with pytest.warns(UserWarning, match="thin sample"):
        share = shares(run("own_trips.py", "trips.csv", "--fleet", 5))
    assert 0 < share["mnfba"] <= share["nfba"] == 1
    assert len(Scenario.load(tmp_path / "my-city").days) == 3


@odd_fleet
def test_a_trained_policy_is_compared_with_the_optimisers(run, tmp_path):
    pytest.importorskip("stable_baselines3")
    trap().save(tmp_path / "trap")
    share = shares(run("train_and_compare.py", "--scenario", "trap", "--fleet", 8, "--steps", 1))
    assert list(share) == ["gd", "mnfba", "surplus", "runs/example", "nfba"]
    assert share["runs/example"] > share["gd"]


def test_the_graph_network_trains_and_is_scored(run, monkeypatch):
    pytest.importorskip("torch")
    brief = replace(task("thin"), town=replace(task("thin").town, trips=300), fleet=5, split=(1, 1, 1))
    monkeypatch.setattr("ridehail_env.tasks.task", lambda _: brief)
    share = shares(run("graph_ppo.py", "--days", 1))
    assert list(share) == ["gd", "mnfba", "surplus", "graph_ppo", "nfba"]
    assert 0 < share["graph_ppo"] < 1
