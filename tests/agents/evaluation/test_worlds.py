"""The one evaluator on streets."""

import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ridehail_agents import AgentSpec, BatchAgent, Evaluation, GreedyAgent, NearestAgent, as_agent, evaluate
from ridehail_agents.evaluation.runner import Runner
from ridehail_env import RideHailError
from ridehail_env.learning import RideHailValuesEnv
from ridehail_train import load
from support.helpers import random_scenario
from support.road_town import CORNERS, road_town

pytestmark = pytest.mark.filterwarnings("ignore:A fleet of")
TIMES = ["seconds_per_epoch", "fit_seconds", "compile_seconds"]


def test_the_figures_follow_from_the_stops():
    results = Evaluation(road_town(), "batch", fleet=4, streets=True, seats=3, trips=True, stops=True).run()
    run, stops, trips = results.runs.iloc[0], results.stops, results.trips
    on, off = (stops[stops.kind == kind].set_index("request").sort_index() for kind in ("pickup", "dropoff"))
    spans = list(
        zip(on.vehicle, on.index.map(_places(stops, "pickup")), on.index.map(_places(stops, "dropoff")), strict=True)
    )
    shared = [sum(v == w and c < b and a < d for w, c, d in spans) > 1 for v, a, b in spans]
    assert 0 < run.served == len(on) == len(off) == len(trips) < run.requests
    assert run.mean_wait_minutes == pytest.approx((on.seconds - on.released).mean() / 60)
    assert 0 < run.share_pooled == pytest.approx(np.mean(shared))
    assert run.km_served == pytest.approx(road_town().day(run.day).km[on.index].sum())
    assert run.mean_wait_minutes < run.mean_delay_minutes <= 10
    assert 0 < run.share_empty_km < 1 and 0 < run.utilisation < 1
    driven = run.empty_km / run.share_empty_km
    assert run.adi == pytest.approx(trips.fare.sum() - road_town().city.fares.fuel_per_km * driven)
    epochs, zones = results.epochs, results.zones
    assert len(epochs) == road_town().epochs + 1
    assert epochs.served.sum() == zones.served.sum() == run.served == run.requests - epochs.lost.sum()
    assert zones.mean_idle.sum() == pytest.approx(epochs.idle.mean())


def _places(stops, kind):
    return {request: row for row, request in stops.request[stops.kind == kind].items()}


@pytest.mark.parametrize("reposition", [False, True])
def test_the_gain_is_over_batch_with_the_same_seed_whether_or_not_it_is_listed(reposition):
    options = {"fleet": 8, "streets": True, "seats": 2, "reposition": reposition, "seeds": [1, 2]}
    both, alone = (evaluate(road_town(), agents, **options) for agents in (["nearest", "batch"], "nearest"))
    served = both.served.to_numpy()
    assert both.gain_over_batch.tolist() == pytest.approx([*(served[:2] / served[2:] - 1), 0, 0])
    assert alone.gain_over_batch.tolist() == both.gain_over_batch[:2].tolist() != [0, 0]
    assert evaluate(road_town(), "nearest", optimum=False, **options).gain_over_batch.isna().all()


def test_without_history_the_default_agents_are_those_that_need_none():
    with pytest.warns(UserWarning, match="left out"):
        evaluation = Evaluation(road_town(days=1), fleet="auto", streets=True)
    assert [job.label for job in evaluation.jobs] == ["nearest", "batch"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"fleet": 500}, "most stand idle"), ({"fleet": 1}, "almost nothing"), ({"fleet": 9, "max_wait": 30}, "run out")],
)
@pytest.mark.filterwarnings("ignore:With 9 vehicles|With 3 vehicles|max_wait")
def test_a_setting_that_hides_dispatch_is_warned_of(options, cause):
    with pytest.warns(UserWarning, match=cause):
        Evaluation(road_town(), "batch", streets=True, **options).run()
    with warnings.catch_warnings(action="error"):
        Evaluation(road_town(), "batch", streets=True, fleet="auto")


class Counting:
    def __init__(self, city, history, fleet, key="idle"):
        self.key = key

    def reset(self, seed):
        pass

    def act(self, obs):
        return {"assign": []} if self.key == "assign" else np.ones(len(obs[self.key]))


@pytest.mark.parametrize(
    ("agent", "options", "message"),
    [
        *(
            (name, {"streets": True}, f"{name} plays the zone world only")
            for name in ("nfba", "greedy-move", "surplus")
        ),
        (as_agent(np.zeros_like, RideHailValuesEnv(random_scenario(0), 3)), {"streets": True}, "the zone world only"),
        (load(Path(__file__).parents[2] / "stored/policy_1"), {"streets": True}, "the zone world only"),
        ("batch", {}, "batch dispatches single vehicles"),
        ("gd", {"seats": 1}, "seats applies to single vehicles only"),
        ("gd", {"stops": True}, "Only single vehicles make stops"),
        ("batch", {"streets": True, "seats": 0}, "seats must be"),
        ("batch", {"streets": True, "start": CORNERS[:2]}, "2 starting places, too few for 3"),
        (type("Lost", (Counting,), {"worlds": "street"}), {}, "Did you mean 'streets'"),
    ],
)
def test_a_mistake_is_refused_before_any_run(agent, options, message):
    with pytest.raises(RideHailError, match=message):
        Evaluation(road_town(), agent, fleet=[2, 3], **options)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("key", "streets", "message"),
    [
        ("idle", True, r"reads obs\['idle'\], so it plays the zone world only"),
        ("origin", True, "the zone world's action"),
        ("place", False, r"reads obs\['place'\], so it dispatches single vehicles"),
        ("assign", False, "assigns single vehicles"),
    ],
)
def test_an_agent_that_names_no_world_is_told_when_it_meets_the_other(key, streets, message):
    with pytest.raises(RideHailError, match=message):
        evaluate(road_town(), AgentSpec("mine", Counting, {"key": key}), fleet=3, streets=streets, keep_going=True)


def test_a_zone_agent_and_its_subclass_play_streets():
    runs = evaluate(road_town(), ["gd", type("Mine", (GreedyAgent,), {})], fleet=4, streets=True)
    assert runs.served[0] == runs.served[1] > 0


@pytest.mark.filterwarnings("ignore:With 9 vehicles|With 3 vehicles|max_wait")
def test_a_stored_run_holds_only_for_its_rules_starting_places_and_tables(tmp_path, monkeypatch):
    made, run, start = [], Runner.run, tmp_path / "start.csv"
    monkeypatch.setattr(Runner, "run", lambda runner, job: (made.append(job), run(runner, job))[1])

    def played(rows=CORNERS, **options):
        made.clear()
        np.savetxt(start, rows, delimiter=",")
        evaluation = Evaluation(road_town(), BatchAgent, fleet=3, streets=True, start=start, **options)
        return evaluation.run(resume=tmp_path / "kept"), len(made)

    assert played()[1] == 1
    (first, fresh), (second, again) = played(stops=True), played(stops=True)
    assert (fresh, again) == (1, 0) and first.stops.equals(second.stops) and first.runs.equals(second.runs)
    assert played(CORNERS[:3])[1] == 0
    assert played(CORNERS[::-1])[1] == played(boarding=5)[1] == played(max_delay=50)[1] == 1


def test_workers_need_no_start_file_and_change_no_result(tmp_path):
    np.savetxt(start := tmp_path / "start.csv", CORNERS, delimiter=",")
    evaluation = Evaluation(road_town(), NearestAgent, fleet=4, streets=True, start=start)
    start.unlink()
    here, there = (evaluation.run(workers=workers).runs.drop(columns=TIMES) for workers in (1, 2))
    assert here.equals(there)


@pytest.mark.parametrize("roads", [True, False])
def test_the_command_exports_stops_whose_nodes_a_spreadsheet_will_not_run(command, folder, roads):
    town = road_town()
    ids = ["=1+1", "-7", "-A1", *town.roads.ids[3:]]
    replace(town, roads=replace(town.roads, ids=ids) if roads else None).save(folder / "town")
    files = "--export-stops s.csv --export-epochs e.csv --export-trips t.parquet --json r.json --report r.html"
    status, text, _ = command(f"evaluate --scenario town --streets --seats 2 --set priced.seconds=600 {files}")
    assert status == 0 and "+0.00%" in text and max(map(len, text.splitlines())) <= 100
    stops = pd.read_csv("s.csv", dtype={"node": str})
    assert " ".join(list(stops)[5:]) == "vehicle request kind seconds released latitude longitude node load km"
    assert {"'=1+1", "-7", "'-A1"} < set(stops.node) if roads else stops.node.isna().all()
    assert pd.read_csv("e.csv").time.iloc[-1] == "09:00"
    assert json.loads((folder / "r.json").read_text())["rules"]["seats"] == 2
    page = (folder / "r.html").read_text("utf-8")
    assert "gain over batch" in page and "of the optimum" not in page


def test_a_test_day_that_the_speed_was_fitted_on_is_warned_of():
    town = road_town()
    with pytest.warns(UserWarning, match=f"speed was fitted on the test day {town.dates[-1]}"):
        Evaluation(replace(town, speed_fitted_on=tuple(town.dates)), "batch", fleet=9, streets=True)
    history_only = replace(town, speed_fitted_on=tuple(town.dates[:1]))
    assert Evaluation(history_only, "batch", fleet=9, streets=True).runner.warnings == []


def test_a_fleet_stacked_by_its_placement_is_warned_of_before_any_run():
    town = road_town()
    in_one_zone = [200] + [0] * (town.city.zones - 1)
    with pytest.warns(UserWarning, match="stacked on one point"):
        evaluation = Evaluation(town, "batch", fleet=[in_one_zone], streets=True)
    assert any("stacked" in warning for warning in evaluation.runner.warnings)
