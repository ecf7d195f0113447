"""What a release stored opens in every later one. Each sample was written by the code that brought in its format."""

import json
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from ridehail_agents import Evaluation, Results, evaluate
from ridehail_agents.evaluation.runner import Runner
from ridehail_cli.main import app
from ridehail_env import Scenario, synthetic_city
from ridehail_train import load

STORED = Path(__file__).parents[1] / "stored"
RESULTS = {  # Each file of results, with the folder that keeps its runs.
    "results_1.json": "resume_1",
    "results_1_policy.json": "resume_1",
    "results_1_patience.json": "resume_2",
    "results_1_streets.json": "resume_2",
}


def record(name):
    return json.loads((STORED / name).read_text())


def evaluation_of(results):
    if results == "results_1_streets.json":
        options = {"streets": True, "seats": 2, "boarding": 10, "trips": True, "stops": True}
        return Evaluation(STORED / "scenario_2_streets", ["nearest", "batch", "gd"], fleet=4, **options)
    if results == "results_1.json":
        agents = ["gd", "random", "mnfba", "nfba"]
        options = {"seeds": [0, 1], "settings": {"mnfba.samples": 2}}
    elif results == "results_1_patience.json":
        agents = ["gd", "mnfba"]
        options = {"patience": 1, "settings": {"mnfba.samples": 2}}
    else:
        agents = ["gd", replace(load(STORED / "policy_1"), name="policy_1")]
        options = {"reposition": True, "patience": 1}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "With 8 vehicles, greedy dispatch serves")
        return Evaluation(STORED / "scenario_1_trap", agents, fleet=8, **options)


def assert_same_runs(runs, results, *, times):
    stored = pd.DataFrame(record(results)["runs"])
    columns = [name for name in stored if times or "seconds" not in name]
    pd.testing.assert_frame_equal(runs[columns].fillna(-1), stored[columns].fillna(-1), check_dtype=False)


@pytest.mark.parametrize("results", RESULTS)
def test_a_stored_scenario_and_policy_give_the_stored_scores(results):
    assert_same_runs(evaluation_of(results).run().runs, results, times=False)


@pytest.mark.parametrize("results", RESULTS)
def test_stored_results_open(results):
    assert_same_runs(Results.load(STORED / results)["runs"], results, times=True)


@pytest.mark.parametrize("results", RESULTS)
def test_a_stored_resume_folder_spares_every_run(results, tmp_path, monkeypatch):
    versions = {name: version for name, version in record(results)["versions"].items() if name != "python"}
    versions["ridehail-env"] = "9.0.0"  # It has been upgraded since.
    monkeypatch.setattr("ridehail_agents.evaluation.sweep.keys.versions", lambda: dict(versions))
    monkeypatch.setattr(Runner, "run", lambda _, job: pytest.fail(f"{job} was made again"))
    resumed = evaluation_of(results).run(resume=shutil.copytree(STORED / RESULTS[results], tmp_path / "resume"))
    assert_same_runs(resumed.runs, results, times=True)
    if results == "results_1_streets.json":
        assert len(resumed.trips) == (resumed.stops["kind"] == "pickup").sum() == resumed.runs["served"].sum() > 0


@pytest.mark.parametrize("name", ["scenario_1_grid", "scenario_2"])
def test_a_stored_scenario_on_cells_opens_whole(name):
    scenario = Scenario.load(STORED / name)
    assert scenario.first_fingerprint == record("summary_1.json")["fingerprint"]
    assert evaluate(scenario, "gd", fleet=5).served.tolist() == [4]


def test_a_stored_scenario_keeps_its_roads_pace_and_seconds():
    scenario = Scenario.load(STORED / "scenario_2_streets")
    assert (scenario.fingerprint, scenario.roads.ids[:2].tolist()) == ("28b98def43d2b49e", ["n11", "n12"])
    assert scenario.pace.hourly[:2] == pytest.approx((1.7213386, 0.6378739))
    assert scenario.day("2016-02-01").second[:3].tolist() == [42, 91, 100]
    assert evaluate(scenario, "nearest", fleet=4, streets=True, seats=2).served.tolist() == [12]


@pytest.mark.filterwarnings("ignore:With .* vehicles?, ")
def test_a_stored_city_fit_gives_the_same_days():
    town = synthetic_city(fit=STORED / "city_fit_1.json", days=2)
    assert [len(day) for day in town.days.values()] == [180, 236]
    assert evaluate(town, "gd", fleet=20).served.tolist() == [20]


def test_the_summary_of_prepare_keeps_its_fields_and_their_meaning(tmp_path):
    flags = ["--bbox=-74.05,40.68,-73.85,40.76", "--out", tmp_path / "town", "--json", tmp_path / "summary.json"]
    result = CliRunner().invoke(app, ["prepare", *map(str, [STORED / "trips_1.csv", *flags])])
    assert result.exit_code == 0, result.output
    stored = record("summary_1.json") | {"fingerprint": Scenario.load(STORED / "scenario_1_grid").fingerprint}
    written = json.loads((tmp_path / "summary.json").read_text())
    assert {name: written[name] for name in stored} == stored
