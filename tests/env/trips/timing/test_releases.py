"""Dates and times of day in columns of their own, or with no date at all."""

import datetime

import pandas as pd
import pytest

from support.trip_files import PLACES, ROUTE, dropped, refusal, releases, said, summary, trips, write

ROLES = ["pickup_lon", "pickup_lat", "dropoff_lon", "dropoff_lat"]
MORNING, EVENING = "2023-03-16 08:10", "2023-03-16 17:20"


def table(folder, header, *rows):
    return write(folder, ",".join([header, *PLACES]), *(f"{row},{ROUTE}" for row in rows))


@pytest.mark.parametrize(
    ("date", "times", "options"),
    [
        ("2023-03-16", ("8:10", "17:20:59.5"), {}),
        ("16/03/2023", ("8:10 a. m.", "5:20 PM"), {}),
        ("2023-03-16 00:00:00", ("08h10", "17h20"), {}),
        ("20230316", ("081000", "172000"), {}),
        ("20230316", ("81000", "172000"), {}),
        ("20230316", ("810", "1720"), {}),
        ("45001", ("0.3403", "0.7223"), {}),
        ("2023-03-16", ("1899-12-30 08:10:00", "1899-12-30 17:20:00"), {}),
        ("2023-03-16", ("1970-01-01 08:10:00", "1970-01-01 17:20:00"), {}),
        ("2023-03-16", ("29400", "62400"), {"date_format": "seconds"}),
        ("160323", ("81000", "172000"), {"date_format": "%d%m%y %H%M%S"}),
        ("2023-03-16", ("07:10Z", "18:20+02"), {"timezone": "Europe/Paris"}),
        ("2023-03-16", ("2024-05-17 08:10", "2024-05-17 17:20"), {"columns": {"date": "date"}}),
    ],
)
def test_a_date_column_dates_the_times_of_day(tmp_path, date, times, options):
    path = table(tmp_path, "date,time", *(f"{date},{time}" for time in times))
    assert releases(path, **options) == [MORNING, EVENING]
    assert summary(path, **options).read[0]["columns"]["date"] == "date"


@pytest.mark.parametrize(
    ("header", "row", "release"),
    [
        ("pickup_date,time", "2023-03-16,8:10", MORNING),
        ("dt,pickup_hr", "2023-03-16,8", "2023-03-16 08:00"),
        ("date,hour", "2023-03-16 00:00:00,8", "2023-03-16 08:00"),
        ("date,hour", "2023-03-16 08:10:00,8", MORNING),
        ("timestamp,pickup_hour", "2023-03-16 08:10:00,8", MORNING),
    ],
)
def test_a_column_of_hours_serves_only_beside_bare_dates(tmp_path, header, row, release):
    assert releases(table(tmp_path, header, row)) == [release]


def test_dates_and_times_may_have_types_of_their_own():
    frame = trips(1).drop(columns="pickup_datetime")
    for date, time in [(datetime.date(2023, 3, 16), datetime.time(8, 10)), (20230316.0, pd.Timedelta("490min"))]:
        assert releases(frame.assign(trip_date=date, start_time=time)) == [MORNING]


@pytest.mark.parametrize(
    ("times", "date_format"),
    [
        (("08:10:30", "17:20:05"), None),
        (("上午8:10", "오후 5:20"), None),
        (("081000", "172000"), None),
        (("8.10", "17.20"), "%H.%M"),
        (("29400", "62400.25"), "seconds"),
        (('"29,400"', '"62,400"'), "seconds"),
        (("490.000", "1040.500"), "minutes"),
        (("490", "1.040"), "minutes"),
        (("1970-01-01T08:10:00", "1970-01-01T17:20:00"), None),
    ],
)
def test_times_of_day_fall_on_the_given_day(tmp_path, times, date_format):
    assert releases(table(tmp_path, "time", *times), day="2023-03-16", date_format=date_format) == [MORNING, EVENING]


def test_counted_times_run_on_into_the_next_day_and_are_never_negative(tmp_path):
    path, options = table(tmp_path, "rq_time", "0", "87000", "-5"), {"date_format": "seconds", "day": "2023-03-16"}
    assert releases(path, **options) == ["2023-03-16 00:00", "2023-03-17 00:10"]
    assert dropped(path, **options) == {"no_time": 1}
    path = write(tmp_path, f"0,{ROUTE}", f"7,{ROUTE}")
    assert summary(path, columns=dict(zip(["time", *ROLES], range(1, 6), strict=True)), **options).kept == 2


def test_a_clock_time_is_never_a_date(tmp_path):
    assert dropped(table(tmp_path, "time", *["2023-03-16 08:10"] * 2, "08:15:30")) == {"no_time": 1}


def test_a_simulators_dates_from_1970_are_days_only_in_a_file_of_their_own(tmp_path):
    path = table(tmp_path, "departure_time", "1970-01-01 00:02:00", "1970-01-02 08:10:00")
    assert releases(path) == ["1970-01-01 00:00", "1970-01-02 08:10"]
    assert releases(path, day="2023-03-15") == ["2023-03-15 00:00", MORNING]
    assert "1980 to 2099" in refusal(table(tmp_path, "time", "1970-01-20 10:10:00"))


@pytest.mark.parametrize("header", ["date", "other"])
def test_a_request_clock_is_dated_by_its_column_or_by_the_pickup(tmp_path, header):
    rows = ["2023-03-16,08:01,2023-03-16 08:21:00", "2023-03-17,23:56,2023-03-17 00:09:00"]
    path = table(tmp_path, f"{header},request_time,pickup_datetime", *rows, "2023-03-17,,2023-03-17 09:00:00")
    assert releases(path) == ["2023-03-16 08:00", "2023-03-16 23:55", "2023-03-17 09:00"]
    assert "1 of 3 requests are released at 'pickup_datetime'" in said(path)


def test_a_request_time_that_is_never_used_is_not_claimed(tmp_path):
    found = summary(table(tmp_path, "request_time,pickup_time", f"soon,{MORNING}"))
    assert "1 of 1 requests are released at 'pickup_time'" in found.warnings[0]
    assert not found.notes


def test_a_day_for_times_that_have_dates_gets_a_warning():
    assert "--day is not used" in said(trips(), day="2016-02-12")
