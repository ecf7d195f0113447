"""Excel workbooks."""

import sys

import pandas as pd
import pytest

from ridehail_env.streets.starts import read_points
from support.trip_files import ROUTE, TIME, fingerprint, refusal, route_of, said, trips

pytest.importorskip("python_calamine")
openpyxl = pytest.importorskip("openpyxl")


def saved(path, **sheets):
    book = openpyxl.Workbook()
    for name, frame in sheets.items():
        sheet = book.create_sheet(name)
        for row in [["Trips, February"], [], list(frame.columns), *frame.itertuples(index=False)]:
            sheet.append(list(row))
    book.save(path)
    return path


def test_every_sheet_of_trips_is_read_and_the_others_are_named(tmp_path):
    frame = trips()
    frame.loc[0, "pickup_datetime"] = pd.Timestamp("2016-02-12")
    later = frame[30:].assign(date=frame.pickup_datetime.dt.date, time=frame.pickup_datetime.dt.time).iloc[:, 1:]
    path = saved(tmp_path / "a.xlsx", first=frame[:30], notes=pd.DataFrame({"note": ["hello"]}), second=later)
    assert fingerprint(path) == fingerprint(tmp_path) == fingerprint(frame)
    assert "a.xlsx/notes" in said(path)


def test_without_the_extra_a_workbook_is_named_with_the_mend(tmp_path, monkeypatch):
    path = saved(tmp_path / "a.xlsx", trips=trips())
    trips().to_csv(tmp_path / "b.csv")
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    assert '".[excel]"' in refusal(path)
    assert "a.xlsx" in said(tmp_path)


def test_starting_places_are_found_on_any_sheet(tmp_path):
    places = pd.DataFrame({"lon": [10.02, 10.01], "lat": [50.005, 50.015]})
    path = saved(tmp_path / "starts.xlsx", about=pd.DataFrame({"note": ["hello"]}), depots=places)
    assert read_points(path).tolist() == [[50.005, 10.02], [50.015, 10.01]]


def test_nodes_are_found_on_a_later_sheet_above_a_total(tmp_path):
    nodes = pd.DataFrame(
        [[1, 40.758, -73.985], [2, 40.774, -73.872], [3, 40.7, -73.9], ["Total", 122.232, -221.757]],
        columns=["node_id", "lat", "lon"],
    )
    path = saved(tmp_path / "nodes.xlsx", about=pd.DataFrame({"note": ["hello"]}), nodes=nodes)
    trip = pd.DataFrame({"request_time": [TIME], "origin": [1], "destination": [2]})
    assert route_of(trip, zones=path) == ROUTE
    assert "left out, as a total" in said(trip, zones=path)

    nodes.loc[3] = [4, 4077.4, -73.9]
    path = saved(tmp_path / "nodes.xlsx", nodes=nodes)
    assert "Row 4 of" in refusal(trip, zones=path)
    assert "'4077.4' in the column 'lat'" in refusal(trip, zones=path)
