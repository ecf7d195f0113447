import json

import pandas as pd
import pytest
from pyarrow import parquet

from ridehail_agents import AgentSpec, Evaluation, GreedyAgent
from ridehail_agents.evaluation.export import export
from support.helpers import random_scenario

KEYS = ["agent", "settings", "fleet", "day", "seed"]

TABLES = ("runs", "epochs", "zones", "trips")  # of the zone world


@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.filterwarnings("ignore:With .* vehicles?, ")
def test_the_exported_tables_add_up_to_the_runs(command, kind):
    flags = " ".join(f"--export-{table} out/{table}.{kind}" for table in TABLES)
    assert command(f"evaluate --agents gd,mnfba --set mnfba.samples=1,2 --fleet 0,8 {flags}")[0] == 0
    runs, epochs, zones, trips = (getattr(pd, f"read_{kind}")(f"out/{table}.{kind}") for table in TABLES)
    runs = runs.set_index(KEYS).sort_index()
    assert {"empty_km", "utilisation", "mean_wait_minutes", "income_std", "income_gini"} < set(runs)
    assert [json.loads(text) for text in epochs.settings.unique()] == [{}, {"samples": 1}, {"samples": 2}]
    for table in (epochs, zones):
        assert table.groupby(KEYS).served.sum().tolist() == runs.served.tolist()
    driven = runs[runs.served > 0]
    assert len(driven) == 6 and trips.groupby(KEYS).size().tolist() == driven.served.tolist()
    assert trips.groupby(KEYS).income.sum().tolist() == pytest.approx(driven.adi.tolist())
    assert epochs.time[:2].tolist() == ["00:00", "00:05"] and zones.rsr.between(0, 1).all()
    before = trips.groupby([*KEYS, "vehicle"])[["destination", "arrival"]].shift().dropna()
    after = trips.loc[before.index]
    assert len(after) and (after.origin == before.destination).all() and (after.epoch >= before.arrival).all()


@pytest.mark.parametrize("table", TABLES)
def test_a_name_stays_text_in_a_spreadsheet_and_exact_in_parquet(tmp_path, table):
    name = '=1+1,"é"\nnext'
    results = Evaluation(random_scenario(0), AgentSpec(name, GreedyAgent), fleet=4, trips=True).run()
    for kind in ("csv", "parquet"):
        export(results, table, tmp_path / f"out.{kind}")
    assert set(pd.read_csv(tmp_path / "out.csv").agent) == {"'" + name}
    assert set(pd.read_parquet(tmp_path / "out.parquet").agent) == {name}
    made = json.loads(parquet.read_schema(tmp_path / "out.parquet").metadata[b"ridehail-env"])
    assert (made["format_version"], made["fingerprint"]) == (1, results.scenario.fingerprint)


@pytest.mark.parametrize("table", TABLES)
def test_a_data_frame_has_the_columns_of_its_export(tmp_path, table):
    results = Evaluation(random_scenario(0), "gd", fleet=4, trips=True).run()
    results.export(table, tmp_path / "out.parquet")
    frame = getattr(results, table)
    exported = pd.read_parquet(tmp_path / "out.parquet")
    assert list(frame) == list(exported)
    for name in {"time", "latitude", "longitude"} & set(frame):
        assert frame[name].tolist() == exported[name].tolist()
