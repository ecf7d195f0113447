"""Rides that are booked ahead, parties, and columns that would matter and are not used."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from ridehail_env import RideHailError, Scenario
from support.trip_files import PLACES, ROUTE, refusal, releases, said, scenario, summary, write


def table(folder, header, *rows):
    return write(folder, ",".join([header, *PLACES]), *(f"{row},{ROUTE}" for row in rows))


@pytest.mark.parametrize("name", ["earliest_pickup_time", "Scheduled Pickup Time", "earliestDepartureTime"])
def test_nobody_is_released_before_the_earliest_pickup(name, tmp_path):
    rows = ["2016-02-13 08:00,2016-02-13 08:45", "2016-02-13 08:10,", "2016-02-13 08:20,2016-02-13 08:00"]
    file = table(tmp_path, f"request_time,{name}", *rows)
    assert releases(file) == ["2016-02-13 08:10", "2016-02-13 08:20", "2016-02-13 08:45"]
    assert f"booked ahead (1) are released at '{name}'" in said(file)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("request_time,earliest_pickup_time", "2016-02-12 19:00,2016-02-13 08:45"),
        ("request_time,earliest_pickup_time", "2016-02-12 19:00,08:45"),
        ("request_time,earliest_pickup_time", ",2016-02-13 08:45"),
        ("request_time,earliest_pickup_time,pickup_time", "2016-02-01 19:00,2016-02-13 08:45,2016-02-13 08:55"),
        ("request_time,pickup_time", "2016-02-12 19:00,2016-02-13 08:45"),
        ("earliest_pickup_time", "2016-02-13 08:45"),
        ("date,earliest_pickup_time", "2016-02-13,08:45"),
    ],
)
def test_a_ride_belongs_to_the_day_it_is_taken(header, row, tmp_path):
    assert releases(table(tmp_path, header, row)) == ["2016-02-13 08:45"]


def test_earliest_times_may_be_seconds_or_timestamps_or_have_any_name(tmp_path):
    file = table(tmp_path, "rq_time,earliest_pickup_time", "28800,31500", "29400,-1", "100,80000")
    expected = ["2016-02-13 08:10", "2016-02-13 08:45", "2016-02-13 22:10"]
    assert releases(file, date_format="seconds", day="2016-02-13") == expected
    file = table(tmp_path, "request_time,ab", "2016-02-13 08:00,2016-02-13 08:45", "2016-02-13 08:10,")
    frame = pd.read_csv(file, parse_dates=["request_time", "ab"])
    assert releases(frame, columns={"earliest": "ab"}) == expected[:2]


@pytest.mark.parametrize("value", ["0", "ASAP", "1900-01-01 00:00:00"])
def test_a_placeholder_is_no_booking(value, tmp_path):
    file = table(tmp_path, "request_time,earliest_pickup_time", f"2016-02-13 08:00,{value}")
    assert releases(file) == ["2016-02-13 08:00"]
    assert "cannot be read" not in said(file)


def test_an_earliest_time_that_cannot_be_read_is_warned_of_or_refused_if_named(tmp_path):
    file = table(tmp_path, "request_time,earliest", "2016-02-13 08:00,900")
    assert releases(file) == ["2016-02-13 08:00"]
    assert any("'900' in the column 'earliest'" in warning for warning in summary(file).warnings)
    assert "holds numbers such as 900" in refusal(file, columns={"earliest": "earliest"})


@pytest.mark.parametrize(
    ("name", "assumed"),
    [("passenger_count", "one seat"), ("Party Size", "one seat"), ("latest_pickup_time", "same limits")],
)
def test_a_column_that_would_matter_is_named(name, assumed, tmp_path):
    notes = summary(table(tmp_path, f"request_time,{name},colour", "2016-02-13 08:00,3,red")).notes
    (note,) = (note for note in notes if "is not used" in note)
    assert name in note
    assert assumed in note


def street_day(source, **options):
    return scenario(source, streets=True, **options).day("2016-02-13")


@pytest.mark.parametrize("name", ["passenger_count", "Passengers", "number_passenger", "Party Size", "pax"])
def test_streets_keep_parties_and_an_empty_one_is_one_person(name, tmp_path):
    rows = ["08:05,3", "08:01,0", "08:02,", "08:03,6.0", "08:04,NULL"]
    file = table(tmp_path, f"request_time,{name}", *(f"2016-02-13 {row}" for row in rows))
    assert street_day(file).party.tolist() == [1, 1, 6, 1, 3]
    assert f"The parties in '{name}' are kept. Play with --parties" in said(file, streets=True)
    assert "number of people" not in said(file, streets=True)
    assert not scenario(file).has_parties


@pytest.mark.parametrize("value", ["two", "-2", "1.5", "inf"])
def test_a_party_that_is_no_count_is_one_person_with_a_warning(value, tmp_path):
    file = table(tmp_path, "request_time,heads", f"2016-02-13 08:00,{value}", "2016-02-13 08:01,2")
    options = {"columns": {"party": "heads"}}
    assert street_day(file, **options).party.tolist() == [1, 2]
    assert f"'{value}' in the column 'heads'" in said(file, streets=True, **options)


@pytest.mark.parametrize(
    ("header", "row", "booked"),
    [
        ("request_time,earliest_pickup_time", "2016-02-13 08:00,2016-02-13 08:45", 8 * 3600),
        ("request_time,earliest_pickup_time", "2016-02-12 19:00,2016-02-13 08:45", -5 * 3600),
        ("request_time,pickup_time", "2016-02-12 19:00,2016-02-13 08:45", -5 * 3600),
        ("request_time,earliest_pickup_time", ",2016-02-13 08:45", None),
        ("request_time,earliest_pickup_time", "2016-02-13 08:45,2016-02-13 08:00", None),
        ("request_time,pickup_time", "2016-01-01 19:00,2016-02-13 08:45", None),
    ],
)
def test_streets_keep_the_time_of_booking_if_any_ride_is_booked(header, row, booked, tmp_path):
    file = table(tmp_path, header, row)
    day = street_day(file)
    assert day.second.tolist() == [8 * 3600 + 45 * 60]
    assert (day.booked is None) if booked is None else (day.booked.tolist() == [booked])
    assert ("Play with --book-ahead" in said(file, streets=True)) == (booked is not None)


@pytest.fixture
def mixed(tmp_path):
    """Three tables, of which only the second has parties and bookings."""
    header = ",".join(["request_time", *PLACES])
    before = write(tmp_path, header, f"2016-02-13 07:00,{ROUTE}", name="before.csv")
    after = write(tmp_path, header, f"2016-02-13 10:00,{ROUTE}", name="after.csv")
    rows = ["2016-02-13 06:00,2016-02-13 09:00,4", "2016-02-13 06:30,2016-02-13 08:00,2", "never,,5"]
    return scenario([before, table(tmp_path, "request_time,earliest,passengers", *rows), after], streets=True)


def test_parties_and_bookings_stay_with_their_requests(mixed, tmp_path):
    mixed.save(tmp_path / "saved")
    for copy in (mixed, Scenario.load(tmp_path / "saved"), pickle.loads(pickle.dumps(mixed))):
        day = copy.day("2016-02-13")
        assert day.party.tolist() == [1, 2, 4, 1]
        assert (day.booked / 3600).tolist() == [7, 6.5, 6, 10]
    part = mixed.between(8, 9.5).day("2016-02-13")
    assert part.party.tolist() == [2, 4]
    assert (part.booked / 3600).tolist() == [6.5, 6]


def test_only_a_scenario_with_parties_or_bookings_needs_format_3(mixed, tmp_path):
    day = mixed.day("2016-02-13")
    versions = {}
    for party, booked in [(None, None), (day.party, None), (None, day.party)]:
        changed = replace(mixed, days={"2016-02-13": replace(day, party=party, booked=booked)})
        changed.save(tmp_path / "saved")
        manifest = json.loads((tmp_path / "saved" / "manifest.json").read_text())
        versions[manifest["fingerprint"]] = manifest["format_version"]
    assert list(versions.values()) == [2, 3, 3]


def test_an_empty_party_or_a_late_booking_is_refused(mixed):
    day = mixed.day("2016-02-13")
    with pytest.raises(RideHailError, match="at least 1 person"):
        replace(day, party=day.party - 1)
    with pytest.raises(RideHailError, match="booked after its second"):
        replace(day, booked=day.second + 1)


def test_a_stored_scenario_with_parties_and_bookings_opens():
    day = Scenario.load(Path(__file__).parents[3] / "stored" / "scenario_3_riders").day("2016-02-13")
    assert day.party.tolist() == [1, 4]
    assert (day.booked / 3600).tolist() == [8, -5]
