import json
import pickle
from dataclasses import replace
from pathlib import Path

import h3
import numpy as np
import pytest

from ridehail_env import City, Requests, RideHailError, Scenario, synthetic_city
from support.helpers import random_scenario


def test_the_default_city_is_the_papers():
    city = City.grid()
    assert city.zones == 370
    assert list(city.cells) == sorted(city.cells)
    metres = 1.3 * np.array([[h3.great_circle_distance(a, b, "m") for b in city.centres] for a in city.centres[::9]])
    assert (city.travel[::9] == np.maximum(1, np.ceil(metres / 8.5 / 300))).all()
    assert all(
        h3.are_neighbor_cells(city.cells[zone], city.cells[other])
        for zone, ring in enumerate(city.neighbours)
        for other in ring[ring >= 0]
    )


def test_hours_keep_only_their_requests_and_count_epochs_from_their_start():
    scenario = random_scenario(0, epochs=36)
    window, date = scenario.between(1, 2), scenario.dates[0]
    epochs = scenario.day(date).epoch
    assert window.day(date).epoch.tolist() == [epoch - 12 for epoch in epochs if 12 <= epoch < 24]
    assert (window.epochs, window.clock(1)) == (12, "01:05")


def test_history_is_every_day_before_the_first_test_day():
    scenario = random_scenario(0, days=8)
    history, test = scenario.split(["2016-02-06", "2016-02-03"])
    assert (history.dates, test.dates) == (["2016-02-01", "2016-02-02"], ["2016-02-03", "2016-02-06"])


def test_requests_stay_read_only_through_a_pickle():
    day = pickle.loads(pickle.dumps(random_scenario(0))).day("2016-02-01")
    with pytest.raises(ValueError, match="read-only"):
        day.origin[0] = 99


@pytest.mark.parametrize(("row", "message"), [((0, 0, 2), "zone 2"), ((0, -1, 0), "zone -1"), ((288, 0, 1), "epoch")])
def test_a_request_outside_the_city_or_the_day_is_refused(row, message):
    city = City.from_travel([[1, 1], [1, 1]])
    with pytest.raises(RideHailError, match=message):
        Scenario(city, {"2016-02-01": Requests.from_rows(city, [row])})


def trips_between_centres():
    city = City.grid(resolution=8)
    return Scenario(city, {"2016-02-01": Requests.from_rows(city, [(0, 0, zone) for zone in range(city.zones)])})


@pytest.mark.parametrize("build", [trips_between_centres, lambda: synthetic_city(days=1, scale=0.01)])
def test_the_fingerprint_is_the_same_with_the_centres_of_another_h3(monkeypatch, build):
    before, centre, rng = build(), h3.cell_to_latlng, np.random.default_rng(0)
    monkeypatch.setattr(h3, "cell_to_latlng", lambda cell: tuple(centre(cell) + rng.choice([-3e-14, 3e-14], 2)))
    after = build()
    assert after.first_fingerprint != before.first_fingerprint
    assert after.fingerprint == before.fingerprint


def test_the_fingerprint_follows_a_metre_and_the_centres_of_a_city_without_cells():
    scenario = random_scenario(0)
    city, (date, day) = scenario.city, next(iter(scenario.days.items()))
    others = [
        replace(scenario, city=replace(city, centres=city.centres + 1e-6)),
        replace(scenario, city=replace(city, neighbour_km=city.neighbour_km + 0.001)),
        replace(scenario, days={**scenario.days, date: replace(day, km=day.km + 0.001)}),
    ]
    assert scenario.fingerprint not in [other.fingerprint for other in others]


@pytest.fixture
def saved(tmp_path):
    random_scenario(0).save(tmp_path / "city")
    return tmp_path / "city"


def test_saving_replaces_a_scenario_and_keeps_other_files(saved):
    (saved / "notes.txt").write_text("mine")
    random_scenario(1).save(saved)
    assert Scenario.load(saved).fingerprint == random_scenario(1).fingerprint != random_scenario(0).fingerprint
    assert sorted(file.suffix for file in saved.iterdir()) == [".json", ".npz", ".txt"]


def test_a_scenario_of_format_1_opens_whole():
    scenario = Scenario.load(Path(__file__).parents[1] / "stored" / "scenario_1")
    day = scenario.day("2016-02-02")
    assert (scenario.dates, scenario.hours) == (["2016-02-01", "2016-02-02"], (0, 0.25))
    assert (day.epoch.tolist(), day.origin.tolist(), day.destination.tolist()) == ([0, 2], [0, 1], [1, 0])
    assert scenario.city.travel.tolist() == [[1, 2], [3, 1]]


def test_a_folder_of_something_else_is_never_written_to(tmp_path):
    (tmp_path / "manifest.json").write_text("{}")
    with pytest.raises(RideHailError, match="not a scenario"):
        random_scenario(0).save(tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["manifest.json"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 4}, "format 4, newer .* Upgrade"),
        ({"format_version": 0}, "damaged"),
        ({"format_version": None}, "damaged"),
        ({"epoch_seconds": 150}, "do not match its fingerprint"),
        ({"days": ["2017-01-01"]}, "damaged"),
        ({"fares": 3}, "damaged"),
    ],
)
def test_a_changed_manifest_gets_one_message(saved, change, message):
    manifest = saved / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    with pytest.raises(RideHailError, match=message):
        Scenario.load(saved)


@pytest.mark.parametrize("depth", [900, 5000])
def test_a_deeply_nested_manifest_gets_one_message(saved, depth):
    manifest = saved / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"scenario"', "[" * depth + "]" * depth))
    with pytest.raises(RideHailError, match="cannot be read as JSON"):
        Scenario.load(saved)


def test_a_flipped_bit_in_an_arrays_header_gets_one_message(tmp_path):
    Scenario(City.grid(), {}).save(tmp_path)
    file = next(tmp_path.glob("*.npz"))
    whole = file.read_bytes()
    for place in range(whole.index(b"NUMPY"), whole.index(b"}")):  # Of the centres, which no fingerprint guards.
        file.write_bytes(whole[:place] + bytes([whole[place] ^ 2]) + whole[place + 1 :])
        with pytest.raises(RideHailError, match="damaged"):
            Scenario.load(tmp_path)


@pytest.mark.parametrize("pattern", ["*.npz", "*.json"])
@pytest.mark.parametrize("harm", [lambda data: b"", lambda data: data[:-99], lambda data: data[:200] + data[300:]])
def test_a_damaged_file_gets_one_message(saved, pattern, harm):
    file = next(saved.glob(pattern))
    file.write_bytes(harm(file.read_bytes()))
    with pytest.raises(RideHailError, match="damaged"):
        Scenario.load(saved)
