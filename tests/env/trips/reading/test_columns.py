"""The published layouts, their quirks, and columns named by hand."""

import decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from support.trip_files import (
    HEADER,
    PLACES,
    ROUTE,
    ROW,
    TIME,
    dropped,
    fingerprint,
    refusal,
    releases,
    said,
    scenario,
    summary,
    trips,
    write,
    write_zones,
)

COORDINATE_HEADERS = [
    "Trip_Pickup_DateTime,Start_Lon,Start_Lat,End_Lon,End_Lat",
    " pickup_datetime, pickup_longitude, pickup_latitude, dropoff_longitude, dropoff_latitude",
    "tpep_pickup_datetime,pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude",
    "lpep_pickup_datetime,Pickup_longitude,Pickup_latitude,Dropoff_longitude,Dropoff_latitude ",
    "tpepPickupDateTime,startLon,startLat,endLon,endLat",
    "started_at,start_lng,start_lat,end_lng,end_lat",
    "departure_time,o_lon,o_lat,d_lon,d_lat",  # HIVE
    "start_time,origin_lng,origin_lat,dest_lng,dest_lat",  # HKU's simulator
    "started_on,start_location_long,start_location_lat,end_location_long,end_location_lat",  # RideAustin
    "ORIGINDATETIME_TR,ORIGIN_BLOCK_LONGITUDE,ORIGIN_BLOCK_LATITUDE,DESTINATION_BLOCK_LONG,DESTINATION_BLOCK_LAT",
    "order_time,lon_start,lat_start,lon_end,lat_end",
]


@pytest.mark.parametrize("header", COORDINATE_HEADERS)
def test_layouts_with_coordinates_are_known_by_their_columns(tmp_path, header):
    day = scenario(write(tmp_path, f"vendor,{header}", f"1,{ROW}")).day("2016-02-13")
    assert day.epoch.tolist() == [97]
    assert [*day.pickup[0], *day.dropoff[0]] == pytest.approx([40.758, -73.985, 40.774, -73.872])


@pytest.mark.parametrize(
    "header",
    [
        "tpep_pickup_datetime,PULocationID,DOLocationID",
        '"Pickup_DateTime","PUlocationID","DOlocationID"',
        "pickup_time,Pickup Community Area,Dropoff Community Area",
        "rq_time,start,end",  # FleetPy
    ],
)
def test_layouts_with_zone_ids_are_known_by_their_columns(tmp_path, header):
    assert releases(write(tmp_path, header, f"{TIME},1,2"), zones=write_zones(tmp_path)) == ["2016-02-13 08:05"]


def test_chicago_is_read_by_its_centroids_even_when_shapes_are_given(tmp_path):
    header = (
        "Trip Start Timestamp,Pickup Community Area,Dropoff Community Area,Trip Total,Pickup Centroid Latitude,"
        "Pickup Centroid Longitude,Dropoff Centroid Latitude,Dropoff Centroid Longitude"
    )
    rows = ['04/18/2015 12:00:00 AM,1,2,"$1,008.65",41.946,-87.654,41.88,-87.63', "04/18/2015 01:00:00 PM,1,2,$5,,,,"]
    path = write(tmp_path, header, *rows)
    assert dropped(path, zones=write_zones(tmp_path)) == {"no_location": 1}
    assert "rounded to 15 minutes" in " ".join(summary(path).notes)


def test_a_table_of_joined_years_uses_ids_where_coordinates_are_missing(tmp_path):
    path = write(tmp_path, f"{HEADER},PULocationID,DOLocationID", f"{ROW},,", f"{TIME},,,,,1,2")
    assert summary(path, zones=write_zones(tmp_path)).kept == 2
    assert "--zones" in " ".join(summary(path).warnings)


def test_zone_ids_are_preferred_to_zone_names(tmp_path):
    header = "pickup_datetime,pickup_zone,dropoff_zone,PULocationID,DOLocationID"
    assert dropped(write(tmp_path, header, f"{TIME},Midtown,Airport,1,2"), zones=write_zones(tmp_path)) == {}


def test_the_request_time_is_preferred_where_it_is_known(tmp_path):
    rows = [f"2016-02-13 07:51:00,{ROW}", f",{ROW}", f"1900-01-01 00:00:00,{ROW}"]
    path = write(tmp_path, f"request_datetime,{HEADER}", *rows)
    assert releases(path) == ["2016-02-13 07:50", "2016-02-13 08:05", "2016-02-13 08:05"]


def test_a_negative_total_cancels_and_is_no_request(tmp_path):
    path = write(tmp_path, f"{HEADER},fare_amount,total_amount", f"{ROW},9,10", f"{ROW},-9,-10", f"{ROW},-1.5,4")
    assert dropped(path) == {"negative_fare": 1}


def test_no_location_is_judged_before_every_other_reason(tmp_path):
    path = write(tmp_path, f"{HEADER},fare", f"{ROW},1", "never,0,0,0,0,-5", f"{TIME},0,40.7,-73.9,40.7,1")
    assert dropped(path) == {"no_location": 2}


def test_a_file_may_begin_with_nothing_but_zero_coordinates(tmp_path, monkeypatch):
    monkeypatch.setattr("ridehail_env.trips.reading.delimited.BLOCK", 100)
    assert dropped(write(tmp_path, HEADER, *[f"{TIME},0,0,0,0"] * 30, ROW)) == {"no_location": 30}


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["Dispatching_base_num,Pickup_date,locationID", f"B1,{TIME},4"], "no drop-off place"),
        (["pickup_datetime,PULocationID,DOLocationID", f"{TIME},,", f"{TIME},,265"], "2 of 2 rows dropped as no_loc"),
        (["pickup_datetime,PULocationID,DOLocationID", f"{TIME},1,2"], "taxi_zones.zip"),
        ([HEADER, f"{TIME},987000,215000,1019000,221000"], "is not a latitude in degrees"),
        ([HEADER, f"{TIME},40.758,-73.985,40.774,-73.872"], "swapped"),
        ([HEADER, f"{TIME},-73.985,40.758,-73.985,40.758"], "--keep-same-zone"),
        ([HEADER, f"7,{ROW}"], "should have 5 fields, not 6"),
        ([HEADER], "no row"),
        ([",".join(PLACES), ROUTE], "--columns time=NAME"),
        ([f"{HEADER},pickup_latitude", f"{ROW},1"], "more than one column"),
        ([ROW], "no header"),
    ],
)
def test_a_table_with_no_usable_trip_is_told_the_cause(tmp_path, lines, cause):
    assert cause in refusal(write(tmp_path, *lines))


@pytest.mark.parametrize("kind", [pa.int32(), pa.int64(), pa.float64(), pa.large_string(), pa.decimal128(25, 1)])
def test_parquet_ids_of_any_type_mean_the_same(tmp_path, kind):
    ids = {"PULocationID": pa.array([1, None]).cast(kind), "DOLocationID": pa.array([2, 2]).cast(kind)}
    table = pa.table({"pickup_datetime": [TIME] * 2, **ids, "total_amount": pa.nulls(2)})
    pq.write_table(table, tmp_path / "a.parquet")
    assert dropped(tmp_path / "a.parquet", zones=write_zones(tmp_path)) == {"no_location": 1}


@pytest.mark.parametrize("kind", ["datetime64[s]", "datetime64[ns]", "string", "category"])
def test_parquet_times_of_any_type_mean_the_same(tmp_path, kind):
    trips().astype({"pickup_datetime": kind}).to_parquet(tmp_path / "a.parquet")
    assert fingerprint(tmp_path / "a.parquet") == fingerprint(trips())


def test_a_dataframe_may_have_its_time_in_the_index_and_objects_in_its_columns():
    frame = trips().set_index("pickup_datetime").astype(object)
    frame.iloc[0, 0], frame.iloc[1, 1] = str(frame.iloc[0, 0]), decimal.Decimal(str(frame.iloc[1, 1]))
    assert fingerprint(frame) == fingerprint(trips())


def test_columns_can_be_named():
    names = {"time": "When", "pickup_lon": "x 1", "pickup_lat": "y 1", "dropoff_lon": "x 2", "dropoff_lat": "y 2"}
    frame = trips().set_axis(list(names.values()), axis=1)
    assert fingerprint(frame, columns=names) == fingerprint(trips())
    assert "no column 'z'" in refusal(frame, columns=names | {"pickup_lat": "z"})


@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}])
def test_columns_can_be_numbered_without_losing_the_first_row(tmp_path, header, style):
    trips().assign(tip=[None] + [1] * 59).to_csv(tmp_path / "a.txt", header=header, **style)
    numbers = {"time": 2, "pickup_lon": 3, "pickup_lat": 4, "dropoff_lon": 5, "dropoff_lat": 6}
    assert fingerprint(tmp_path / "a.txt", columns=numbers) == fingerprint(trips())


def test_one_of_two_columns_with_one_name_can_be_chosen_by_number(tmp_path):
    path = write(tmp_path, f"{HEADER},pickup_datetime", f"{ROW},2016-02-13 09:01:00")
    assert releases(path, columns={"time": 6}) == ["2016-02-13 09:00"]


def test_a_date_column_and_a_time_column_are_joined(tmp_path):
    path = write(tmp_path, ",".join(["pickup_date,pickup_time", *PLACES]), f"2016-02-13,8:07,{ROUTE}")
    assert releases(path) == ["2016-02-13 08:05"]


def test_every_published_file_agrees_with_an_independent_count(shared_data):
    zones = shared_data / "zones" / "taxi_zones.zip"
    for expected in pd.read_csv(shared_data / "formats_expected.csv").itertuples():
        path = shared_data / "formats" / expected.file
        if expected.rows_with_both_ends > 0:
            found = summary(path, zones=zones)
            assert (found.rows, found.rows - found.dropped["no_location"]) == expected[3:5], expected.file
        else:
            cause = "no drop-off" if expected.places == "no_dropoff" else f"{expected.rows:.0f} rows dropped as no_loc"
            assert cause in refusal(path, zones=zones)


def test_a_name_that_says_what_the_time_is_beats_a_generic_one(tmp_path):
    path = write(tmp_path, ",".join(["timestamp,order_time", *PLACES]), f"2016-02-19 02:00:07,{ROW}")
    assert releases(path) == ["2016-02-13 08:05"]


def test_the_published_layouts_need_no_columns_named(shared_data):
    for name in ("chicago_taxi_portal_export", "kaggle_trip_duration", "foil_2013_trip_data"):
        assert "--columns" not in said(shared_data / "formats" / f"{name}.csv")


def test_a_row_with_a_count_is_that_many_trips_each_placed_anew(tmp_path):
    path = write(tmp_path, "pickup_time,pickup_zone,dropoff_zone,n", *(f"{TIME},1,2,{n}" for n in (3, 0, "", "2.0")))
    options = {"columns": {"count": "n"}, "zones": write_zones(tmp_path)}
    assert dropped(path, **options) == {"no_count": 2}
    assert len(set(scenario(path, **options).day("2016-02-13").km)) == 5


@pytest.mark.parametrize(("count", "cause"), [(1.5, "whole number"), (-1, "whole number"), (1e12, "the limit")])
def test_a_count_that_is_no_number_of_trips_is_refused(count, cause):
    assert cause in refusal(trips().assign(n=count), columns={"count": "n"})


@pytest.mark.parametrize(("counts", "total"), [(["1,000", "2"], 1002), (["1.000", "2.000"], 3)])
def test_a_count_may_have_thousands_or_decimals(counts, total):
    assert summary(trips(2).assign(n=counts), columns={"count": "n"}).kept == total


def test_passengers_are_not_trips():
    assert "count=" not in said(trips().assign(passenger_count=3, trips=1))
