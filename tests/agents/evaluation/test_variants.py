"""Sweeps over demand and rules."""

import json
from dataclasses import replace

import pandas as pd
import pytest

from ridehail_agents import Evaluation, GreedyAgent, evaluate
from ridehail_agents.evaluation.runner import Runner
from ridehail_env import RideHailError
from ridehail_env.resampling import with_demand
from support.helpers import random_scenario
from support.street_cities import random_town

pytestmark = pytest.mark.filterwarnings("ignore:.*With .* vehicles?, ")
TOWN = random_town(1, "lines", requests=80).scenario
OPTIONS = {"fleet": 4, "streets": True}


def without_times(runs):
    return runs.drop(columns=[name for name in runs if "seconds" in name]).reset_index(drop=True)


def test_each_variant_equals_its_own_evaluation_and_has_its_own_yardstick():
    results = Evaluation(TOWN, "nearest", demand=[1, 1.5], seats=[1, 3], max_wait=[200], **OPTIONS).run()
    runs = results.runs
    assert results.swept == ("demand", "seats")
    assert list(runs.columns[:7]) == ["agent", "settings", "fleet", "day", "seed", "demand", "seats"]
    assert runs.requests.tolist() == [80, 80, 120, 120] and runs.served.nunique() > 2
    for (demand, seats), own in runs.groupby(["demand", "seats"]):
        alone = evaluate(with_demand(TOWN, demand), "nearest", seats=seats, max_wait=200, **OPTIONS)
        pd.testing.assert_frame_equal(without_times(own.drop(columns=["demand", "seats"])), without_times(alone))
    assert results.labels[1] == "nearest (demand=1 seats=3)"
    assert [(label, part.rules.seats, len(part.runs)) for label, part in results.by_variant()][-1] == (
        "demand=1.5 seats=3",
        3,
        1,
    )
    assert results.epochs.groupby(["demand", "seats"]).served.sum().tolist() == runs.served.tolist()


def test_one_value_is_no_key_but_another_demand_always_is():
    assert Evaluation(TOWN, "nearest", seats=[2, 2], demand=[1], **OPTIONS).run().swept == ()
    results = Evaluation(TOWN, "nearest", demand=0.5, **OPTIONS).run()
    assert results.runs.demand.tolist() == [0.5] and "resampled" in results.notes[-1]


def test_history_has_the_same_demand_as_the_test_days():
    seen = []

    def spy(city, history, fleet):
        seen.append([len(day) for day in history.days.values()])
        return GreedyAgent()

    evaluate(random_scenario(0), spy, fleet=8, demand=[0.5, 2], optimum=False)
    assert seen == [[30] * 3, [120] * 3]


def test_workers_and_resume_give_the_same_runs_and_a_sweep_reuses_single_runs(tmp_path, monkeypatch):
    city = random_scenario(0)
    options = {"fleet": 8, "patience": [0, 1], "demand": [1, 2]}
    plain = evaluate(city, "gd", **options)
    assert plain.share_of_optimum.notna().tolist() == plain.share_of_bound.isna().tolist() == [True, False] * 2
    in_workers = evaluate(city, "gd", workers=2, resume=tmp_path, **options)
    pd.testing.assert_frame_equal(without_times(in_workers), without_times(plain))
    monkeypatch.setattr(Runner, "run", lambda _, job: pytest.fail(f"{job} was made again"))
    assert evaluate(city, "gd", fleet=8, patience=1, demand=2, resume=tmp_path).served[0] == plain.served[3]
    with pytest.raises(pytest.fail.Exception, match="gd, demand=2, 8 vehicles"):
        evaluate(city, "gd", fleet=8, demand=2, demand_seed=1, resume=tmp_path)


def test_the_command_sweeps_and_every_output_has_the_keys(command, folder):
    replace(TOWN, name="town").save(folder / "town")
    line = "evaluate --scenario town --streets --fleet 4 --agents nearest --seats 1,3 --demand 1,1.5"
    files = "--json r.json --export-requests q.csv --export-runs r.parquet --report r.html"
    status, printed, errors = command(f"{line} --with-and-without reposition {files}")
    assert status == 0, errors
    assert "80 at demand 1, 120 at demand 1.5" in printed and "1 seat" not in printed
    rows = [row.split()[1:4] for row in printed.splitlines() if row.strip().startswith("nearest")]
    assert len(rows) == 8 and rows[-1] == ["1.5", "on", "3"]
    stored = json.loads((folder / "r.json").read_text())
    keys = ["demand", "reposition", "seats"]
    assert stored["swept"] == keys and stored["variants"][-1]["rules"]["seats"] == 3
    requests = pd.read_csv("q.csv")
    served = requests[requests.status == "served"].groupby(keys).size()
    assert served.tolist() == pd.read_parquet("r.parquet").served.tolist() == [run["served"] for run in stored["runs"]]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--streets --max-wait 1,000", "cannot be read"),
        ("--streets --seats 1,x", "cannot be read"),
        ("--seats 1,4", "single vehicles only"),
        ("--demand 0", "above 0"),
        ("--demand nan", "above 0"),
        ("--with-and-without repositon", "Did you mean 'reposition'"),
        ("--streets --with-and-without seats", "needs a value"),
        ("--export-requests q.csv", "Add --streets"),
        ("--areas a.geojson", "--report"),
        ("--split validation", "Add --task"),
        ("--task thin", "either a task or a scenario"),
        ("--hindsight", "needs --streets"),
    ],
)
def test_a_mistake_in_the_flags_is_named(command, flags, message):
    status, _, errors = command(f"evaluate {flags}")
    assert status == 2 and message in " ".join(errors.replace("│", " ").split())


@pytest.mark.parametrize(
    ("options", "message"),
    [({"seats": []}, "empty"), ({"demand": []}, "empty"), ({"max_wait": range(40), "boarding": range(40)}, "1,600")],
)
def test_lists_that_cannot_be_played_are_refused(options, message):
    with pytest.raises(RideHailError, match=message):
        Evaluation(TOWN, "nearest", **OPTIONS, **options)
