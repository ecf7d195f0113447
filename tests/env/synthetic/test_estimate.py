"""`ridehail-env fit-city`, on made-up towns whose truth is known and on real trips."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from ridehail_cli.main import app
from ridehail_env import RideHailError, synthetic_city
from ridehail_env.geometry import driving_km
from ridehail_env.synthetic.city_fit import BUILT_IN, CityFit
from ridehail_env.synthetic.compare import Profile
from ridehail_env.synthetic.estimate import fit_files, hourly_rates
from ridehail_env.synthetic.real_trips import Sample

HOMES, OFFICES, BOX = (41.95, -87.70), (41.88, -87.63), "--bbox=-87.8,41.8,-87.5,42.0"


def commuters(dates, trips, hours=(0, 24)):
    """Before noon four trips in five go from the homes to the offices; after noon, one in five."""
    rng = np.random.default_rng(0)
    day = np.repeat(pd.to_datetime(dates), trips)
    hour = rng.uniform(*hours, len(day))
    inbound = rng.random(len(day)) < np.where(hour < 12, 0.8, 0.2)
    ends = np.where(inbound[:, None], HOMES + OFFICES, OFFICES + HOMES) + rng.normal(0, 0.002, (len(day), 4))
    columns = ["pickup_latitude", "pickup_longitude", "dropoff_latitude", "dropoff_longitude"]
    return pd.DataFrame(ends, columns=columns).assign(pickup_datetime=day + pd.to_timedelta(hour * 3600 // 1, "s"))


def fit_city(folder, trips, *flags):
    trips.to_parquet(folder / "trips.parquet")
    return CliRunner().invoke(
        app, ["fit-city", str(folder / "trips.parquet"), "--out", str(folder / "town.json"), *flags]
    )


def test_a_town_is_fitted_with_its_level_and_its_tides(tmp_path):
    trips = commuters(pd.date_range("2020-03-02", periods=8), 2000)
    result = fit_city(tmp_path, trips, "--picture", str(tmp_path / "town.png"))
    assert result.exit_code == 0, result.output
    assert (tmp_path / "town.png").read_bytes().startswith(b"\x89PNG")
    town = synthetic_city(fit=tmp_path / "town.json", days=7)
    drawn = Sample.of(town)
    inbound = driving_km(drawn.ends[:, 1], OFFICES) < 2
    assert town.label == "town (synthetic)" and len(drawn) / 7 == pytest.approx(2000, rel=0.05)
    assert inbound[(drawn.hour > 2) & (drawn.hour < 9)].mean() == pytest.approx(0.8, abs=0.07)
    assert inbound[(drawn.hour > 15) & (drawn.hour < 22)].mean() == pytest.approx(0.2, abs=0.07)
    assert np.median(driving_km(drawn.ends[:, 0], drawn.ends[:, 1])) == pytest.approx(
        driving_km(HOMES, OFFICES), abs=0.3
    )
    assert CityFit.load(tmp_path / "town.json").variation[0].place_sd == 0  # The town has only chance variation.


def test_mornings_give_a_city_of_mornings_whatever_strays_the_file_holds(tmp_path):
    strays = [commuters(["2008-12-31"], 3), commuters(["2020-03-02"], 2, (22, 23))]
    result = fit_city(tmp_path, pd.concat([commuters(["2020-03-02"], 3000, (8, 12)), *strays]), BOX)
    assert "variation is the built-in city's" in result.output
    town = synthetic_city(fit=tmp_path / "town.json", days=28)
    assert town.hours == (8, 12) and len(Sample.of(town)) / 28 == pytest.approx(3000, rel=0.05)


@pytest.mark.parametrize(("flags", "requests"), [([], 300_000), (["--requests-per-day", "50000"], 50_000)])
def test_a_thin_sample_of_many_years_is_given_a_level(tmp_path, flags, requests):
    result = fit_city(tmp_path, commuters(pd.date_range("2010-01-01", periods=1500), 1), BOX, *flags)
    assert ("thin sample" in result.output) == (not flags)
    drawn = Sample.of(synthetic_city(fit=tmp_path / "town.json", scale=0.01))
    assert len(drawn) / 28 * 100 == pytest.approx(requests, rel=0.05)


def test_a_csv_is_read_with_the_columns_that_are_named(tmp_path):
    commuters(["2020-03-02"], 500).set_axis(list("abcde"), axis=1).to_csv(tmp_path / "trips.csv", index=False)
    columns = "--columns=pickup_lat=a,pickup_lon=b,dropoff_lat=c,dropoff_lon=d,time=e"
    result = CliRunner().invoke(app, ["fit-city", str(tmp_path / "trips.csv"), columns, f"--out={tmp_path}/a.json"])
    assert "from 500 trips" in result.output


def test_a_weekday_seen_twice_is_not_twice_as_busy_and_an_unseen_one_takes_its_kinds_profile():
    covered = np.zeros((7, 24), int)
    covered[[0, 1, 5]] = [[2], [1], [1]]
    rates = hourly_rates(covered * np.array([100] * 5 + [40] * 2)[:, None], covered)
    np.testing.assert_allclose(rates, np.repeat([[100]] * 5 + [[40]] * 2, 24, axis=1))


@pytest.mark.parametrize(
    ("trips", "flags", "message"),
    [
        (50, [BOX], "a fit needs 200"),
        (500, ["--bbox=2.2,48.8,2.4,48.9"], "--bbox"),
        (500, ["--bbox=1,2"], "cannot be read"),
        (500, [BOX, "--picture", "town.doc"], "must end in .png"),
        (500, [BOX, "--out", "town.csv"], "must end in .json"),
        (500, [BOX, "--variation-from", "trips.parquet"], "two dates of the same weekday"),
    ],
)
def test_bad_input_gets_a_clear_message_and_writes_nothing(tmp_path, monkeypatch, trips, flags, message):
    monkeypatch.chdir(tmp_path)
    result = fit_city(tmp_path, commuters(["2020-03-02"], trips), *flags)
    assert message in (str(result.exception) if isinstance(result.exception, RideHailError) else result.output)
    assert result.exit_code and [path.name for path in tmp_path.iterdir()] == ["trips.parquet"]


def test_the_built_in_city_is_what_the_command_makes_of_the_real_trips(shared_data, tmp_path):
    days = [shared_data / "manhattan", shared_data / "february_mornings"]
    arguments = ["fit-city", str(shared_data / "nyc_sample.parquet"), "--out", str(tmp_path / "fit.json")]
    with pytest.warns(UserWarning, match="2,477 of 2,240,212 rows repeat another row"):
        result = CliRunner().invoke(app, arguments + [f"--variation-from={day}" for day in days])
    assert result.exit_code == 0, result.output
    made, kept = CityFit.load(tmp_path / "fit.json"), CityFit.load(BUILT_IN)
    assert (made.places, made.variation) == (kept.places, kept.variation)
    np.testing.assert_allclose(made.hourly, kept.hourly, atol=0.002)
    np.testing.assert_allclose(made.flows.arriving, kept.flows.arriving, atol=0.1)


def test_the_built_in_city_looks_like_the_real_trips(shared_data):
    fit = CityFit.load(BUILT_IN)
    real = Profile.of(Sample.read([shared_data / "nyc_sample.parquet"])[0], fit)
    drawn = Profile.of(Sample.of(synthetic_city(scale=0.02)), fit)
    np.testing.assert_allclose(drawn.hourly, real.hourly, atol=0.008)
    np.testing.assert_allclose(drawn.districts, real.districts, atol=0.012)
    np.testing.assert_allclose(*(np.percentile(one.km, [10, 50, 90, 99]) for one in (drawn, real)), rtol=0.08)


def test_a_script_fits_one_file_and_draws_it_whatever_the_city_is_called(tmp_path):
    commuters(["2020-03-02"], 500).to_parquet(tmp_path / "trips.parquet")
    city = fit_files(tmp_path / "trips.parquet", tmp_path / "a.json", name="fare_$5_$10", picture=tmp_path / "a.png")
    assert (city.trips, CityFit.load(tmp_path / "a.json").name) == (500, "fare_$5_$10")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("depth", [500, 5000])
def test_a_fit_that_is_nested_too_deep_is_refused(tmp_path, depth):
    text = BUILT_IN.read_text().replace('"name": ', f'"name": {"[" * depth}{"]" * depth}, "was": ', 1)
    (tmp_path / "deep.json").write_text(text)
    with pytest.raises(RideHailError, match="not a city fit"):
        synthetic_city(fit=tmp_path / "deep.json", days=1)


def test_a_seed_past_64_bits_is_refused():
    with pytest.raises(RideHailError, match="seed must be"):
        synthetic_city(days=1, seed=2**64)
