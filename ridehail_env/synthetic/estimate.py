"""From real trips to a `CityFit`. The fit looks at demand only, and never at how a dispatcher fares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ridehail_env.geometry import Box, driving_km
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.plumbing.files import PathLike, check_writable
from ridehail_env.plumbing.progress import report
from ridehail_env.scenario import SATURDAY
from ridehail_env.synthetic.city_fit import BUILT_IN, CityFit
from ridehail_env.synthetic.compare import Profile, draw
from ridehail_env.synthetic.districts import BUSY_SHARE, find_districts, find_places
from ridehail_env.synthetic.generate import generate, request_share
from ridehail_env.synthetic.gravity import KNOTS, knot_weights
from ridehail_env.synthetic.likelihood import fit_flows
from ridehail_env.synthetic.places import addresses, typical_km
from ridehail_env.synthetic.real_trips import FULL_DAY, Sample
from ridehail_env.synthetic.variation import Variation, measure
from ridehail_env.trips.options import Options

FEWEST_REQUESTS = 200
MOST_TRIPS = 300_000  # More would not change the places or the flows.
THIN_DATE = 50  # With fewer requests than this to a date, the trips are a sample and do not show the level.
STANDSTILL_KM = 0.1
SMOOTH_HOURS = 2.0
TRUSTED_TRIPS = 400  # An hour of the week with this many trips counts as much as its smoothed value.
THIN_SAMPLE_REQUESTS = 300_000
SHOWN_TRIPS = 60_000  # The four synthetic weeks that are compared with the real trips have this many a day.


@dataclass(frozen=True, eq=False)
class FittedCity:
    """A fit, and how near it comes."""

    fit: CityFit
    real: Profile
    synthetic: Profile
    trips: int  # that it was fitted to
    requests_per_day: float
    notes: list[str]  # on what the trips could not tell


def fit_files(
    files: Sequence[PathLike],
    out: PathLike,
    *,
    picture: PathLike | None = None,
    requests_per_day: int | None = None,
    variation_from: Sequence[PathLike] = (),
    name: str | None = None,
    **reading: Any,
) -> FittedCity:
    """Fit a city to trip files and write it to `out`, for `synthetic_city(fit=out)`.

    The arguments are the flags of `ridehail-env fit-city`. Those in `reading` are as in `prepare`.
    """
    options = Options(**reading)
    notes = []
    files, others = ([each] if isinstance(each, str | Path) else each for each in (files, variation_from))
    if requests_per_day is not None:
        whole_number("requests_per_day", requests_per_day, 1, 10_000_000)
    _check_outputs(Path(out), picture, [*files, *others, options.zones])
    sample, box = Sample.read(files, options)

    varying = Sample.read(others, options)[0] if others else sample
    weekdays, weekends = measure(varying.full_days())
    needs = f"two dates of the same weekday with {FULL_DAY:,} trips each"
    if either := weekdays or weekends:
        variation = (weekdays or either, weekends or either)
    elif others:
        raise RideHailError(f"Variation is measured on {needs}. Give --variation-from more days.")
    else:
        variation = CityFit.load(BUILT_IN).variation
        notes.append(f"Day-to-day variation is the built-in city's: measuring it takes {needs} (--variation-from).")

    level = requests_per_day or requests_a_day(sample)
    if not level:
        level = THIN_SAMPLE_REQUESTS
        notes.append(f"The trips are a thin sample, so the level is set to {level:,} a day (--requests-per-day).")

    fit_city(sample, name or Path(out).stem, box, level, variation).save(out)
    fit = CityFit.load(out)
    real = Profile.of(sample, fit)
    synthetic = Profile.of(Sample.of(generate(fit, scale=SHOWN_TRIPS / fit.trips_per_day)), fit)
    if picture:
        draw(real, synthetic, picture)
    return FittedCity(fit, real, synthetic, len(sample), level, notes)


def _check_outputs(out: Path, picture: PathLike | None, inputs: list[Any]) -> None:
    if out.suffix.lower() != ".json":
        raise RideHailError(f"--out {out} must end in .json, like fit.json.")
    if picture and Path(picture).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise RideHailError(f"--picture {picture} must end in .png, .svg or .pdf.")
    if out.resolve() in {Path(file).resolve() for file in inputs if file}:
        raise RideHailError(f"--out {out} is one of the inputs. Choose another name.")
    for file in out, picture or out:
        check_writable(file)


def fit_city(
    sample: Sample, name: str, bbox: Box, requests_per_day: float, variation: tuple[Variation, Variation]
) -> CityFit:
    """The fit of `sample`, which was read in the zones of `bbox`."""
    requests = sample.is_request.sum()
    if requests < FEWEST_REQUESTS:
        raise RideHailError(
            f"Only {requests} trips run between two zones of the area, and a fit needs {FEWEST_REQUESTS}. "
            "Give more trips, or check --bbox."
        )
    report("Finding the places", 0, 1)
    some = _trusted_trips(sample.thinned(MOST_TRIPS))
    places, place = find_places(some.ends.reshape(-1, 2))
    points = addresses(places)
    placed = (place.reshape(-1, 2) >= 0).all(axis=1)
    origin, destination = place.reshape(-1, 2)[placed].T
    hour = some.hour_of_week[placed]

    rhythm = np.zeros((len(places), 2, KNOTS))
    for side, where in enumerate((origin, destination)):
        np.add.at(rhythm[:, side], where, knot_weights().reshape(168, KNOTS)[hour])
    district = find_districts(points.mean(axis=1), rhythm)
    flows = fit_flows(hour, origin, destination, district, typical_km(points))
    hourly = hourly_rates(*sample.weekly())
    fit = CityFit(name, bbox, 1, hourly / hourly.mean(), tuple(places), district, flows, variation)
    return replace(fit, trips_per_day=requests_per_day / request_share(fit))


def _trusted_trips(sample: Sample) -> Sample:
    """The requests, and the trips within busy zones, which are requests on a finer grid.

    Other trips within a zone are often a fault of the meter, and would be taken for a pull on the rest of the city.
    """
    busy = np.bincount(sample.zones.ravel()) >= BUSY_SHARE * sample.zones.size
    moved = driving_km(sample.ends[:, 0], sample.ends[:, 1]) > STANDSTILL_KM
    return sample[sample.is_request | (busy[sample.zones[:, 0]] & moved)]


def requests_a_day(sample: Sample) -> float | None:
    """The mean over a week, or None if the trips are too thinly spread to be all there were."""
    if sample.is_request.sum() < THIN_DATE * len(sample.watched[0]):
        return None
    return float(hourly_rates(*sample.weekly()).sum() / 7 * sample.is_request.mean())


def hourly_rates(trips: IntArray, covered: IntArray) -> FloatArray:
    """(7, 24) trips an hour, from `Sample.weekly`.

    Each day has the mean profile of its kind, weekday or weekend, times its own smoothed ratio to that profile.
    So a thin sample keeps its sharp morning rise and its Friday night, and a day that is missing gets its kind's.
    """
    usual = np.empty((7, 24))
    overall = trips.sum(axis=0) / np.maximum(covered.sum(axis=0), 1)
    for kind in (slice(SATURDAY), slice(SATURDAY, 7)):
        dates = covered[kind].sum(axis=0)
        usual[kind] = np.where(dates, trips[kind].sum(axis=0) / np.maximum(dates, 1), overall)
    expected = usual * covered
    seen, due = (gaussian_filter1d(part.ravel() * 1.0, SMOOTH_HOURS, mode="wrap") + 1 for part in (trips, expected))
    smooth = usual * np.where(covered, (seen / due).reshape(7, 24), 1)
    rates: FloatArray = smooth * (trips + TRUSTED_TRIPS) / (smooth * covered + TRUSTED_TRIPS)
    return rates
