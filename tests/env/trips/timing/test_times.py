"""Spellings, time zones, rounding, stray dates and covered hours."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ridehail_env import prepare
from ridehail_env.plumbing.limits import MAX_DAYS
from support.trip_files import (
    HEADER,
    ROUTE,
    dropped,
    fingerprint,
    refusal,
    releases,
    said,
    scenario,
    summary,
    trips,
    write,
)

NEW_YORK = "America/New_York"


def at(folder, *times, column="pickup_datetime", name="trips.csv"):
    return write(folder, HEADER.replace("pickup_datetime", column), *(f"{time},{ROUTE}" for time in times), name=name)


@pytest.mark.parametrize(
    ("written", "release"),
    [
        ("03/25/2017 8:55:43 AM", "2017-03-25 08:55"),
        ("03/25/2017 12:01:00 AM", "2017-03-25 00:00"),
        ("03/25/2017 12:01 pm", "2017-03-25 12:00"),
        ("2017 Mar 25 11:59:59 PM", "2017-03-25 23:55"),
        ("25th March 2017 7:05", "2017-03-25 07:05"),
        ("2017-03-25 08:04:59.999999999", "2017-03-25 08:00"),
        ("2017-03-25 08:55:43 UTC", "2017-03-25 08:55"),
        ("2017-03-25T08:55:43-04:00", "2017-03-25 08:55"),
        ("2016-03-13 02:30:00", "2016-03-13 02:30"),
        ("201703250855", "2017-03-25 08:55"),
        ("42819.375", "2017-03-25 09:00"),
        ("03/03/2017 08:55", "2017-03-03 08:55"),
    ],
)
def test_times_are_the_wall_clock_as_written(tmp_path, written, release):
    assert releases(at(tmp_path, written)) == [release]


@pytest.mark.parametrize(
    "written",
    [
        "2017-03-25 02:55:43",
        "2017-03-25T02:55:43Z",
        "2017-03-25 03:55:43+01:00",
        "2017-03-24 22:55:43 EDT",
        "1490410543",
        "1490410543000",
        "1490410543000000000",
    ],
)
def test_a_time_zone_turns_true_utc_into_the_wall_clock(tmp_path, written):
    assert releases(at(tmp_path, written), timezone=NEW_YORK) == ["2017-03-24 22:55"]


def test_the_hour_of_a_clock_change_repeats(tmp_path):
    path = at(tmp_path, "2016-11-06 05:31:07", "2016-11-06 06:31:07")
    assert releases(path, timezone=NEW_YORK) == ["2016-11-06 01:30"] * 2


def test_timestamps_with_a_zone_keep_their_own_wall_clock():
    local = trips().assign(pickup_datetime=lambda frame: frame.pickup_datetime.dt.tz_localize(NEW_YORK))
    utc = local.assign(pickup_datetime=local.pickup_datetime.dt.tz_convert("UTC"))
    assert fingerprint(local) == fingerprint(utc, timezone=NEW_YORK) == fingerprint(trips())
    assert "--timezone" in summary(utc).warnings[0]


def test_times_that_say_utc_get_a_warning_and_unix_times_need_a_zone(tmp_path):
    assert "--timezone" in summary(at(tmp_path, "2017-03-25 08:55:43 UTC")).warnings[0]
    assert "--timezone" in refusal(at(tmp_path, "1490410543"))


def test_ambiguous_dates_are_refused_until_the_flag_settles_them(tmp_path):
    path = at(tmp_path, "01/02/2016 08:07")
    assert "--date-format day-first" in refusal(path)
    assert releases(path, date_format="day-first") == ["2016-02-01 08:05"]
    assert releases(path, date_format="month-first") == ["2016-01-02 08:05"]
    assert releases(path, date_format="%d/%m/%Y %H:%M") == ["2016-02-01 08:05"]


def test_a_date_far_down_the_file_or_in_a_sister_file_settles_the_order(tmp_path, monkeypatch):
    monkeypatch.setattr("ridehail_env.trips.reading.delimited.BLOCK", 100)
    late = at(tmp_path, *["01/02/2016 08:07"] * 9, *["13/02/2016 08:07"] * 9)
    sister = at(tmp_path, *["03/02/2016 08:07"] * 9, name="a.csv")
    assert scenario([sister, late]).dates == ["2016-02-01", "2016-02-03", "2016-02-13"]


def test_a_portal_export_is_month_first_with_a_warning(tmp_path):
    found = summary(at(tmp_path, "01/02/2016 08:07:00 AM", column="tpep_pickup_datetime"))
    assert list(found.days) == ["2016-01-02"]
    assert "--date-format day-first" in found.warnings[0]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (["13/02/2016 08:07", "02/14/2016 08:07"], "mixes day-first and month-first"),
        (["16-02-01 08:07"], "--date-format"),
        (["soon"], "'soon' cannot be read"),
        (["17", "18"], "neither Unix times nor spreadsheet dates"),
        (["2016-02-13", "2016-02-14"], "no time of day"),
        (["3019-02-13 08:07:00"], "1980 to 2099"),
    ],
)
def test_times_that_cannot_be_trusted_are_refused(tmp_path, times, cause):
    assert cause in refusal(at(tmp_path, *times))


def test_a_few_unreadable_times_are_dropped_with_a_warning(tmp_path):
    path = at(tmp_path, "2016-02-13 08:07:00", "2016-02-30 08:07:00", "2016-02-13 25:00:00", "")
    assert dropped(path) == {"no_time": 3}
    assert "'2016-02-30 08:07:00'" in summary(path).warnings[0]


def test_rounded_times_are_spread_over_their_interval_by_the_seed():
    frame = trips(3000, days=1).assign(pickup_datetime=lambda frame: frame.pickup_datetime.dt.floor("15min"))
    rounded, spread = (scenario(frame, spread=flag).day("2016-02-12").epoch for flag in (False, True))
    assert np.array_equal(spread // 3, rounded // 3)
    assert np.bincount(spread % 3).min() > 900
    assert fingerprint(frame, seed=1) == fingerprint(frame, seed=1) != fingerprint(frame)
    assert "rounded to 15 minutes" in summary(frame).notes[0]
    assert not summary(frame, epoch_minutes=15).notes


def test_one_exact_time_does_not_hide_the_rounding():
    frame = trips(300).assign(pickup_datetime=lambda frame: frame.pickup_datetime.dt.floor("h"))
    assert "rounded to 60 minutes" in summary([frame, trips(1)]).notes[0]


def test_timestamps_that_are_all_midnight_are_refused():
    frame = trips().assign(pickup_datetime=lambda frame: frame.pickup_datetime.dt.floor("D"))
    assert "no time of day" in refusal(frame)
    assert summary(frame, spread=False).kept == 60


def test_a_duration_is_no_unix_time():
    assert "no date" in refusal(trips().assign(pickup_datetime=pd.Timedelta("1h")), timezone="UTC")


def test_a_few_round_times_are_not_taken_for_rounding(tmp_path):
    path = at(tmp_path, "2016-02-13 08:00:00", "2016-02-13 09:00:00")
    assert releases(path) == ["2016-02-13 08:00", "2016-02-13 09:00"]


def test_stray_dates_never_become_days():
    strays = [trips(3, first, 1) for first in ("2008-12-31", "2016-02-11", "2016-02-20", "3019-01-01", "1970-01-01")]
    frame = pd.concat([trips(4000), *strays])
    assert dropped(frame) == {"stray_date": 15}
    assert scenario(frame).dates == ["2016-02-12", "2016-02-13"]
    assert len(scenario(frame, dates=("2016-02-11", "2016-02-20")).dates) == 4


def test_a_lone_far_date_is_stray_even_in_a_tiny_file():
    assert dropped(pd.concat([trips(10), trips(1, "2008-12-31")])) == {"stray_date": 1}


def test_a_quiet_day_is_not_stray():
    assert dropped(pd.concat([trips(6000), trips(100, "2016-02-14", 1)])) == {}


@pytest.mark.parametrize(
    "parts",
    [
        [(1500, "2009-01-01", 2500)],
        [(10, "2009-01-01", 2500)],
        [(1000, "2016-02-01", 3), (300, "2009-01-01", 2000)],
        [(600, "2016-02-19", 1), (2, "2016-02-25", 1)],
    ],
)
def test_a_thin_sample_keeps_every_trip_and_warns(parts):
    frame = pd.concat(trips(*part) for part in parts)
    with pytest.warns(UserWarning, match="thin sample"):
        assert sum(map(len, prepare(frame).days.values())) == len(frame)


def test_a_small_file_of_another_layout_is_not_stray_beside_a_large_one():
    assert dropped([trips(4000), trips(4, "2009-01-04", 1).assign(vendor="VTS")]) == {}


def test_too_many_days_are_refused():
    assert f"limit is {MAX_DAYS:,}" in refusal(trips(3 * MAX_DAYS, "1990-01-01", 2 * MAX_DAYS))


def test_hours_are_picked_up_when_only_they_have_trips():
    mornings = scenario(trips(400, hours=(8, 12)))
    assert (mornings.hours, mornings.epochs, mornings.day("2016-02-12").epoch.min()) == ((8, 12), 48, 0)
    assert not summary(trips(400, hours=(8, 12))).warnings
    assert scenario(trips(400, hours=(8, 12)), hours=(0, 24)).epochs == 288


def test_thinly_covered_hours_are_no_window():
    assert scenario(trips(20, hours=(8, 20))).hours == (0, 24)
    assert scenario([trips(2000, hours=(7, 20)), trips(3, hours=(4, 7)), trips(3, hours=(21, 23))]).hours == (0, 24)


def test_chosen_dates_and_hours_drop_the_rest():
    frame = trips(500, days=3)
    found = summary(frame, dates=("2016-02-13", "2016-02-13"), hours=(6.5, 9))
    on_date = frame.pickup_datetime.dt.day == 13
    assert found.dropped["outside_dates"] == (~on_date).sum()
    assert found.kept == frame.pickup_datetime.between("2016-02-13 06:30", "2016-02-13 08:59:59").sum()


def test_days_that_a_utc_export_cuts_short_are_named():
    whole = trips(6000, days=4)
    assert not [text for text in summary(whole).warnings if "only part" in text]
    (warning,) = [text for text in summary(whole, timezone="Asia/Shanghai").warnings if "only part" in text]
    assert "part of 2016-02-12, 2016-02-16." in warning


def test_a_copy_of_a_file_is_pointed_out_and_another_file_is_not(tmp_path):
    trips().to_csv(tmp_path / "a.csv", index=False)
    trips().to_parquet(tmp_path / "b.parquet")
    trips(seed=1).to_csv(tmp_path / "c.csv", index=False)
    (warning,) = [text for text in summary(tmp_path).warnings if "counts twice" in text]
    assert "a.csv" in warning and "b.parquet" in warning


@pytest.mark.parametrize(
    "written",
    [
        "25/03/2017 5:10:00 p. m.",
        "25/03/2017 05:10\u00a0p.\u202fm.",
        "25 de marzo de 2017 5:10 p.m.",
        "2017/3/25 下午5:10:00",
        "2017. 3. 25. 오후 5:10:00",
        "2017年3月25日 17:10",
        "25/3/2017 5:10:00 μμ",
        "17:10 25/03/2017",
        "Sat Mar 25 17:10:00 -0500 2017",
        "2017-03-25 17:10:00-05",
        "20170325171000123",
        "20170325171000.0",
    ],
)
def test_times_are_read_as_other_countries_and_programs_write_them(tmp_path, written):
    assert releases(at(tmp_path, written)) == ["2017-03-25 17:10"]


def test_digits_that_spell_a_date_are_no_unix_time(tmp_path):
    assert releases(at(tmp_path, "2017032517")) == ["2017-03-25 17:00"]
    assert releases(trips(1).assign(pickup_datetime=20170325171000.0)) == ["2017-03-25 17:10"]
    assert "no time of day" in refusal(at(tmp_path, "20170325"))


@pytest.mark.parametrize(
    ("written", "pattern", "in_chicago"),
    [
        ("Sat Mar 25 21:10:00 -0400 2017", "%a %b %d %H:%M:%S %z %Y", "20:10"),
        ("Sat Mar 25 21:10:00 CDT 2017", "%a %b %d %H:%M:%S %Z %Y", "21:10"),
        ("Sat Mar 25 21:10:00 UTC 2017", "%a %b %d %H:%M:%S %Z %Y", "16:10"),
        ("2017-03-25 21:10:00-04", "%Y-%m-%d %H:%M:%S%z", "20:10"),
        ("25 Mar 2017 9:10 p. m. GMT-04:00", "%d %b %Y %I:%M %p %Z%z", "20:10"),
    ],
)
def test_a_zone_anywhere_in_a_pattern_leaves_the_wall_clock(tmp_path, written, pattern, in_chicago):
    path = at(tmp_path, written)
    assert releases(path, date_format=pattern) == ["2017-03-25 21:10"]
    assert releases(path, date_format=pattern, timezone="America/Chicago") == [f"2017-03-25 {in_chicago}"]


@pytest.mark.parametrize(("zone", "clock"), [("Z", "21:10"), ("-05", "16:10"), ("+0130", "22:40"), ("Mars", None)])
def test_a_parquet_zone_may_be_written_in_any_way(tmp_path, zone, clock):
    frame = pa.table(trips(1).assign(pickup_datetime=pd.Timestamp("2017-03-25 21:10")))
    stamps = frame[0].combine_chunks()
    path = tmp_path / "a.parquet"
    pq.write_table(frame.set_column(0, "time", stamps.view(pa.timestamp(stamps.type.unit, zone))), path)
    if clock:
        assert releases(path) == [f"2017-03-25 {clock}"]
    else:
        assert "--timezone" in refusal(path)
    assert releases(path, timezone="UTC") == ["2017-03-25 21:10"]


def test_seconds_of_the_day_are_not_taken_for_spreadsheet_days(tmp_path):
    rng = np.random.default_rng(0)
    for decimals in (1, 3, 9):
        assert "--date-format seconds" in refusal(at(tmp_path, *rng.uniform(30_000, 45_000, 40).round(decimals)))
    years = (42_000 + rng.integers(1000 * 86_400, size=40) / 86_400).round(8)
    assert summary(at(tmp_path, *years)).kept == 40


def test_a_clock_that_lost_am_and_pm_gets_a_warning():
    frame = trips(200)
    lost = frame.assign(pickup_datetime=frame.pickup_datetime.dt.strftime("%Y-%m-%d %I:%M:%S"))
    assert "hours 1 to 12 occur" in said(lost)
    assert "AM and PM" not in said(frame) + said(trips(200, hours=(6, 13)))


@pytest.mark.parametrize(("hours", "step"), [((7, 10), "h"), ((8, 9), "30min")])
def test_many_trips_on_a_few_round_times_are_spread(hours, step):
    frame = trips(600, days=1, hours=hours).assign(pickup_datetime=lambda frame: frame.pickup_datetime.dt.floor(step))
    found = scenario(frame)
    assert found.hours == hours
    assert len(set(found.day("2016-02-12").epoch)) == found.epochs


@pytest.mark.parametrize(("column", "minutes"), [("Trip Start Timestamp", 15), ("ORIGINDATETIME_TR", 60)])
def test_times_rounded_to_the_nearest_step_are_spread_around_it(column, minutes):
    frame = trips(400).drop(columns="pickup_datetime")
    noon = scenario(frame.assign(**{column: "2016-02-12 12:00"}), streets=True).day("2016-02-12").second / 60 - 720
    assert [noon.min(), noon.mean(), noon.max()] == pytest.approx([-minutes / 2, 0, minutes / 2], abs=minutes / 20)
    assert summary(frame.assign(**{column: "2016-02-12 00:00"})).days == {"2016-02-12": 400}


def test_hours_that_are_played_empty_are_noted():
    assert "hours 2 to 22 are empty" in said([trips(99, hours=(22, 24)), trips(99, hours=(0, 2))])
    assert "hours 10 to 16 are empty" in said([trips(200, hours=(7, 10)), trips(200, hours=(16, 19))])
    assert "are empty" not in said(trips(20))
