"""`ridehail-env prepare`."""

import json
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from ridehail_cli.main import app
from ridehail_env import Fares, RideHailError, Scenario
from support.helpers import cli
from support.trip_files import fingerprint, scenario, trips, write

KILLED_WHILE_WRITING = """
import os, signal, sys
from ridehail_cli.main import main
from ridehail_env import storage
storage.write_text = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
main()
"""


def prepare(*arguments):
    return CliRunner().invoke(app, ["prepare", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def file(tmp_path):
    trips().to_csv(tmp_path / "trips.csv")
    return tmp_path / "trips.csv"


def test_the_summary_accounts_for_every_row_and_lists_the_days(tmp_path):
    frame = trips()
    frame.iloc[:4, 1:] = 0
    frame.to_parquet(tmp_path / "trips.parquet")
    result = prepare(tmp_path / "trips.parquet", "--out", tmp_path / "nyc", "--json", tmp_path / "summary.json")
    found, saved = json.loads((tmp_path / "summary.json").read_text()), Scenario.load(tmp_path / "nyc")
    assert (found["rows"], found["kept"], found["dropped"]["no_location"]) == (60, 56, 4)
    assert found["days"] == {date: len(day) for date, day in saved.days.items()}
    assert (saved.name, saved.fingerprint) == ("nyc", fingerprint(frame))
    assert all(text in result.stdout for text in ("60 rows", "56 kept", "4 no_location", "2016-02-13"))
    assert "thin sample" in result.stderr


def test_the_flags_are_the_python_options(tmp_path):
    frame = trips(300, days=3).rename(columns={"pickup_datetime": "when"})
    frame.to_csv(tmp_path / "trips.csv", date_format="%d/%m/%Y %H:%M:%S")
    flags = (
        "--columns time=when --date-format day-first --timezone Europe/Paris --bbox -74.1,40.6,-73.8,40.8 "
        "--resolution 5 --epoch-minutes 10 --speed 6 --fares 3,2,0.5 --dates 2016-02-13,2016-02-14 --hours 6-20 "
        "--keep-same-zone"
    )
    prepare(tmp_path / "trips.csv", "--out", tmp_path / "nyc", *flags.split())
    assert Scenario.load(tmp_path / "nyc").fingerprint == fingerprint(
        frame,
        columns={"time": "when"},
        timezone="Europe/Paris",
        bbox=(-74.1, 40.6, -73.8, 40.8),
        resolution=5,
        epoch_minutes=10,
        speed=6,
        fares=Fares(3, 2, 0.5),
        dates=("2016-02-13", "2016-02-14"),
        hours=(6, 20),
        keep_same_zone=True,
    )


def test_a_mistake_is_one_line_and_exit_2_and_writes_nothing(tmp_path):
    result = cli("prepare", write(tmp_path, "version https://git-lfs.github.com/spec/v1"), "--out", tmp_path / "nyc")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert not (tmp_path / "nyc").exists()


def test_a_folder_that_is_no_scenario_is_refused_before_anything_is_read(tmp_path, file):
    with pytest.raises(RideHailError, match="is not a scenario"):
        prepare("absent.csv", "--out", tmp_path)
    assert list(tmp_path.iterdir()) == [file]


def test_the_summary_never_overwrites_an_input(tmp_path, file):
    before = file.read_bytes()
    with pytest.raises(RideHailError, match="--json"):
        prepare(file, "--out", tmp_path / "nyc", "--json", file)
    assert file.read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
def test_a_kill_or_a_full_disk_leaves_the_old_scenario_whole(tmp_path, file):
    import resource

    old, out = scenario(trips(seed=1)), tmp_path / "nyc"
    old.save(out)
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, "prepare", file, "--out", out], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert Scenario.load(out).fingerprint == old.fingerprint

    full = cli(
        "prepare", file, "--out", out, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000,) * 2)
    )
    assert (full.returncode, "Cannot write" in full.stderr) == (2, True)
    assert Scenario.load(out).fingerprint == old.fingerprint

    prepare(file, "--out", out)
    assert (Scenario.load(out).fingerprint, len(list(out.iterdir()))) == (fingerprint(file), 2)
