"""Rows that repeat, and twins that do not."""

import numpy as np
import pandas as pd
import pytest

from support.trip_files import said, summary, trips, write_zones


def rounded(count):
    """Trips of one hour between a few nodes, to the minute."""
    frame = trips(count, days=1, hours=(8, 9))
    return frame.round(dict.fromkeys(frame.columns[1:], 2)).assign(
        pickup_datetime=frame.pickup_datetime.dt.floor("min")
    )


def test_rows_equal_in_every_field_are_kept_and_counted_in_a_warning():
    frame = pd.concat([trips(), trips()[:7]])
    assert summary(frame).kept == 67
    assert "7 of 67 rows repeat" in said(frame)
    assert "repeat" not in said(frame.assign(rider=range(67)))


def test_a_large_file_is_screened_by_a_sample_and_still_counted_exactly(monkeypatch):
    monkeypatch.setattr("ridehail_env.trips.reading.duplicates.FEW_ROWS", 100)
    assert "300 of 2,300 rows repeat" in said(pd.concat([trips(2000), trips(2000)[:300]]))


def test_files_that_overlap_in_part_are_noticed_whatever_their_format(tmp_path):
    trips()[:40].to_csv(tmp_path / "a.csv")
    trips()[25:].assign(export=2).to_parquet(tmp_path / "b.parquet")
    assert "15 of 75 rows repeat" in said(tmp_path)


def test_rows_with_zone_ids_repeat_though_their_points_are_drawn_anew(tmp_path):
    pytest.importorskip("pyogrio")
    frame = trips()[["pickup_datetime"]].assign(PULocationID=1, DOLocationID=2)
    assert "5 of 65 rows repeat" in said(pd.concat([frame, frame[:5]]), zones=write_zones(tmp_path))


@pytest.mark.parametrize("count", [300, 5000])
def test_rounding_makes_honest_twins(count):
    frame = rounded(count)
    assert frame.duplicated().any()
    assert "repeat" not in said(frame)


def test_repeats_show_in_rounded_data_by_their_number_or_their_ids():
    assert "rows repeat" in said([rounded(1000), rounded(1000)[:500]])
    with_ids = rounded(5000).assign(trip_id=np.arange(5000))
    assert "3 of 5,003 rows repeat" in said(pd.concat([with_ids, with_ids[:3]]))


def test_the_real_manhattan_days_twins_get_no_warning(shared_data):
    assert "repeat" not in said(shared_data / "manhattan" / "2016-03-30.parquet")
