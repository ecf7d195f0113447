"""The built-in city and its generator."""

import json
import subprocess
import sys

import h3
import numpy as np
import pytest

import ridehail_env
from ridehail_env import City, RideHailError, synthetic_city
from ridehail_env.geometry import driving_km
from ridehail_env.synthetic.city_fit import BUILT_IN, CityFit
from ridehail_env.synthetic.real_trips import Sample
from ridehail_env.synthetic.variation import HourlyCounts, Variation, measure

MIDTOWN, JFK, LAGUARDIA = (40.756, -73.982), (40.646, -73.785), (40.772, -73.870)


@pytest.fixture(scope="module")
def week():
    return Sample.of(synthetic_city(days=7, scale=0.2))


def test_the_default_city_is_the_papers_size_labelled_synthetic_and_made_once():
    scenario = synthetic_city()
    assert scenario.city.cells == City.grid().cells and scenario.city.zones == 370
    assert (scenario.dates[0], scenario.dates[-1], scenario.epochs) == ("2016-02-01", "2016-02-28", 288)
    assert scenario.label == "built-in New York (synthetic)"
    assert np.mean([len(day) for day in scenario.days.values()]) == pytest.approx(300_000, rel=0.02)
    assert synthetic_city(days=28, scale=1) is scenario


@pytest.mark.parametrize("resolution", [6, 7, 8])
def test_requests_change_zone_and_have_their_ends_inside_their_zones(resolution):
    scenario = synthetic_city(days=1, scale=0.02, resolution=resolution)
    day, cells = scenario.day("2016-02-01"), scenario.city.cells
    assert len(day) > 1000 and (day.origin != day.destination).all()
    for points, zones in ((day.pickup, day.origin), (day.dropoff, day.destination)):
        assert [h3.latlng_to_cell(*point, resolution) for point in points.tolist()] == [cells[zone] for zone in zones]
    np.testing.assert_allclose(day.km, driving_km(day.pickup, day.dropoff), rtol=1e-6)


def test_a_finer_grid_holds_the_same_trips_and_shorter_ones():
    coarse, fine = (synthetic_city(days=1, scale=0.02, resolution=level).day("2016-02-01") for level in (7, 8))
    trips = [set(map(tuple, np.column_stack([day.epoch, day.pickup, day.dropoff]))) for day in (coarse, fine)]
    assert len(trips[0] & trips[1]) > 0.98 * len(coarse) and len(fine) > 1.1 * len(coarse)


def test_a_day_depends_on_the_seed_and_its_date_alone():
    short, long = synthetic_city(days=2, scale=0.01, seed=3), synthetic_city(days=9, scale=0.01, seed=3)
    assert long.select(short.dates).fingerprint == short.fingerprint
    assert synthetic_city(days=2, scale=0.01, seed=4).fingerprint != short.fingerprint
    assert long.day("2016-02-01").origin[:100].tolist() != long.day("2016-02-08").origin[:100].tolist()


def test_another_process_draws_the_same_days_without_heavy_imports():
    code = (
        "import sys, ridehail_env; print(ridehail_env.synthetic_city(days=1, scale=0.01).fingerprint);"
        "print({'pandas', 'matplotlib', 'scipy.optimize'} & set(sys.modules))"
    )
    lines = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert lines == [synthetic_city(days=1, scale=0.01).fingerprint, "set()"]


def test_scale_multiplies_demand():
    small, large = (len(synthetic_city(days=1, scale=scale).day("2016-02-01")) for scale in (0.05, 2))
    assert large / small == pytest.approx(40, rel=0.04)


def test_a_city_too_small_to_have_requests_still_plays():
    env = ridehail_env.make(synthetic_city(days=2, scale=1e-9), fleet=0)
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[1] == 0


def test_weekdays_have_a_morning_peak_and_weekends_a_night(week):
    trips = week.weekly()[0]
    assert trips[:5, 8].mean() > 2 * trips[5:, 8].mean()
    assert trips[5:, 2].mean() > 2.5 * trips[:5, 2].mean()


def test_midtown_fills_in_the_morning_and_empties_at_night(week):
    central, weekdays = driving_km(week.ends, MIDTOWN) < 1.5, week.hour_of_week < 120
    morning, night = (central[weekdays & (week.hour == hour)].sum(axis=0) for hour in (8, 21))
    assert morning[1] > 1.4 * morning[0] and night[1] < 0.75 * night[0]


def test_airports_have_their_share_of_long_trips(week):
    for airport, km in ((JFK, 20), (LAGUARDIA, 10)):
        leaving = week.ends[driving_km(week.ends[:, 0], airport) < 2.5]
        assert 0.015 < len(leaving) / len(week) < 0.03
        assert np.median(driving_km(leaving[:, 0], leaving[:, 1])) > km


def test_the_outer_zones_get_far_more_drop_offs_than_pickups(week):
    pickups, dropoffs = (np.bincount(zones, minlength=370) for zones in week.zones.T)
    thin = (dropoffs > 0) & (dropoffs < 0.002 * len(week))
    assert thin.sum() > 80 and dropoffs[thin].sum() > 2.5 * pickups[thin].sum() > 0


@pytest.mark.parametrize("water", [(40.665, -74.045), (40.615, -73.835), (40.785, -73.997), (40.56, -74.03)])
def test_no_trip_ends_in_open_water(week, water):
    assert driving_km(week.ends, water).min() > 0.3


def test_days_vary_as_much_as_the_fit_says():
    measured = measure(Sample.of(synthetic_city(scale=0.3)).full_days())
    for seen, fitted in zip(measured, CityFit.load(BUILT_IN).variation, strict=True):
        assert seen.level_sd == pytest.approx(fitted.level_sd, rel=0.3)
        assert seen.place_sd == pytest.approx(fitted.place_sd, rel=0.2)


@pytest.mark.parametrize("true", [Variation(), Variation(0.08, 0.05, 0.5, 0.1, 0.06, 0.6)])
def test_measuring_recovers_a_known_variation_and_ignores_poisson_noise(true):
    rng, days = np.random.default_rng(0), []
    for _ in range(200):
        pulls = np.exp(true.place(rng, 6))
        rates = 1000 * true.level(rng)[:, None, None] * pulls / pulls.sum(axis=2, keepdims=True)
        days.append(HourlyCounts(0, 0, rng.poisson(rates)))
    seen, weekends = measure(days)
    assert weekends is None
    for part in ("level_day", "level_drift", "place_day", "place_drift"):
        assert getattr(seen, part) == pytest.approx(getattr(true, part), abs=0.012)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"days": 0}, "days must be a whole number"),
        ({"days": 2.5}, "days must be a whole number"),
        ({"days": 1000}, "too large for days=1000"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"scale": 0}, "scale must be a number above 0"),
        ({"scale": float("nan")}, "scale must be a number above 0"),
        ({"scale": "2"}, "scale must be a number above 0"),
        ({"scale": 100}, "too large for days=28"),
        ({"scale": 10**400}, "too large"),
        ({"scale": 100, "days": 1}, "too large for days=1"),
        ({"resolution": 12}, "Choose a lower resolution"),
        ({"resolution": 7.0}, "resolution must be a whole number"),
        ({"fit": 3}, "fit must be the name of a file"),
        ({"fit": "missing.json"}, "Cannot read the city fit missing.json"),
    ],
)
def test_bad_arguments_get_a_clear_message(arguments, message):
    with pytest.raises(RideHailError, match=message):
        synthetic_city(**arguments)


def test_the_built_in_fit_is_compact_and_survives_saving(tmp_path):
    fit = CityFit.load(BUILT_IN)
    fit.save(tmp_path / "fit.json")
    assert (tmp_path / "fit.json").read_text() == BUILT_IN.read_text()
    assert fit.figures < 1000 and BUILT_IN.stat().st_size < 20_000


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "Upgrade ridehail-env"),
        ({"format": "other"}, "is not a city fit"),
        ({"hourly": [[0] * 24] * 7}, "no hour has trips"),
        ({"hourly": [1, 2]}, "hourly must be"),
        ({"trips_per_day": float("nan")}, "trips_per_day must be"),
        ({"variation": {}}, "'level_day' is missing"),
        ({"districts": []}, "1 to 400 places"),
        ({"districts": [{"leaving": [0] * 12, "arriving": [0] * 12, "places": {"x": [0, 0, "1"]}}]}, "not an H3"),
        ({"bbox": [1, 1, 0, 0]}, "west,south,east,north"),
    ],
)
def test_a_damaged_or_newer_fit_gets_a_clear_message(tmp_path, change, message):
    path = tmp_path / "fit.json"
    path.write_text(json.dumps(json.loads(BUILT_IN.read_text()) | change))
    with pytest.raises(RideHailError, match=message):
        synthetic_city(fit=path)
