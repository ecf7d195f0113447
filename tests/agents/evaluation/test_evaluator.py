import datetime
import json
import math
import sys

import numpy as np
import pandas as pd
import pytest

import ridehail_env
from ridehail_agents import Evaluation, GreedyAgent, NFBAAgent, Results, evaluate
from ridehail_cli.main import main
from support.helpers import cli, random_scenario, scenario_of

OWN_AGENT = """
import numpy as np

class Short:
    def __init__(self, city, history, fleet, longest=1):
        assert history.dates == ["2016-02-01", "2016-02-02", "2016-02-03"] and fleet.sum() == 8
        self.longest = longest

    def reset(self, seed):
        pass

    def act(self, obs):
        return np.where(obs["duration"] <= self.longest, 1.0, -1.0)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    random_scenario(0).save(tmp_path / "city")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_figures_of_a_day_worked_by_hand():
    scenario = scenario_of([[1, 2], [2, 1]], [[], [(0, 0, 1), (0, 0, 1), (3, 1, 0), (3, 0, 1)]], epochs=4)
    results = Evaluation(scenario, "gd", fleet=[[1, 2]]).run()
    run, fare = results.runs.iloc[0], 2.5 + 1.16 * 1.3
    assert (run.requests, run.served, run.rsr, run.share_of_optimum) == (4, 2, 0.5, 1)
    assert (run.adi, run.empty_km, run.utilisation) == pytest.approx((2 * fare, 0, 3 / 12), abs=1e-5)
    assert run.income_gini in (pytest.approx(1 / 3), pytest.approx(2 / 3))  # Two vehicles are equally near.
    assert results.zones.rsr.tolist() == [1 / 3, 1]
    assert (results.epochs.lost.tolist(), results.epochs.idle.tolist()) == ([1, 0, 0, 1], [2, 2, 3, 2])


def test_lists_sweep_and_classes_are_agents():
    settings = {"mnfba.samples": [1, 2], "mnfba.rounding": "nearest"}
    runs = evaluate(random_scenario(0, days=8), [GreedyAgent, "mnfba"], fleet=[4, 8], seeds=[0, 1], settings=settings)
    assert len(runs) == 3 * 2 * 2 * 2
    assert runs.agent[0] == "GreedyAgent"
    assert runs.settings.iloc[-1] == {"samples": 2, "rounding": "nearest"}


def test_one_day_runs_the_agents_that_need_no_history():
    with pytest.warns(UserWarning, match="evenly spread"):
        runs = evaluate(random_scenario(0, days=1), fleet=5)
    assert runs.agent.tolist() == ["gd", "nfba"]


def test_the_command_runs_an_agent_of_your_own_and_writes_json(folder):
    (folder / "mine.py").write_text(OWN_AGENT)
    flags = ["--scenario", "city", "--fleet", "8", "--agents", "gd,mine:Short", "--set", "mine:Short.longest=0,3"]
    done = cli("evaluate", *flags, "--json", "out/runs.json")
    assert done.returncode == 0, done.stderr
    assert "mine:Short longest=3" in done.stdout
    stored = json.loads((folder / "out/runs.json").read_text())
    greedy, nothing, everything = stored["runs"]
    assert (nothing["served"], nothing["mean_wait_minutes"], everything["served"]) == (0, None, greedy["served"])
    assert {"agent", "settings", "fleet", "day", "seed", "rsr", "adi", "seconds_per_epoch"} < set(greedy)
    assert 0 < greedy["share_of_optimum"] < 1
    assert (stored["format_version"], stored["fingerprint"]) == (1, random_scenario(0).fingerprint)


@pytest.mark.filterwarnings("ignore:No trips come before|With 10,000 vehicles")
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--agents mnfab", "Did you mean 'mnfba'"),
        ("--agents nowhere:Agent", "Cannot import nowhere"),
        ("--agents json:JSONDecoder", "takes (city, history, fleet)"),
        ("--agents mine.py:Short", "write my_module:MyAgent"),
        ("--set mnfba.sample=3", "Did you mean 'samples'"),
        ("--set mnfba.samples=many", "samples must be a whole number"),
        ("--set mnfba.solver=lemon", "Unknown solver"),
        ("--set samples=3", "none of the agents"),
        ("--set mnfba.samples", "has no value"),
        ("--days 2016-03-01", "has no day '2016-03-01'"),
        ("--days 2016-02-01 --agents mnfba", "needs at least 1 day of history"),
        ("--fleet many", "--fleet 5000,10000"),
        ("--seeds -1", "seed must be"),
        ("--fleet 10,000", "--fleet 5000,10000"),
        ("--scenario nowhere", "no scenario at nowhere"),
        ("--json city", "not a plain file"),
    ],
)
def test_a_mistake_is_one_message_and_exit_2(folder, monkeypatch, capsys, flags, message):
    monkeypatch.setattr(sys, "argv", ["ridehail-env", "evaluate", "--scenario", "city", *flags.split()])
    with pytest.raises(SystemExit) as stop:
        main()
    printed = capsys.readouterr()
    assert (stop.value.code, printed.out) == (2, "")
    assert message in printed.err.splitlines()[-1]


def test_the_real_manhattan_day_matches_an_independent_implementation(shared_data):
    scenario = ridehail_env.prepare(sorted((shared_data / "manhattan").glob("*.parquet")))
    runs = evaluate(scenario, ["gd", "mnfba", "nfba"], fleet=[1000, 2000, 3000], days="2016-03-30")
    served = runs.groupby("agent").served.apply(list)
    assert served["gd"] == [85_054, 129_259, 148_066]
    assert served["nfba"] == [115_077, 184_571, 195_803]
    assert np.allclose(served["mnfba"], [108_905, 171_714, 184_664], atol=math.floor(0.015 * 230_548), rtol=0)


def test_the_command_shows_the_progress_of_a_fit(folder, monkeypatch):
    monkeypatch.setenv("RIDEHAIL_CACHE", str(folder / "cache"))
    done = cli("evaluate", "--scenario", "city", "--fleet", "8", "--agents", "value-table")
    assert "Fitting vehicle values" in done.stderr


def test_an_array_by_zone_is_one_fleet_and_a_date_is_a_day():
    runs = evaluate(random_scenario(0), "gd", fleet=np.array([1, 0, 2, 0, 4]), days=datetime.date(2016, 2, 3))
    assert runs[["fleet", "day"]].to_numpy().tolist() == [[7, "2016-02-03"]]


def test_only_nfba_and_its_subclasses_are_handed_the_day():
    class Oracle(NFBAAgent):
        pass

    class Peeker(GreedyAgent):
        def __init__(self, city, history, fleet, day):
            pass

    assert evaluate(random_scenario(0), Oracle, fleet=5).share_of_optimum.tolist() == [1]
    with pytest.raises(ridehail_env.RideHailError, match="cannot be built"):
        evaluate(random_scenario(0), Peeker, fleet=5)


@pytest.mark.parametrize("agent", ["mnfba", "olstm", "tsots"])
def test_default_horizons_cover_the_same_time_with_shorter_epochs(agent):
    city = ridehail_env.City.from_travel(np.full((3, 3), 12), epoch_minutes=1)
    day = ridehail_env.Requests.from_rows(city, [(0, 0, 1), (0, 0, 2), (13, 2, 0)])
    scenario = ridehail_env.Scenario(city, {"2016-02-01": day, "2016-02-02": day}, hours=(0, 0.5))
    settings = {"tsots.forecaster": "slot-mean"} if agent == "tsots" else {}
    assert evaluate(scenario, ["gd", agent], fleet=[[1, 0, 0]], settings=settings).served.tolist() == [1, 2]


def test_a_runs_cost_does_not_depend_on_the_other_days(monkeypatch):
    made, make = [], ridehail_env.RideHailEnv.__init__
    monkeypatch.setattr(ridehail_env.RideHailEnv, "__init__", lambda *given, **more: made.append(make(*given, **more)))
    assert len(evaluate(random_scenario(0, days=40), "gd", fleet=[4, 8])) == 20
    assert len(made) == 2


def test_two_fleets_of_one_size_can_be_told_apart(tmp_path):
    results = Evaluation(random_scenario(0), "gd", fleet=[[5, 0, 0, 0, 0], [1] * 5, 5]).run()
    assert results.runs.placement.tolist() == ["given 1", "given 2", "demand"]
    assert results.zones.groupby("placement").served.sum().tolist() == results.runs.served[[2, 0, 1]].tolist()
    results.report(tmp_path / "report.html")
    assert "gd (given 2)" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:With .* vehicles?, ")
def test_saved_results_load_and_a_seed_may_take_64_bits(tmp_path):
    results = Evaluation(random_scenario(0), "gd", fleet=0, seeds=[0, 2**64 - 1]).run()
    results.save(tmp_path / "runs.json")
    pd.testing.assert_frame_equal(Results.load(tmp_path / "runs.json")["runs"], results.runs, check_dtype=False)
    results.export("zones", tmp_path / "zones.parquet")
    assert pd.read_parquet(tmp_path / "zones.parquet").seed.max() == 2**64 - 1
    with pytest.raises(ridehail_env.RideHailError, match="trips=True"):
        results.export("trips", tmp_path / "trips.csv")
