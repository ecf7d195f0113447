"""The figures by which synthetic days are compared with real ones, and their picture."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ridehail_env.geometry import driving_km
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.files import PathLike, written_whole
from ridehail_env.scenario import SATURDAY
from ridehail_env.synthetic.city_fit import CityFit
from ridehail_env.synthetic.places import ADDRESSES, addresses
from ridehail_env.synthetic.real_trips import Sample

MOST_TRIPS = 400_000
KINDS = ("weekday", "weekend")
REAL = "#333333"
SYNTHETIC = "#d9730d"


@dataclass(frozen=True, eq=False)
class Profile:
    """What a sample's requests look like."""

    hourly: FloatArray  # (2, 24) share of a weekday's and a weekend day's requests; NaN if there is no such day
    km: FloatArray  # (requests,)
    ends: FloatArray  # (requests, 2, 2)
    districts: FloatArray  # (2, districts) share of pickups, and of drop-offs
    centres: FloatArray  # (districts, 2) the mean of the ends in each

    @classmethod
    def of(cls, sample: Sample, fit: CityFit) -> "Profile":
        """An end counts for the district of the nearest address in `fit`."""
        requests = sample[sample.is_request]
        trips, covered = (np.add.reduceat(part, [0, SATURDAY]) for part in requests.weekly())
        rates = trips / np.maximum(covered, 1)
        total = rates.sum(axis=1, keepdims=True)
        hourly = rates / np.where(total, total, np.nan)

        ends = requests.thinned(MOST_TRIPS).ends
        flat = np.array([1, np.cos(np.radians(ends[0, 0, 0]))])
        nearest = KDTree(addresses(fit.places).reshape(-1, 2) * flat).query(ends * flat)[1]
        district = fit.district[nearest // ADDRESSES]
        count = fit.district.max() + 1
        counts = np.array([np.bincount(side, minlength=count) for side in district.T])
        sums = np.transpose([np.bincount(district.ravel(), axis, count) for axis in ends.reshape(-1, 2).T])
        centres = sums / np.maximum(counts.sum(axis=0), 1)[:, None]
        km = driving_km(ends[:, 0], ends[:, 1])
        return cls(hourly, km, ends, counts / len(ends), centres)


def draw(real: Profile, synthetic: Profile, path: PathLike) -> None:
    """Write a picture of the two profiles side by side."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6.2), layout="constrained")
    top, bottom = np.ravel(np.array(figure.subfigures(2, 1, height_ratios=[1, 1.1])))
    *days, lengths = top.subplots(1, 3)
    districts, *maps = bottom.subplots(1, 3)
    _draw_hours(days, real, synthetic)
    _draw_lengths(lengths, real, synthetic)
    _draw_districts(districts, real, synthetic)
    _draw_maps(maps, real, synthetic)
    with written_whole(path) as draft:
        figure.savefig(draft, dpi=100)


def _draw_hours(days: list[Any], real: Profile, synthetic: Profile) -> None:
    hours = np.arange(24) + 0.5
    for row, (axes, kind) in enumerate(zip(days, KINDS, strict=True)):
        axes.plot(hours, 100 * real.hourly[row], color=REAL, label="real")
        axes.plot(hours, 100 * synthetic.hourly[row], color=SYNTHETIC, label="synthetic")
        axes.set(title=f"Requests by hour, {kind}", xlabel="hour", ylabel="% of the day", xticks=range(0, 25, 6))
        axes.set_ylim(bottom=0)
    days[0].legend(frameon=False)


def _draw_lengths(axes: Any, real: Profile, synthetic: Profile) -> None:
    shortest, longest = np.percentile(real.km, [0.1, 99.9])
    bins = np.geomspace(0.8 * shortest, 1.25 * longest, 30)
    for profile, colour in (real, REAL), (synthetic, SYNTHETIC):
        percent = 100 * np.histogram(profile.km, bins)[0] / len(profile.km)
        axes.stairs(percent, bins, color=colour, linewidth=1.5)
    axes.set(title="Trip lengths", xlabel="km", ylabel="% of requests", xscale="log")
    axes.xaxis.set_major_formatter("{x:g}")


def _draw_districts(axes: Any, real: Profile, synthetic: Profile) -> None:
    numbers = np.arange(1, len(real.centres) + 1)
    for profile, colour, shift in (real, REAL, -0.2), (synthetic, SYNTHETIC, 0.2):
        pickups, dropoffs = profile.districts
        axes.barh(numbers + shift, -100 * pickups, 0.4, color=colour)
        axes.barh(numbers + shift, 100 * dropoffs, 0.4, color=colour)
    axes.axvline(0, color="white")
    axes.set(title="Share by district", xlabel="← % of pickups      % of drop-offs →", yticks=numbers)
    axes.xaxis.set_major_formatter(lambda share, _: f"{abs(share):g}")
    axes.invert_yaxis()


def _draw_maps(maps: list[Any], real: Profile, synthetic: Profile) -> None:
    edges = np.percentile(real.ends.reshape(-1, 2), [0.03, 99.97], axis=0) + np.array([[-0.01], [0.01]])
    dots = min(len(real.km), len(synthetic.km), 15_000)
    for axes, profile, label, colour in (maps[0], real, "real", REAL), (maps[1], synthetic, "synthetic", SYNTHETIC):
        shown = np.random.default_rng(0).permutation(len(profile.km))[:dots]
        lat, lon = profile.ends[shown, 1].T
        axes.plot(lon, lat, ".", color=colour, markersize=1.5, markeredgewidth=0, rasterized=True)
        axes.set(title=f"{dots:,} {label} drop-offs", xlim=edges[:, 1], ylim=edges[:, 0], xticks=[], yticks=[])
        axes.set_aspect(1 / np.cos(np.radians(edges[:, 0].mean())))
    for number, (lat, lon) in enumerate(real.centres, start=1):
        side = "right" if number % 2 else "left"  # Two districts can have the same centre.
        maps[1].text(lon, lat, str(number), ha=side, va="center", fontsize=7, fontweight="bold", clip_on=True)
