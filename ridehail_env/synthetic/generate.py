"""Drawing days of requests from a city fit."""

import datetime
import functools
import math
import numbers
import os
from collections.abc import Iterator

import numpy as np

from ridehail_env.city import City
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.limits import MAX_DAYS
from ridehail_env.plumbing.progress import report
from ridehail_env.requests import Requests
from ridehail_env.scenario import Scenario
from ridehail_env.synthetic.city_fit import BUILT_IN, CityFit
from ridehail_env.synthetic.day_cache import kept_days
from ridehail_env.synthetic.demand import Demand, Draw
from ridehail_env.synthetic.places import ADDRESSES, RESOLUTION, addresses

FIRST_DAY = datetime.date(2016, 2, 1)  # a Monday
DAYS = 28
MAX_TRIPS = 120_000_000  # Room for 28 days of the built-in city at scale 10.
MAX_TRIPS_A_DAY = 20_000_000
REQUEST_BYTES = 32


def synthetic_city(
    *,
    days: int = DAYS,
    scale: float = 1.0,
    seed: int = 0,
    resolution: int = RESOLUTION,
    fit: PathLike | None = None,
    streets: bool = False,
) -> Scenario:
    """Synthetic days from Monday 2016-02-01: by default New York, with 370 zones and about 300,000 requests a day.

    `scale` multiplies demand. `resolution` cuts the same trips into other H3 zones. `fit` is a file that
    `ridehail-env fit-city` wrote. A day's requests do not depend on how many days are asked for.
    With `streets`, epochs last a minute, each request has its second, and trips within a zone are kept.
    """
    days = whole_number("days", days, 1, MAX_DAYS)
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    resolution = whole_number("resolution", resolution, 0, 15)
    if isinstance(scale, bool) or not isinstance(scale, numbers.Real) or not 0 < scale < math.inf:
        raise RideHailError(f"scale must be a number above 0, like 0.1 for a tenth of the demand, not {scale!r}.")
    if not isinstance(fit, str | os.PathLike | None):
        raise RideHailError(f"fit must be the name of a file that ridehail-env fit-city wrote, not {fit!r}.")
    if (days, scale, seed, resolution, fit) == (DAYS, 1, 0, RESOLUTION, None):
        return _default_city(bool(streets))
    return generate(CityFit.load(BUILT_IN if fit is None else fit), days, scale, seed, resolution, streets)


@functools.cache
def _default_city(streets: bool) -> Scenario:
    fit = CityFit.load(BUILT_IN)

    def draw() -> tuple[Demand, list[Draw]]:
        demand = Demand(fit, City.grid(fit.bbox, RESOLUTION), addresses(fit.places), streets=streets)
        return demand, list(_draws(demand, DAYS, 0))

    return _scenario(fit, RESOLUTION, kept_days("built-in", [], draw, streets), streets)


def generate(
    fit: CityFit, days: int = DAYS, scale: float = 1, seed: int = 0, resolution: int = RESOLUTION, streets: bool = False
) -> Scenario:
    """The scenario of a fit."""
    most = min(MAX_TRIPS / days, MAX_TRIPS_A_DAY) / max(fit.trips_per_day, 1)
    if scale > most:
        raise RideHailError(
            f"scale={scale} is too large for days={days}: the limits are {MAX_TRIPS_A_DAY:,} trips a day and "
            f"{MAX_TRIPS:,} in all, which take up to {MAX_TRIPS * REQUEST_BYTES / 1e9:.1f} GB. "
            f"Choose fewer days, or a scale below {most:.3g}."
        )
    demand = Demand(fit, City.grid(fit.bbox, resolution), addresses(fit.places), float(scale), streets)
    drawn = [draw.requests(demand.points, demand.zone, fit.hours[0], streets) for draw in _draws(demand, days, seed)]
    return _scenario(fit, resolution, drawn, streets)


def first_dates(days: int) -> list[str]:
    """The dates of so many synthetic days."""
    return [(FIRST_DAY + datetime.timedelta(day)).isoformat() for day in range(days)]


def _draws(demand: Demand, days: int, seed: int) -> Iterator[Draw]:
    for day in range(days):
        yield demand.draw(day % 7, np.random.default_rng([day, seed]))
        report("Generating the synthetic city", day + 1, days)


def _scenario(fit: CityFit, resolution: int, days: list[Requests], streets: bool) -> Scenario:
    city = City.grid(fit.bbox, resolution, epoch_minutes=1 if streets else 5)
    return Scenario(city, dict(zip(first_dates(len(days)), days, strict=True)), fit.hours, fit.name, synthetic=True)


def request_share(fit: CityFit) -> float:
    """The share of a week's trips that are requests: those between two zones of the city at the usual resolution."""
    city = City.grid(fit.bbox, RESOLUTION)
    demand = Demand(fit, city, addresses(fit.places))
    zone = demand.zone.reshape(-1, ADDRESSES)
    # (places, zones) the share of each place's addresses that lie in each zone
    spread = np.array([np.bincount(row[row >= 0], minlength=city.zones) for row in zone]) / ADDRESSES
    # (places, places) the chance that a trip has both ends in the city, and in different zones
    changes = np.outer(spread.sum(axis=1), spread.sum(axis=1)) - np.einsum("iz,jz->ij", spread, spread)
    tables = (demand.gravity.weights(knots)[0] for knots in demand.knots.reshape(168, -1))
    share_by_hour = [np.average(changes, weights=table) for table in tables]
    return float(np.average(share_by_hour, weights=fit.hourly.ravel()))
