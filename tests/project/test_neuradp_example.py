"""examples/neuradp_trips.py, on invented files in NeurADP's format."""

import runpy
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ridehail_agents import evaluate
from ridehail_cli.main import main
from ridehail_env import Scenario

SCRIPT = str(Path(__file__).parents[2] / "examples" / "neuradp_trips.py")
FILES = "flow_10.txt flow_9.txt --nodes nodes.csv --ignore ignore.txt --start taxis.txt --out 'my trips'"
LAST = "Flows:1439-1439\n"


@pytest.fixture
def convert(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nodes = (f"{node},{-73.99 + node // 3 / 200:.3f},{40.74 + node % 3 / 200:.3f}\n" for node in range(9))
    Path("nodes.csv").write_text("".join(nodes))
    Path("ignore.txt").write_text("8 \n7")
    Path("taxis.txt").write_text("4\n0\n")
    for number in 9, 10:
        flows = {minute: f"{minute % 7},{(minute + 3) % 7},1.0\n" for minute in range(480, 600, 2)}
        flows[1] = f"1,3,{number}.0\n2,2,1.0\n8,1,2.0\n1,7,1.0\n"
        epochs = (f"Flows:{minute}-{minute}\n{flows.get(minute, '')}" for minute in range(1440))
        Path(f"flow_{number}.txt").write_text("1440\n" + "".join(epochs), newline="\r\n")

    def run(line):
        monkeypatch.setattr(sys, "argv", [SCRIPT, *shlex.split(line)])
        runpy.run_path(SCRIPT, run_name="__main__")

    return run


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_request_files_become_a_street_scenario(convert, capsys, monkeypatch):
    convert(f"{FILES} --first-date 2016-03-25")
    out = capsys.readouterr().out
    assert "69 trips from flow_9.txt, 4 left out" in out
    first = pd.read_parquet("my trips/2016-03-25.parquet").iloc[0].tolist()
    assert first == [pd.Timestamp("2016-03-25 00:01"), 40.745, -73.99, 40.74, -73.985]
    np.testing.assert_equal(pd.read_csv("my trips/starts.csv").to_numpy(), [[40.745, -73.985], [40.74, -73.99]])
    monkeypatch.setattr(sys, "argv", shlex.split(out.splitlines()[-1]))
    with pytest.raises(SystemExit, match="0"):
        main()
    days = Scenario.load("my trips/scenario").days
    assert {date: len(day) for date, day in days.items()} == {"2016-03-25": 69, "2016-03-28": 70}
    options = {"streets": True, "fleet": 2, "start": "my trips/starts.csv", "hours": (8, 9)}
    assert 0 < evaluate("my trips/scenario", ["batch"], **options)["served"].item() <= 30


def test_dates_follow_the_files_and_nothing_is_replaced_unasked(convert, capsys):
    convert(f"{FILES} --dates 2016-03-21 2016-03-30")
    with pytest.raises(SystemExit, match="2"):
        convert(f"{FILES} --dates 2016-03-30 2016-03-21")
    assert "--overwrite" in capsys.readouterr().err
    assert len(pd.read_parquet("my trips/2016-03-21.parquet")) == 70
    convert(f"{FILES} --dates 2016-03-30 2016-03-21 --overwrite")
    assert len(pd.read_parquet("my trips/2016-03-21.parquet")) == 69


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("flow_10.txt", LAST, "", "ends after 1,439 of its 1,440 epochs"),
        ("flow_10.txt", LAST, LAST + "1,3", "not origin,destination,count"),
        ("flow_10.txt", "Flows:2-2\n", "", "out of turn"),
        ("flow_10.txt", "1,3,10.0", "1,30,10.0", "Line 4 of flow_10.txt has the node 30"),
        ("nodes.csv", "-73.990,40.740", "40.740,-73.990", "node,longitude,latitude"),
        ("taxis.txt", "4\n0\n", "", "taxis.txt is empty"),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_written(convert, capsys, file, old, new, message):
    Path(file).write_text(Path(file).read_text().replace(old, new))
    with pytest.raises(SystemExit, match="2"):
        convert(f"{FILES} --first-date 2016-03-21")
    assert message in capsys.readouterr().err
    assert not list(Path().glob("my trips/*"))
