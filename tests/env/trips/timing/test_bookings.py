"""Rides that are booked ahead, and columns that would matter and are not used."""

import pandas as pd
import pytest

from support.trip_files import PLACES, ROUTE, refusal, releases, said, summary, write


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
