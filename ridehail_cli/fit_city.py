"""`ridehail-env fit-city`: trip files in, the figures of a synthetic city out."""

from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ridehail_cli import console, flags
from ridehail_cli.flags import option, options_of

if TYPE_CHECKING:
    from ridehail_env.synthetic.estimate import FittedCity

PERIODS = (0, 6, 10, 16, 20, 24)


def fit_city(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Trip files. A thin sample of years will do.")],
    out: Annotated[Path, option("F", "The JSON file to write, for synthetic_city(fit=F).")],
    picture: Annotated[Path | None, option("F.png", "Draw synthetic beside real here.")] = None,
    bbox: flags.Bbox = None,
    requests_per_day: Annotated[int | None, option("N", "Default: the files' own, or 300,000 if thin.")] = None,
    variation_from: Annotated[
        list[str] | None, option("FILE", "Measure day-to-day variation on this file or folder instead. Repeatable.")
    ] = None,
    name: Annotated[str | None, option("TEXT", "The city's name.", default="that of --out")] = None,
    zones: flags.Zones = None,
    zone_field: flags.ZoneField = None,
    columns: flags.Columns = None,
    date_format: flags.DateFormat = None,
    day: flags.Day = None,
    timezone: flags.Timezone = None,
    encoding: flags.Encoding = None,
    swap_axes: flags.SwapAxes = False,
) -> None:
    """Fit a synthetic city to trip files, and show how near it comes."""
    from ridehail_env.synthetic.estimate import fit_files
    from ridehail_env.trips import Options

    options = options_of(locals(), Options, picture=picture, requests_per_day=requests_per_day)
    with console.progress_bar():
        city = fit_files(files, out, variation_from=variation_from or (), **options)
    _print_tables(city)
    size = f"{city.fit.figures} figures on {len(city.fit.places)} places, from {city.trips:,} trips"
    for line in [*city.notes, f"Wrote {out}: {size}, for about {city.requests_per_day:,.0f} synthetic requests a day."]:
        console.out.print(line, soft_wrap=True)


def _print_tables(city: "FittedCity") -> None:
    """Hourly profile, trip lengths and districts; then how an hour differs from the same hour a week later."""
    import numpy as np

    from ridehail_env.synthetic.compare import KINDS

    rows = console.table("Requests", "real", "synthetic")
    both = (city.real, city.synthetic)
    for kind, name in enumerate(KINDS):
        for start, end in pairwise(PERIODS):
            shares = [one.hourly[kind, start:end].sum() for one in both]
            if shares[0] > 0:
                rows.add_row(f"{name}, {start:02d}:00 to {end:02d}:00", *(f"{share:.1%}" for share in shares))
    rows.add_section()
    rows.add_row("mean km", *(f"{one.km.mean():.2f}" for one in both))
    for percent in (10, 50, 90, 99):
        rows.add_row(f"km, {percent}th percentile", *(f"{np.percentile(one.km, percent):.2f}" for one in both))
    rows.add_section()
    rows.add_row("", *["pickups / drop-offs"] * 2)
    for district, (lat, lon) in enumerate(city.real.centres):
        pairs = (" / ".join(f"{share:5.1%}" for share in one.districts[:, district]) for one in both)
        rows.add_row(f"district {district + 1} at {lat:.3f},{lon:.3f}", *pairs)
    varying = console.table("Standard deviation beyond Poisson noise", *KINDS)
    varying.add_row("the city's requests in an hour", *(f"{kind.level_sd:.1%}" for kind in city.fit.variation))
    varying.add_row("a zone's share of an hour", *(f"{kind.place_sd:.1%}" for kind in city.fit.variation))
    console.out.print(rows, varying)
