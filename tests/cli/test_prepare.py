"""`ridehail-env prepare`."""

import json
import shlex
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from ridehail_cli.main import app
from ridehail_env import Fares, RideHailError, Scenario, storage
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


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_killed_first_run_leaves_no_draft_once_it_is_run_again(tmp_path, file):
    subprocess.run(
        [sys.executable, "-c", KILLED_WHILE_WRITING, "prepare", file, "--out", tmp_path / "nyc"], check=False
    )
    assert list(tmp_path.glob(".draft-*")) and not (tmp_path / "nyc").exists()
    prepare(file, "--out", tmp_path / "nyc")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["nyc", "trips.csv"]


def test_the_draft_of_a_living_run_is_left_alone(tmp_path, monkeypatch):
    city, write_text = scenario(trips()), storage.write_text

    def save_another_meanwhile(*arguments):
        monkeypatch.undo()
        city.save(tmp_path / "other")
        write_text(*arguments)

    monkeypatch.setattr(storage, "write_text", save_another_meanwhile)
    city.save(tmp_path / "nyc")
    assert Scenario.load(tmp_path / "nyc").fingerprint == city.fingerprint


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--fares 1e308,1e308,0", "at most"),
        ("--out trips.csv/city", "Cannot write trips.csv/city:"),
        (f"--out new/{'x' * 300}", "Cannot write"),
        ("--json trips.csv/summary.json", "Cannot write"),
        (f"--json {'x' * 300}", "Cannot write"),
        ("--out new/city --json new", "--json"),
        ("--speed fast", "observed"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_work_is_refused_before_any_trip_is_read(tmp_path, file, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(RideHailError, match=cause):
        prepare("absent.csv", "--out", "city", *flags.split())
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(
    ("flags", "seconds"), [("--epoch-minutes 0.1667", 10), ("--streets", 60), ("--streets --epoch-minutes 5", 300)]
)
def test_an_epoch_lasts_as_asked(tmp_path, file, flags, seconds):
    prepare(file, "--out", tmp_path / "nyc", *flags.split())
    assert Scenario.load(tmp_path / "nyc").city.epoch_seconds == seconds


def test_it_says_what_it_read(tmp_path):
    frame = trips(40).sort_values("pickup_datetime", ascending=False)
    frame.iloc[0, 0] = frame.iloc[0, 0].replace(hour=20, minute=7, second=0)
    frame.iloc[:10, 3:] = frame.iloc[:10, 1:3].to_numpy()
    frame.to_csv(tmp_path / "trips.csv", date_format="%d/%m/%Y %H:%M:%S")
    result = prepare(tmp_path / "trips.csv", "--out", tmp_path / "nyc", "--json", tmp_path / "summary.json")
    found, days = json.loads((tmp_path / "summary.json").read_text()), Scenario.load(tmp_path / "nyc").days.values()
    (reading,) = found["read"]
    assert (reading["columns"]["time"], reading["columns"]["dropoff_lat"]) == ("pickup_datetime", "dropoff_latitude")
    assert reading["example"] == {"written": "13/02/2016 20:07:00", "read": "2016-02-13T20:07:00"}
    assert found["zones_in_use"] == len({zone for day in days for zone in [*day.origin, *day.destination]})
    assert found["same_zone_share"] == 0.25
    assert all(text in result.stdout for text in ("'dropoff_latitude'", "day-first", "is 2016-02-13 20:07", "25.0%"))


@pytest.mark.skipif(sys.platform == "win32", reason="splits the line as a POSIX shell does")
def test_the_last_line_is_a_command_that_works(tmp_path, file):
    out = tmp_path / "Ann's $city [1]"
    text = prepare(file, "--out", out).stdout
    assert "For waits and a fleet size, prepare the trips again with --streets." in text
    words = shlex.split(text.splitlines()[-1])
    assert words == ["ridehail-env", "evaluate", "--scenario", str(out), "--fleet", "auto"]
    result = CliRunner().invoke(app, [*words[1:], "--agents", "gd"], catch_exceptions=False)
    assert result.exit_code == 0, result.output


@pytest.mark.skipif(sys.platform == "win32", reason="splits the line as a POSIX shell does")
@pytest.mark.filterwarnings("ignore:.*(no party size|is booked ahead|With .* vehicle)")
def test_on_streets_every_suggested_command_works_and_moves_as_needed(tmp_path, monkeypatch, file):
    monkeypatch.chdir(tmp_path)
    rules = ["--parties", "--book-ahead", "600"]
    lines = prepare(file, "--out", "Ann's city", "--streets", "--hours", "8-9", *rules).stdout.splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("ridehail-env ")]
    assert [words[0] for words in commands] == ["evaluate", "size"]
    for words in commands:
        assert set(rules) <= set(words)
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert "batch moves=needed" in result.stdout
    assert (tmp_path / "report.html").exists()
