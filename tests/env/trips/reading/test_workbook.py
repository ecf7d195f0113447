"""Excel workbooks."""

import sys

import pandas as pd
import pytest

from support.trip_files import fingerprint, refusal, said, trips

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
