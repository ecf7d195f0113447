"""What a replay's file holds, read without a browser."""

import base64
import json
import re
import sys
import zlib
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ridehail_agents import Evaluation
from ridehail_agents.evaluation.animation import animate
from ridehail_agents.evaluation.replay import span
from ridehail_agents.evaluation.replay.packing import TICKS, packed
from ridehail_cli.main import main
from ridehail_env import RideHailError, StreetRules
from ridehail_env.pace import Pace
from ridehail_env.roads import travel_tables
from ridehail_env.roads.stops import Plane
from ridehail_env.streets.travel import Travel
from ridehail_env.tasks import Task
from support.busy_town import DAY_BEGINS, EARLY, LATE, SHIFT_CHANGE, Pricing, busy_town, every_rule, ledger_of
from support.helpers import random_scenario
from support.road_town import road_town

TOWN = road_town()
STATUS_OF_LOSS = {"lost": "lost", "gave up": "gave_up", "priced out": "priced_out", "party too large": "too_large"}


def unpacked(text):
    by_significance = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8).reshape(4, -1)
    folded = 256 ** np.arange(4) @ by_significance
    return np.cumsum(np.where(folded % 2, -(folded + 1) // 2, folded // 2))


def table(columns):
    return SimpleNamespace(**{name: unpacked(text) for name, text in columns.items()})


def data_of(file):
    return json.loads(re.search('type="application/json">(.*?)</script>', file.read_text("utf-8"))[1])


def replayed(folder, scenario=TOWN, agents="batch", **options):
    """The page's data, and the tracks and riders of its first run."""
    evaluation = Evaluation(scenario, agents, streets=True, optimum=False, **{"fleet": 6} | options)
    animate(evaluation, folder / "replay.html")
    data = data_of(folder / "replay.html")
    return data, table(data["runs"][0]["tracks"]), table(data["runs"][0]["riders"])


def place_at(tracks, vehicle, time):
    own = tracks.vehicle == vehicle
    return [np.interp(time, tracks.time[own], metres[own]) for metres in (tracks.x, tracks.y)]


def row_at(tracks, vehicle, time):
    """The row that says what a vehicle is doing."""
    rows = np.flatnonzero(tracks.vehicle == vehicle)
    return rows[min(np.searchsorted(tracks.time[rows], time, "right"), len(rows) - 1)]


def assert_keeps_to_roads(tracks, scenario):
    roads = scenario.roads
    nodes = np.rint(Plane(scenario.city.centres).metres(roads.points))
    arcs = set(map(tuple, np.hstack([nodes[roads.tail], nodes[roads.head]])))
    steps = np.column_stack([tracks.x[:-1], tracks.y[:-1], tracks.x[1:], tracks.y[1:]])[np.diff(tracks.vehicle) == 0]
    driven = {tuple(step) for step in steps if tuple(step[:2]) != tuple(step[2:])}
    assert len(driven) > 30 and driven <= arcs


def assert_meets_its_riders(tracks, riders):
    served = np.flatnonzero((riders.outcome == 0) & (riders.counted == 1))
    assert len(served) > 10
    assert (np.diff(tracks.time)[np.diff(tracks.vehicle) == 0] >= 0).all()
    for rider in served:
        vehicle = riders.vehicle[rider]
        pickup = riders.x[rider], riders.y[rider]
        dropoff = riders.to_x[rider], riders.to_y[rider]
        assert place_at(tracks, vehicle, riders.left[rider]) == pytest.approx(pickup, abs=2)
        assert place_at(tracks, vehicle, riders.arrived[rider]) == pytest.approx(dropoff, abs=2)
        halfway = (riders.left[rider] + riders.arrived[rider]) / 2
        if riders.arrived[rider] > riders.left[rider]:
            assert tracks.load[row_at(tracks, vehicle, halfway)] >= riders.party[rider]


@given(st.lists(st.integers(-(2**29), 2**29)))
def test_a_packed_column_comes_back(numbers):
    assert unpacked(packed(numbers)).tolist() == numbers


@pytest.mark.parametrize("scenario", [TOWN, replace(TOWN, roads=None)], ids=["roads", "lines"])
def test_vehicles_meet_their_riders_at_the_citys_speed(tmp_path, scenario):
    data, tracks, riders = replayed(tmp_path, scenario, fleet=20, seats=3, boarding=30, reposition=True, warm_up=10)
    assert (data["start"], data["end"]) == (8 * 3600 + 600, 9 * 3600)
    assert_meets_its_riders(tracks, riders)
    if scenario.roads:
        assert_keeps_to_roads(tracks, scenario)
    else:
        assert data["roads"] is None

    metres = np.hypot(np.diff(tracks.x), np.diff(tracks.y))
    drives = (np.diff(tracks.vehicle) == 0) & (metres > 100)
    speeds = metres[drives] / np.diff(tracks.time)[drives]
    assert speeds.max() < 1.15 * speeds.min()
    names = np.array([look["name"] for look in data["runs"][0]["looks"]])
    assert {"moving empty", "to a pickup", "1 aboard", "2 aboard"} <= set(names[tracks.look[1:][drives]])
    assert "idle" not in names[tracks.look[1:][drives]]


def test_on_a_map_with_few_stopping_places_and_a_slow_hour_vehicles_still_pass_every_node(tmp_path, monkeypatch):
    monkeypatch.setattr(travel_tables, "WHOLE_MAP", 12)
    monkeypatch.setattr(travel_tables, "THINNED", 12)
    scenario = replace(TOWN, pace=Pace((0, 1), (0, 131), tuple(1.4 if hour == 8 else 1.0 for hour in range(24))))
    assert len(Travel.of(scenario).nodes) <= 12
    _, tracks, riders = replayed(tmp_path, scenario)
    assert_keeps_to_roads(tracks, scenario)
    assert_meets_its_riders(tracks, riders)


@pytest.mark.parametrize("roads", [TOWN.roads, None], ids=["roads", "lines"])
def test_under_every_rule_the_replay_agrees_with_the_ledger(tmp_path, roads):
    scenario = replace(busy_town(), roads=roads)
    data, tracks, riders = replayed(tmp_path, scenario, Pricing, fleet=8, rules=every_rule())
    run = data["runs"][0]
    assert_meets_its_riders(tracks, riders)
    if scenario.roads:
        assert_keeps_to_roads(tracks, scenario)

    ledger = ledger_of(scenario)
    requests = pd.DataFrame(ledger.requests()).loc[riders.id]
    names = {0: "served"} | {loss["outcome"]: STATUS_OF_LOSS[loss["name"]] for loss in run["losses"]}
    assert [names[outcome] for outcome in riders.outcome] == requests["status"].tolist()
    assert set(riders.outcome) == set(names) and len(names) == 5
    assert riders.party.tolist() == requests["party"].tolist()

    def look_at(vehicle, second):
        return run["looks"][tracks.look[row_at(tracks, vehicle, TICKS * second)]]["name"]

    assert [look_at(EARLY, second) == "off duty" for second in (DAY_BEGINS + 60, SHIFT_CHANGE - 30)] == [False] * 2
    assert look_at(EARLY, DAY_BEGINS + 3500) == "off duty"
    assert [look_at(LATE, SHIFT_CHANGE + gap) == "off duty" for gap in (-900, -1, 1)] == [True, True, False]

    chargers = table(run["chargers"])
    plugs = pd.DataFrame(ledger.stops()).query(f"kind == 'plug' and seconds < {data['end'] - 10}")
    assert len(plugs) > 1
    for plug in plugs.itertuples():
        assert look_at(plug.vehicle, plug.seconds - 1) in ("to a charger", "queuing")
        assert look_at(plug.vehicle, plug.seconds + 1) == "charging"
        assert place_at(tracks, plug.vehicle, TICKS * plug.seconds) == pytest.approx([*chargers.x, *chargers.y], abs=1)
    assert tracks.battery.min() < 20 and tracks.battery.max() == 100

    drives = (np.diff(tracks.vehicle) == 0) & (np.hypot(np.diff(tracks.x), np.diff(tracks.y)) > 0)
    while_driving = {run["looks"][look]["name"] for look in tracks.look[1:][drives]}
    assert "to a charger" in while_driving and not while_driving & {"idle", "off duty", "queuing", "charging"}


def test_a_day_that_could_be_too_large_is_cut_to_its_busiest_part_with_the_mend(tmp_path, monkeypatch):
    day = TOWN.day(TOWN.dates[-1])
    rush = replace(day, epoch=day.epoch // 6 + 30, second=(day.second - 8 * 3600) // 6 + 8 * 3600 + 1800)
    monkeypatch.setattr(span, "MOST_BYTES", 7_500)
    with pytest.warns(UserWarning, match="shows 08:30-08:40, the busiest part of 08:00-09:00.*--hours"):
        data, _, riders = replayed(tmp_path, replace(TOWN, days={**TOWN.days, TOWN.dates[-1]: rush}))
    assert (data["start"], data["end"]) == (8 * 3600 + 1800, 8 * 3600 + 2400)
    assert riders.counted.sum() == len(rush)
    assert TICKS * data["start"] <= riders.asked.min()


def test_a_fleet_that_cannot_fit_is_refused_before_it_is_played(tmp_path, monkeypatch):
    monkeypatch.setattr(span, "MOST_BYTES", 100)
    monkeypatch.setattr("ridehail_agents.evaluation.replay.writing.started", None)
    with pytest.raises(RideHailError, match="smaller --fleet"):
        replayed(tmp_path)
    assert not list(tmp_path.iterdir())


def test_without_vehicles_every_request_is_shown_as_lost(tmp_path):
    data, tracks, riders = replayed(tmp_path, fleet=0)
    assert len(tracks.x) == 0
    assert riders.outcome.tolist() == [data["runs"][0]["losses"][0]["outcome"]] * len(TOWN.day(TOWN.dates[-1]))


def test_the_page_says_that_its_demand_is_resampled(tmp_path):
    assert [run["name"] for run in replayed(tmp_path, demand=2)[0]["runs"]] == ["batch, demand=2"]
    assert "resampled" in (tmp_path / "replay.html").read_text("utf-8")


def test_runs_of_one_agent_are_told_apart_by_their_fleets(tmp_path):
    runs = replayed(tmp_path, fleet=[5, 7])[0]["runs"]
    assert [(run["name"], run["fleet"]) for run in runs] == [("batch, 5 vehicles", 5), ("batch, 7 vehicles", 7)]


def test_zones_have_no_replay(command, folder):
    status, _, errors = command("animate --out day.html")
    assert status == 2 and "Add --streets" in " ".join(errors.split())
    with pytest.raises(RideHailError, match="Add --streets"):
        animate(Evaluation(random_scenario(0), "gd", fleet=8), folder / "day.html")
    assert not list(folder.glob("day.*"))


def test_the_command_writes_both_street_agents_and_names_a_flag_that_it_did_not_use(command, folder):
    TOWN.save(folder / "town")
    with pytest.warns(UserWarning, match="--fps is for a GIF") as warned:
        assert command("animate --scenario town --streets --fps 4 --out day.HTML")[0] == 0
    assert len(warned) == 1
    assert [run["name"] for run in data_of(folder / "day.HTML")["runs"]] == ["nearest", "batch"]


def test_a_task_gives_the_world_the_rules_and_the_day(folder, monkeypatch):
    task = Task.from_scenario("town", TOWN, 5, StreetRules(seats=2, reposition=True), split=(1, 1, 1))
    monkeypatch.setitem(sys.modules, "town_task", SimpleNamespace(TASK=task))
    words = ["animate", "--task", "town_task:TASK", "--split", "validation", "--out", "day.html"]
    monkeypatch.setattr(sys, "argv", ["ridehail-env", *words])
    with pytest.raises(SystemExit, match="0"):
        main()
    run = data_of(folder / "day.html")["runs"][0]
    assert (run["name"], run["fleet"]) == ("nearest", 5)
    assert {"moving empty", "2 aboard"} <= {look["name"] for look in run["looks"]}
    assert f"{TOWN.dates[1]}</title>" in (folder / "day.html").read_text("utf-8")
