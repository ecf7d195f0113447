"""The figures by which synthetic days are held against real ones, and their picture."""

from dataclasses import dataclass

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
REAL, SYNTHETIC = "#333333", "#d9730d"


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
        ends = requests.thinned(MOST_TRIPS).ends
        flat = np.array([1, np.cos(np.radians(ends[0, 0, 0]))])
        nearest = KDTree(addresses(fit.places).reshape(-1, 2) * flat).query(ends * flat)[1]
        district = fit.district[nearest // ADDRESSES]
        count = fit.district.max() + 1
        counts = np.array([np.bincount(side, minlength=count) for side in district.T])
        sums = np.transpose([np.bincount(district.ravel(), axis, count) for axis in ends.reshape(-1, 2).T])
        centres = sums / np.maximum(counts.sum(axis=0), 1)[:, None]
        km = driving_km(ends[:, 0], ends[:, 1])
        return cls(rates / np.where(total, total, np.nan), km, ends, counts / len(ends), centres)


def draw(real: Profile, synthetic: Profile, path: PathLike) -> None:
    """Write a picture of the two profiles side by side."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6.2), layout="constrained")
    top, bottom = np.ravel(np.array(figure.subfigures(2, 1, height_ratios=[1, 1.1])))
    *days, lengths = top.subplots(1, 3)
    districts, *maps = bottom.subplots(1, 3)
    shortest, longest = np.percentile(real.km, [0.1, 99.9])
    bins = np.geomspace(0.8 * shortest, 1.25 * longest, 30)
    edges = np.percentile(real.ends.reshape(-1, 2), [0.03, 99.97], axis=0) + np.array([[-0.01], [0.01]])
    dots = min(len(real.km), len(synthetic.km), 15_000)
    numbers = np.arange(1, len(real.centres) + 1)
    sides = zip((real, synthetic), ("real", "synthetic"), (REAL, SYNTHETIC), maps, (-0.2, 0.2), strict=True)
    for one, label, colour, area, shift in sides:
        for axes, shares, kind in zip(days, one.hourly, KINDS, strict=True):
            axes.plot(np.arange(24) + 0.5, 100 * shares, color=colour, label=label)
            axes.set(title=f"Requests by hour, {kind}", xlabel="hour", ylabel="% of the day", xticks=range(0, 25, 6))
        lengths.stairs(100 * np.histogram(one.km, bins)[0] / len(one.km), bins, color=colour, linewidth=1.5)
        for shares, sign in zip(one.districts, (1, -1), strict=True):
            districts.barh(numbers + shift, -100 * sign * shares, 0.4, color=colour)
        lat, lon = one.ends[np.random.default_rng(0).permutation(len(one.km))[:dots], 1].T
        area.plot(lon, lat, ".", color=colour, markersize=1.5, markeredgewidth=0, rasterized=True)
        area.set(title=f"{dots:,} {label} drop-offs", xlim=edges[:, 1], ylim=edges[:, 0], xticks=[], yticks=[])
        area.set_aspect(1 / np.cos(np.radians(edges[:, 0].mean())))
    for number, (lat, lon) in zip(numbers, real.centres, strict=True):
        side = "right" if number % 2 else "left"  # Districts can share a middle.
        maps[1].text(lon, lat, str(number), ha=side, va="center", fontsize=7, fontweight="bold", clip_on=True)
    for axes in days:
        axes.set_ylim(bottom=0)
    days[0].legend(frameon=False)
    lengths.set(title="Trip lengths", xlabel="km", ylabel="% of requests", xscale="log")
    lengths.xaxis.set_major_formatter("{x:g}")
    districts.axvline(0, color="white")
    districts.set(title="Share by district", xlabel="← % of pickups      % of drop-offs →", yticks=numbers)
    districts.xaxis.set_major_formatter(lambda share, _: f"{abs(share):g}")
    districts.invert_yaxis()
    with written_whole(path) as draft:
        figure.savefig(draft, dpi=100)
