"""The tables and the picture of `ridehail-env fit-city`."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from rich import box
from rich.table import Table

from ridehail_env.plumbing.files import written_whole
from ridehail_env.synthetic.city_fit import CityFit
from ridehail_env.synthetic.compare import Profile

KINDS = ("weekday", "weekend")
PERIODS = (0, 6, 10, 16, 20, 24)
REAL, SYNTHETIC = "#333333", "#d9730d"


def table(real: Profile, synthetic: Profile) -> Table:
    """Hourly profile, trip lengths and districts."""
    rows = _columns("Requests", "real", "synthetic")
    both = (real, synthetic)
    for kind, name in enumerate(KINDS):
        for start, end in pairwise(PERIODS):
            if (shares := [one.hourly[kind, start:end].sum() for one in both])[0] > 0:
                rows.add_row(f"{name}, {start:02d}:00 to {end:02d}:00", *(f"{share:.1%}" for share in shares))
    rows.add_section()
    rows.add_row("mean km", *(f"{one.km.mean():.2f}" for one in both))
    for percent in (10, 50, 90, 99):
        rows.add_row(f"km, {percent}th percentile", *(f"{np.percentile(one.km, percent):.2f}" for one in both))
    rows.add_section()
    rows.add_row("", *["pickups / drop-offs"] * 2)
    for district, (lat, lon) in enumerate(real.centres):
        pairs = (" / ".join(f"{share:5.1%}" for share in one.districts[:, district]) for one in both)
        rows.add_row(f"district {district + 1} at {lat:.3f},{lon:.3f}", *pairs)
    return rows


def variation_table(fit: CityFit) -> Table:
    """How an hour differs from the same hour a week later."""
    rows = _columns("Standard deviation beyond Poisson noise", *KINDS)
    rows.add_row("the city's requests in an hour", *(f"{kind.level_sd:.1%}" for kind in fit.variation))
    rows.add_row("a zone's share of an hour", *(f"{kind.place_sd:.1%}" for kind in fit.variation))
    return rows


def draw(real: Profile, synthetic: Profile, path: Path) -> None:
    """Write the picture."""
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


def _columns(first: str, *others: str) -> Table:
    rows = Table(first, box=box.SIMPLE_HEAD)
    for name in others:
        rows.add_column(name, justify="right")
    return rows
