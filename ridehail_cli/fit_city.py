"""`ridehail-env fit-city`: trip files in, the figures of a synthetic city out."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ridehail_cli import console
from ridehail_cli.flags import bbox_of, columns_of

THIN_SAMPLE_REQUESTS = 300_000
SHOWN_TRIPS = 60_000  # a day, in the four synthetic weeks that are held against the real trips


def fit_city(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Trip files. A thin sample of years will do.")],
    out: Annotated[Path, typer.Option(metavar="F", help="The JSON file to write, for synthetic_city(fit=F).")],
    picture: Annotated[Path | None, typer.Option(metavar="F.png", help="Draw synthetic beside real here.")] = None,
    bbox: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="The area. Default: as in prepare.")] = None,
    requests_per_day: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=10_000_000, help="Default: the files' own, or 300,000 if they are thin."),
    ] = None,
    variation_from: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Measure day-to-day variation on this file or folder instead. Repeatable."),
    ] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The city's name. Default: that of --out.")] = None,
    zones: Annotated[Path | None, typer.Option(metavar="F", help="Zone shapes, for trips with zone ids.")] = None,
    zone_field: Annotated[str | None, typer.Option(metavar="NAME", help="As in prepare.")] = None,
    columns: Annotated[str | None, typer.Option(metavar="ROLE=NAME,...", help="As in prepare.")] = None,
    date_format: Annotated[str | None, typer.Option(metavar="FORMAT", help="As in prepare.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help="As in prepare.")] = None,
) -> None:
    """Fit a synthetic city to trip files, and show how near it comes."""
    from ridehail_cli import fit_city_view as view
    from ridehail_env.synthetic import estimate
    from ridehail_env.synthetic.city_fit import BUILT_IN, CityFit
    from ridehail_env.synthetic.compare import Profile
    from ridehail_env.synthetic.generate import generate
    from ridehail_env.synthetic.real_trips import FULL_DAY, Sample
    from ridehail_env.synthetic.variation import measure
    from ridehail_env.trips import Options

    reading: dict[str, Any] = {
        "bbox": bbox_of(bbox),
        "columns": columns_of(columns),
    }
    options = Options(**reading, zones=zones, zone_field=zone_field, date_format=date_format, timezone=timezone)
    _check_outputs(out, picture, [*files, *(variation_from or []), *([zones] if zones else [])])
    notes = []
    with console.progress_bar():
        sample, box = Sample.read(files, options)
        varied = Sample.read(variation_from, options)[0] if variation_from else sample
        weekdays, weekends = measure(varied.full_days())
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
        if not (level := requests_per_day or estimate.requests_a_day(sample)):
            level = THIN_SAMPLE_REQUESTS
            notes.append(f"The trips are a thin sample, so the level is set to {level:,} a day (--requests-per-day).")
        estimate.fit_city(sample, name or out.stem, box, level, variation).save(out)
        fit = CityFit.load(out)
        real = Profile.of(sample, fit)
        synthetic = Profile.of(Sample.of(generate(fit, scale=SHOWN_TRIPS / fit.trips_per_day)), fit)
        if picture:
            view.draw(real, synthetic, picture)
    console.out.print(view.table(real, synthetic))
    console.out.print(view.variation_table(fit))
    size = f"{fit.figures} figures on {len(fit.places)} places, from {len(sample):,} trips"
    for line in [*notes, f"Wrote {out}: {size}, for about {level:,.0f} synthetic requests a day."]:
        console.out.print(line, soft_wrap=True)


def _check_outputs(out: Path, picture: Path | None, inputs: list[str | Path]) -> None:
    if out.suffix.lower() != ".json":
        raise typer.BadParameter(f"{out} must end in .json, like fit.json", param_hint="--out")
    if picture and picture.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise typer.BadParameter(f"{picture} must end in .png, .svg or .pdf", param_hint="--picture")
    if out.resolve() in {Path(file).resolve() for file in inputs}:
        raise typer.BadParameter(f"{out} is one of the inputs. Choose another name.", param_hint="--out")
