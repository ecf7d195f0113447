import json
from dataclasses import replace

import pandas as pd
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from ridehail_agents import evaluate
from ridehail_agents.evaluation import paper
from ridehail_agents.evaluation.runner import Runner
from ridehail_cli.main import app
from ridehail_env import RideHailError
from support.helpers import random_scenario

pytestmark = pytest.mark.usefixtures("brief_training")
SCENARIO = random_scenario(0, zones=3, requests=150, days=9)


@pytest.fixture
def reproduce(tmp_path):
    SCENARIO.save(tmp_path / "city")
    paths = ["--scenario", str(tmp_path / "city"), "--out", str(tmp_path / "out")]
    return lambda *flags: CliRunner().invoke(app, ["reproduce", *paths, *flags], catch_exceptions=False)


@pytest.fixture
def no_pictures(monkeypatch):
    for name in ("draw_table", "draw_figure"):
        monkeypatch.setattr(f"ridehail_agents.evaluation.paper.pictures.{name}", lambda *_: None)


@pytest.mark.filterwarnings("ignore:With .* vehicles?, ")
def test_the_table_and_the_six_panels_hold_the_evaluators_figures_beside_the_papers(reproduce, tmp_path):
    result, out = reproduce("--fleet", "8,12,10000"), tmp_path / "out"
    assert result.exit_code == 0
    assert "79.80%" in result.stdout
    table = pd.read_csv(out / "table3.csv").set_index(["fleet", "agent"])
    agents = ["mnfba", "olstm", "gd", "tsots", "tsonn", "tsots stage=1", "tsonn stage=1", "nfba"]
    assert table.index.tolist() == [(fleet, agent) for fleet in (8, 12, 10_000) for agent in agents]
    assert table.adi[8, "olstm"] == pytest.approx(evaluate(SCENARIO, "olstm", fleet=8).adi.mean())
    assert table.paper_rsr[10_000, "gd"] == 0.5544
    assert table.paper_rsr[8].isna().all()
    points = pd.read_csv(out / "figure8.csv")
    assert points.groupby("panel").size().to_dict() == {"a": 10, "b": 10, "c": 8, "d": 8, "e": 8, "f": 8}
    direct = evaluate(SCENARIO, "mnfba", fleet=12, settings={"mnfba.samples": 3, "mnfba.lookahead": 5})
    assert points.query("panel == 'c' and samples == 3").value.tolist() == pytest.approx(direct.rsr.tolist())
    assert len(pd.read_csv(out / "forecasts.csv")) == 8
    assert all(imread(out / name).std() > 0.05 for name in ("table3.png", "figure8.png"))


@pytest.mark.usefixtures("no_pictures")
def test_after_an_interruption_no_run_is_made_twice_and_the_full_form_reuses_the_quick(
    reproduce, monkeypatch, tmp_path
):
    made, run, stops = [], Runner.run, [KeyboardInterrupt]

    def counted(runner, job):
        if len(made) == 5 and stops:
            raise stops.pop()
        made.append(str(job))
        return run(runner, job)

    monkeypatch.setattr(Runner, "run", counted)
    assert reproduce("--fleet", "8", "--quick").exit_code != 0
    assert not (tmp_path / "out" / "table3.csv").exists()
    assert reproduce("--fleet", "8", "--quick").exit_code == 0
    assert all("2016-02-08" in job for job in made)
    assert reproduce("--fleet", "8").exit_code == 0
    assert len(made) == len(set(made)) == len(json.loads((tmp_path / "out" / "runs.json").read_text())["runs"])


@pytest.mark.usefixtures("no_pictures")
def test_without_torch_the_other_agents_still_run(reproduce, monkeypatch):
    monkeypatch.setattr("ridehail_agents.evaluation.paper.reproduction.find_spec", lambda _: None)
    with pytest.warns(UserWarning, match="TSONN is left out"):
        printed = reproduce("--quick", "--fleet", "8").stdout
    assert "tsots" in printed
    assert "tsonn" not in printed


def test_mistakes_are_refused_before_any_run(reproduce, tmp_path):
    with pytest.raises(RideHailError, match="1 day of history"):
        reproduce("--days", "2016-02-01")
    with pytest.raises(RideHailError, match="fleet"):
        reproduce("--fleet", "-1")
    assert not (tmp_path / "out").exists()
    (tmp_path / "out").write_text("mine")
    with pytest.raises(RideHailError, match="Cannot write"):
        reproduce()


def test_a_script_gets_the_same_files_whatever_the_scenario_is_called(tmp_path):
    results, table = paper.reproduce(replace(SCENARIO, name="fare_$5_$10"), out=str(tmp_path), quick=True, fleet=8)
    assert table.rsr[0] == results.runs.rsr[0] == pytest.approx(pd.read_csv(tmp_path / "table3.csv").rsr[0])
    assert all(imread(tmp_path / name).std() > 0.05 for name in ("table3.png", "figure8.png"))
