"""`size` and `size_fleet` give a fleet that `evaluate` confirms, or say why there is none."""

import json
import math
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from ridehail_agents import BatchAgent, evaluate, size_fleet
from ridehail_cli.main import app
from ridehail_env import RideHailError
from support.street_cities import random_points, random_town

pytestmark = pytest.mark.filterwarnings("error")

STORED = Path(__file__).parents[2] / "stored"


@pytest.fixture(scope="module")
def town():
    return random_town(1, "lines", requests=120).scenario


def size(*flags):
    return CliRunner().invoke(app, ["size", *map(str, flags)], catch_exceptions=False)


@pytest.mark.filterwarnings("ignore:With .* vehicles")
@pytest.mark.parametrize("options", [{}, {"seats": 3, "demand": 1.5}])
def test_evaluate_confirms_that_the_fleet_is_enough_and_one_less_is_not(town, options):
    fleet = size_fleet(town, 0.9, **options).fleet
    settings = {"batch.moves": "needed"}
    runs = evaluate(
        town, "batch", streets=True, reposition=True, fleet=[fleet - 1, fleet], settings=settings, **options
    )
    assert runs.rsr[0] < 0.9 <= runs.rsr[1]


def test_a_fleet_that_serves_everyone_is_not_warned_of(town):
    sizing = size_fleet(town, 1)
    assert sizing.runs.set_index("fleet").rsr[sizing.fleet] == 1
    assert sizing.results.warnings == []


def test_moves_are_needed_ones_unless_the_user_or_the_agent_says_otherwise(town):
    class Own(BatchAgent):
        def __init__(self, city, history, fleet, *, rules):
            super().__init__(city, history, fleet, rules=rules)

    assert size_fleet(town, 0.5, "nearest").results.labels[0] == "nearest moves=needed"
    assert size_fleet(town, 0.5, settings={"batch.moves": "sample"}).results.labels[0] == "batch moves=sample"
    assert size_fleet(town, 0.5, Own).results.labels[0] == "Own"
    assert size_fleet(town, 0.5, reposition=False).results.runs.moving_km.sum() == 0


def test_a_table_of_starts_limits_the_fleet(town):
    sizing = size_fleet(town, 0.95, start=random_points(np.random.default_rng(0), 5))
    assert sizing.fleet is None
    assert "with 5 vehicles. The table of --start has no more rows." in sizing.answer


def test_a_table_of_vehicles_limits_the_fleet(town):
    points = random_points(np.random.default_rng(0), 4)
    sizing = size_fleet(town, 0.95, vehicles={"latitude": points[:, 0], "longitude": points[:, 1]})
    assert "The table of --vehicles has no more rows." in sizing.answer


def test_parties_that_fit_no_vehicle_are_named_as_the_obstacle(town):
    sizing = size_fleet(town, 0.95, parties=True)
    assert sizing.fleet is None
    assert "have a party too large" in sizing.answer


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"target": target}, "like 0.95 for 95%") for target in (95, 0, math.nan, "0.9", True)),
        ({"seats": [1, 4]}, "one value of each rule"),
        ({"settings": {"batch.moves": ["sample", "needed"]}}, "one value of each setting"),
        ({"agent": "nfba"}, "zone world only"),
    ],
)
def test_a_mistake_is_refused(town, options, message):
    with pytest.raises(RideHailError, match=message):
        size_fleet(town, **options)


@pytest.mark.skipif(sys.platform == "win32", reason="splits the line as a POSIX shell does")
def test_the_last_line_replays_the_fleet_that_was_found(town, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town.save("a town")
    result = size("--scenario", "a town", "--target", 0.8, "--seats", 2, "--reroute", "--json", "size.json")
    last_line = result.stdout.splitlines()[-1]
    fleet = json.loads(Path("size.json").read_text())["fleet"]
    for part in (f"--fleet {fleet} ", "--seats 2", "--reroute", "--reposition", "--set batch.moves=needed"):
        assert part in last_line
    assert CliRunner().invoke(app, shlex.split(last_line)[1:], catch_exceptions=False).exit_code == 0
    assert Path("replay.html").exists()


def test_a_target_out_of_reach_is_said_plainly_and_the_files_are_still_written(town, tmp_path):
    town.save(tmp_path / "town")
    files = ["--json", tmp_path / "size.json", "--report", tmp_path / "size.html"]
    with pytest.warns(UserWarning, match="run out before they are offered"):
        result = size("--scenario", tmp_path / "town", "--max-wait", 10, *files)
    assert result.exit_code == 1
    assert "No fleet that was tried serves 95%" in result.stdout
    assert "longer --max-wait" in result.stdout
    assert json.loads((tmp_path / "size.json").read_text())["fleet"] is None
    assert "No fleet that was tried" in (tmp_path / "size.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_json_keeps_the_fields_and_the_answer_of_its_stored_sample(tmp_path):
    result = size("--scenario", STORED / "scenario_2_streets", "--target", 0.8, "--json", tmp_path / "size.json")
    stored = json.loads((STORED / "size_1.json").read_text())
    written = json.loads((tmp_path / "size.json").read_text())
    assert written.keys() >= stored.keys()
    assert written["runs"][0].keys() >= stored["runs"][0].keys()
    assert (written["format_version"], written["fleet"]) == (1, stored["fleet"])
    assert f"is {stored['fleet']} vehicles" in result.stdout
