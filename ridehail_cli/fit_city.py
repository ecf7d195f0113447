"""`ridehail-env fit-city`: trip files in, the figures of a synthetic city out."""

from pathlib import Path
from typing import Annotated

import typer

from ridehail_cli import console
from ridehail_cli.options import listed

THIN_SAMPLE_REQUESTS = 300_000
SHOWN_REQUESTS = 50_000  # a day, in the four synthetic weeks that are held against the real trips


def fit_city(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Trip files. A thin sample of years will do.")],
    out: Annotated[Path, typer.Option(metavar="F", help="The JSON file to write, for synthetic_city(fit=F).")],
    picture: Annotated[Path | None, typer.Option(metavar="F.png", help="Draw synthetic beside real here.")] = None,
    bbox: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="The area. Default: New York.")] = None,
    requests_per_day: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=10_000_000, help="Default: the files' own, or 300,000 if they are thin."),
    ] = None,
    variation_from: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Measure day-to-day variation on this file or folder instead. Repeatable."),
    ] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The city's name. Default: that of --out.")] = None,
) -> None:
    """Fit a synthetic city to trip files, and show how near it comes."""
    from ridehail_cli import fit_city_view as view
    from ridehail_env import City
    from ridehail_env.geometry import NEW_YORK
    from ridehail_env.synthetic import fitting
    from ridehail_env.synthetic.compare import Profile
    from ridehail_env.synthetic.fit import BUILT_IN, CityFit
    from ridehail_env.synthetic.generate import generate
    from ridehail_env.synthetic.sample import FULL_DAY, Sample
    from ridehail_env.synthetic.variation import measure

    west, south, east, north = NEW_YORK if bbox is None else listed("--bbox", bbox, float, "-74.1,40.6,-73.8,40.9", 4)
    _check_outputs(out, picture, [*files, *(variation_from or [])])
    notes, box = [], (west, south, east, north)
    with console.progress_bar():
        city = City.grid(box)
        sample = Sample.read(files, city)
        weekdays, weekends = measure((Sample.read(variation_from, city) if variation_from else sample).full_days())
        needs = f"two dates of the same weekday with {FULL_DAY:,} trips each"
        if either := weekdays or weekends:
            variation = (weekdays or either, weekends or either)
        elif variation_from:
            raise typer.BadParameter(
                f"Variation is measured on {needs}. Give more days.", param_hint="--variation-from"
            )
        else:
            variation = CityFit.load(BUILT_IN).variation
            notes.append(f"Day-to-day variation is the built-in city's: measuring it takes {needs} (--variation-from).")
        if not (level := requests_per_day or fitting.requests_a_day(sample)):
            level = THIN_SAMPLE_REQUESTS
            notes.append(f"The trips are a thin sample, so the level is set to {level:,} a day (--requests-per-day).")
        fitting.fit_city(sample, name or out.stem, box, level, variation).save(out)
        fit = CityFit.load(out)
        real = Profile.of(sample, fit)
        synthetic = Profile.of(Sample.of(generate(fit, scale=SHOWN_REQUESTS / level)), fit)
        if picture:
            view.draw(real, synthetic, picture)
    console.out.print(view.table(real, synthetic))
    console.out.print(view.variation_table(fit))
    size = f"{fit.figures} figures on {len(fit.places)} places, from {len(sample):,} trips"
    for line in [*notes, f"Wrote {out}: {size}, for about {level:,.0f} synthetic requests a day."]:
        console.out.print(line, soft_wrap=True)


def _check_outputs(out: Path, picture: Path | None, inputs: list[str]) -> None:
    if out.suffix.lower() != ".json":
        raise typer.BadParameter(f"{out} must end in .json, like fit.json", param_hint="--out")
    if picture and picture.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise typer.BadParameter(f"{picture} must end in .png, .svg or .pdf", param_hint="--picture")
    if out.resolve() in {Path(file).resolve() for file in inputs}:
        raise typer.BadParameter(f"{out} is one of the trip files. Choose another name.", param_hint="--out")
