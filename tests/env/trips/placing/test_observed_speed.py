"""The observed speed, and where ride times come from."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from ridehail_env import prepare_with_summary
from ridehail_env.geometry import driving_km
from ridehail_env.pace import Pace
from ridehail_env.trips.placing.observed_speed import fit_pace, ride_seconds
from support.trip_files import refusal, scenario, summary, trips

TRUE = Pace((0, 1, 4, 8), (0, 300, 750, 1050), [0.8] * 7 + [1.25] * 7 + [1] * 10)


def km_of(frame):
    return driving_km(*(frame[[f"{end}_latitude", f"{end}_longitude"]] for end in ("pickup", "dropoff")))


def ridden(speed=5.0, days=4):
    frame = trips(200, days=days)
    ride = pd.to_timedelta((km_of(frame) * 1000 / speed).round(), unit="s")
    return frame.assign(dropoff_datetime=frame.pickup_datetime + ride)


def test_the_fit_finds_a_known_pace_through_noise_and_faulty_records():
    rng = np.random.default_rng(0)
    km, start = 0.3 * 2 ** rng.uniform(0, 6, 20_000), rng.uniform(0, 86_400, 20_000)
    seconds = ride_seconds(TRUE, km, start) * rng.lognormal(0, 0.2, len(km))
    seconds[:600] *= 30
    pace = fit_pace(km, start, seconds)
    assert pace.of([0.5, 2, 6, 15]) == pytest.approx(TRUE.of([0.5, 2, 6, 15]), rel=0.04)
    assert pace.hourly == pytest.approx(TRUE.hourly, rel=0.06)


def test_the_test_days_do_not_change_the_fit():
    frame = ridden()
    slowed = frame.copy()
    slowed.loc[frame.pickup_datetime >= "2016-02-15", "dropoff_datetime"] += pd.Timedelta("1h")
    usual, slow = (summary(each, speed="observed").pace for each in (frame, slowed))
    assert usual["seconds"] == slow["seconds"]
    assert usual["median_error"] < 0.01 < 0.5 < slow["median_error"]
    assert usual["one_speed_median_error"] == pytest.approx(1 - 5 / 8.5, abs=0.01)
    assert (usual["fitted_on"], usual["held_out"]) == (["2016-02-12", "2016-02-14"], True)
    assert not summary(ridden(days=1), speed="observed").pace["held_out"]


def test_the_fit_sets_the_travel_table():
    observed, given = scenario(ridden(), speed="observed"), scenario(ridden(), speed=5)
    assert np.mean(observed.city.travel == given.city.travel) > 0.98
    assert (observed.pace.is_steady, given.pace.is_steady) == (False, True)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("Trip Seconds", lambda ride: ride.dt.total_seconds()),
        ("duration", lambda ride: ride.dt.total_seconds() / 60),
        ("trip_duration", lambda ride: ride),
        ("duration", lambda ride: ride.astype(str).str.removeprefix("0 days ")),
    ],
)
def test_a_duration_serves_in_any_unit(name, written):
    frame = ridden()
    frame[name] = written(frame.pop("dropoff_datetime") - frame.pickup_datetime)
    assert scenario(frame, speed="observed").pace.of(10) == pytest.approx(2000, rel=0.01)


def test_the_wait_for_the_pickup_is_no_part_of_a_ride():
    frame = ridden().assign(request_datetime=lambda frame: frame.pickup_datetime - pd.Timedelta("9min"))
    assert scenario(frame, speed="observed").pace.of(10) == pytest.approx(2000, rel=0.01)


def test_without_ride_times_the_message_says_how_to_name_them():
    frame = ridden().rename(columns={"dropoff_datetime": "fin"})
    assert "--columns dropoff_time=NAME" in refusal(frame, speed="observed")
    assert summary(frame, speed="observed", columns={"dropoff_time": "fin"}).pace["median_error"] < 0.01
    assert "needs 20 rides" in refusal(frame.assign(dropoff_time=frame.pickup_datetime), speed="observed")


def test_san_franciscos_last_days_are_timed_within_15_percent_in_each_band(shared_data):
    frame = pd.read_parquet(shared_data / "san_francisco.parquet")
    city, _ = prepare_with_summary(frame, streets=True, speed="observed")
    last = frame[frame.pickup_datetime >= city.split()[1].dates[0]]
    km, start = km_of(last), (last.pickup_datetime - last.pickup_datetime.dt.normalize()).dt.total_seconds().to_numpy()
    recorded = (last.dropoff_datetime - last.pickup_datetime).dt.total_seconds().to_numpy()
    modelled = ride_seconds(city.pace, km, start)
    bands = [(low <= km) & (km < high) for low, high in pairwise([0.5, 1, 2, 4, 8, 16, 25])]
    ratios = [np.median(modelled[band]) / np.median(recorded[band]) for band in bands]
    assert ratios == pytest.approx([1] * 6, abs=0.15)
