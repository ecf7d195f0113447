"""Tables of vehicles and of chargers, as people save them."""

import datetime
import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from ridehail_env import RideHailError
from ridehail_env.streets.fleet_tables import ChargerTable, VehicleTable
from ridehail_env.streets.start_table import read_points


def table_file(folder, header, *rows):
    """A table with these columns beside the places."""
    lines = [f"lat;lon;{header}", *(f"52.{number + 1};5.2;{row}" for number, row in enumerate(rows))]
    (folder / "table.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder / "table.csv"


def read(source, kind=VehicleTable):
    """The table, and its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = kind.of(source)
    return table, " ".join(str(warning.message) for warning in caught)


def hours(table):
    return (np.column_stack([table.shift_start, table.shift_end]) / 3600).tolist()


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("08:30;17:00:00", [8.5, 17]),
        ("8:30 PM;6 a.m.", [20.5, 6]),
        ("8.30pm;12:00 AM", [20.5, 24]),
        ("noon;24:00", [12, 24]),
        ("22;6,5", [22, 6.5]),
        ("22h;30", [22, 6]),
        ("22:00;26:15", [22, 2.25]),
        ("24:00;8", [0, 8]),
        ("1899-12-30 08:30:00;1900-01-01 00:00:00", [8.5, 24]),
        ("0 days 22:00:00;1 days 06:00:00", [22, 6]),
        ("0;24", [0, 0]),
        (";", [0, 0]),
        ("N/A;-", [0, 0]),
    ],
)
def test_shifts_are_clock_times_or_hours(written, expected, tmp_path):
    table, warned = read(table_file(tmp_path, "Shift start;Shift end", written))
    assert hours(table) == [expected]
    assert warned == ""


@pytest.mark.parametrize(
    ("written", "expected", "guess"),
    [
        ("0.354166666666667;1", [8.5, 24], "fractions of a day"),
        ("0830;1700", [8.5, 17], "830 is 8:30"),
        ("0;30600", [0, 8.5], "seconds since midnight"),
        ("8.30;17.00", [8.3, 17], "8.30 is 8:18"),
        ("08:00;08:00", [0, 0], "on duty all day"),
    ],
)
def test_a_guess_at_a_shift_is_named(written, expected, guess, tmp_path):
    table, warned = read(table_file(tmp_path, "work_start;work_end", written))
    assert hours(table) == [expected]
    assert guess in warned


def test_shifts_may_be_spans_or_a_spreadsheets_times(tmp_path):
    spans = table_file(tmp_path, "shift", "08:30-17:00", "10 PM to 6 AM", "")
    assert hours(read(spans)[0]) == [[8.5, 17], [22, 6], [0, 0]]
    frame = pd.DataFrame({"latitude": [52.1], "longitude": [5.2], "shift_start": [datetime.time(20, 30)]})
    frame["shift_end"] = pd.to_timedelta([30], "h")
    frame.to_parquet(tmp_path / "vehicles.parquet")
    frame.assign(shift_end=datetime.time(6)).to_excel(tmp_path / "vehicles.xlsx")
    for source in (frame, tmp_path / "vehicles.parquet", tmp_path / "vehicles.xlsx"):
        assert hours(VehicleTable.of(source)) == [[20.5, 6]]


@pytest.mark.parametrize(
    ("name", "written", "guessed"),
    [
        ("charge", ["0,8", "1", ""], False),
        ("initial_soc", ["80%", "1", "100 %"], False),
        ("Charge (%)", ["80", "100", ""], False),
        ("charge", ["80", "100", "100"], True),
    ],
)
def test_a_charge_is_a_share_or_a_percentage(name, written, guessed, tmp_path):
    table, warned = read(table_file(tmp_path, name, *written))
    assert table.charge.tolist() == [0.8, 1, 1]
    assert ("read as percentages" in warned) == guessed


@pytest.mark.parametrize(
    ("name", "written", "km", "said"),
    [
        ("Range (km)", "300 km", 300, ""),
        ("range_miles", "100", 160.9344, ""),
        ("range", "300", 300, "read as km"),
        ("battery_kwh", "42", 300, "0.14 kWh"),
    ],
)
def test_a_range_is_converted_to_km(name, written, km, said, tmp_path):
    table, warned = read(table_file(tmp_path, f"{name};capacity", f"{written};4", ";"))
    np.testing.assert_allclose(table.range_km, [km, np.nan])
    assert table.seats.tolist() == [4, 0]
    assert said in warned
    assert bool(said) == bool(warned)


@pytest.mark.parametrize(
    "written", [["1,200", "357.5"], ["1.200", "357,5"], ["1,200.0", "357.500"], ["1.200,0", "357,500"]]
)
def test_a_thousands_separator_is_no_decimal_mark(written, tmp_path):
    assert VehicleTable.of(table_file(tmp_path, "range_km", *written)).range_km.tolist() == [1200, 357.5]


def test_a_chargers_power_is_converted_and_defaults_are_named(tmp_path):
    table, warned = read(table_file(tmp_path, "charger_count;Power (kW)", "4;7 kW", ";"), ChargerTable)
    assert table.plugs.tolist() == [4, 2]
    np.testing.assert_allclose(table.km_per_hour, [50, 50 / 0.14])
    assert "a km is assumed to take 0.14 kWh" in warned
    assert "gives no plugs for 1 of its chargers, so they have 2 plugs" in warned
    table, warned = read(table_file(tmp_path, "station_id;plugs;km_per_hour;kw;owner", "a;1;90;7;us"), ChargerTable)
    assert table.km_per_hour.tolist() == [90]
    assert "are not used: 'owner', 'kw'." in warned


@pytest.mark.parametrize(
    ("kind", "header", "rows", "cause"),
    [
        (VehicleTable, "seats", ["4", "four"], "Row 2 of .* 'four' in the column 'seats', which is not a whole number"),
        (VehicleTable, "seats", ["4", "2.5"], "Row 2 of .* not a whole number from 1 to 60"),
        (VehicleTable, "seats", ["0"], "Row 1 of .* from 1 to 60"),
        (VehicleTable, "seats;Seats", ["1;2"], "any of .* may be the seats"),
        (VehicleTable, "range_km", ["-5"], "Row 1 of .* '-5' in the column 'range_km'"),
        (VehicleTable, "range_km", ["90 mi"], "Row 1 of .* '90 mi'"),
        (VehicleTable, "charge", ["0.5", "80", "0.9"], "Row 2 of .* '80' .* not from 0 to 1"),
        (VehicleTable, "charge", ["1.5"], "Row 1 of .* not from 0 to 1"),
        (VehicleTable, "charge", ["120%"], "Row 1 of .* '120%'"),
        (VehicleTable, "shift_start;shift_end", ["8;16", "8;late"], "Row 2 of .* 'late' .* not a time of day"),
        (VehicleTable, "shift_start;shift_end", ["8:75;16:00"], "Row 1 of .* '8:75'"),
        (VehicleTable, "shift_start;shift_end", ["8;16", "-1;5"], "Row 2 of .* '-1'"),
        (VehicleTable, "shift_start;shift_end", ["8;16", "8;99"], "Row 2 of .* '99'"),
        (VehicleTable, "shift_start;shift_end", ["2;30"], "within 24 hours"),
        (VehicleTable, "shift_start;shift_end", ["8;"], "Row 1 of .* has no 'shift_end'"),
        (VehicleTable, "shift_start", ["8"], "but no shift_end"),
        (VehicleTable, "shift", ["8-16", "night"], "Row 2 of .* not a span"),
        (ChargerTable, "plugs", ["2", "0"], "Row 2 of .* 'plugs'"),
        (ChargerTable, "km_per_hour", ["inf"], "Row 1 of .* 'km_per_hour'"),
    ],
)
def test_a_bad_value_is_refused_with_its_row_and_cause(kind, header, rows, cause, tmp_path):
    with pytest.raises(RideHailError, match=cause):
        kind.of(table_file(tmp_path, header, *rows))


def test_a_table_is_a_value():
    columns = {"latitude": [52.1, 52.2], "longitude": [5, 5], "shift_start": [22, None], "shift_end": [6, None]}
    table = VehicleTable.of(columns | {"range_km": [None, 80]})
    stored = json.loads(json.dumps(table.stored(), allow_nan=False))
    assert set(stored) == {"points", "shift_start", "shift_end", "range_km"}
    assert {table} == {VehicleTable.of(stored), pickle.loads(pickle.dumps(table)), VehicleTable.of(table)}
    assert table != VehicleTable.of(columns)
    assert VehicleTable(table.points) != ChargerTable.at(table.points)
    assert str(table).startswith("2 vehicles")
    assert not table.seats.flags.writeable
    with pytest.raises(AttributeError, match="read-only"):
        table.seats = [1, 1]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"points": [[52, 5]], "charge": [2]}, "Row 1 of vehicles has charge 2"),
        ({"points": [[52, 5]], "seats": [1, 2]}, "one for each of the 1 vehicles"),
        ({"points": [[52, 5]], "wheels": [4]}, "no column 'wheels'"),
        ({"points": [[520, 5]]}, "latitude and longitude"),
        ({"latitude": [52, 53], "longitude": [5]}, "lists of one length"),
        (12, "not latitude and longitude"),
    ],
)
def test_a_wrong_table_in_python_is_refused(source, cause):
    with pytest.raises(RideHailError, match=cause):
        VehicleTable.of(source)


def test_a_start_file_with_more_columns_points_to_the_vehicle_table(tmp_path):
    with pytest.warns(UserWarning, match="not used: 'seats'.*--vehicles"):
        read_points(table_file(tmp_path, "seats", "4"))
