"""`ridehail-env prepare`: trip files in, a scenario folder out."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ridehail_cli import console, flags
from ridehail_cli.flags import listed, option, options_of
from ridehail_cli.next_steps import next_in_zones, next_on_streets

if TYPE_CHECKING:
    from ridehail_env import Scenario
    from ridehail_env.trips import Summary

SUMMARY_VERSION = 1
MOST_DAYS_LISTED = 62
ROADS_HELP = (
    "A road network: OpenStreetMap, GraphML, tables of edges and nodes (FleetPy, GMNS, OSMnx), GeoPackage, "
    "node-link JSON or MATSim XML."
)
NODES_HELP = "The table of nodes, where --roads is a table of edges and they are not found beside it."
CRS_HELP = "The coordinate system of --roads, like EPSG:32632, where the file names none."
RULE_HELP = "It is a rule of play, so it is only added to the commands that are suggested."


def prepare(
    context: typer.Context,
    out: Annotated[Path, option("DIR", "The scenario folder to write.")],
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE...", help="CSV, Parquet or Excel, also in gz or zip; folders; globs."),
    ] = None,
    tlc: Annotated[str | None, option("MONTHS", "Download New York's trips: 2016-02, or green:2023-02,...")] = None,
    tlc_url: Annotated[str | None, option("URL", "A mirror of TLC's files [default: $RIDEHAIL_TLC_URL or TLC]")] = None,
    zones: flags.Zones = None,
    zone_field: flags.ZoneField = None,
    roads: Annotated[Path | None, option("F", ROADS_HELP)] = None,
    streets: Annotated[
        bool, typer.Option("--streets", help="For single vehicles: keep seconds, roads and same-zone trips.")
    ] = False,
    columns: flags.Columns = None,
    date_format: flags.DateFormat = None,
    day: flags.Day = None,
    timezone: flags.Timezone = None,
    encoding: flags.Encoding = None,
    swap_axes: flags.SwapAxes = False,
    bbox: flags.Bbox = None,
    resolution: Annotated[int, option("N", "The H3 resolution of the zones.")] = 7,
    epoch_minutes: Annotated[float, option("MINUTES", "The length of an epoch; with --streets, 1 by default.")] = 5,
    speed: Annotated[
        str, option("M/S|observed|roads", "Metres a second, a fit to drop-off times, or the roads' own speeds.")
    ] = "8.5",
    fares: Annotated[str, option("BASE,PER_KM,FUEL", "The base fare, the fare a km, the fuel a km.")] = "2.5,1.26,0.1",
    dates: Annotated[str | None, option("FIRST,LAST", "Keep these days and all between them.")] = None,
    hours: Annotated[str | None, option("START-END", "Keep these hours [default: those that have trips]")] = None,
    keep_same_zone: Annotated[bool, typer.Option("--keep-same-zone", help="Keep trips within one zone.")] = False,
    spread: Annotated[bool, typer.Option(help="Spread times that are rounded coarser than an epoch.")] = True,
    seed: Annotated[int, option("N", "Seeds that spread, and the points inside zone shapes.", max=2**64 - 1)] = 0,
    json_file: Annotated[Path | None, option("F", "Write the summary as JSON too.", "--json")] = None,
    nodes: Annotated[Path | None, option("F", NODES_HELP)] = None,
    crs: Annotated[str | None, option("CRS", CRS_HELP, "--crs")] = None,
    parties: Annotated[bool, typer.Option("--parties", help=f"Riders travel in parties. {RULE_HELP}")] = False,
    book_ahead: Annotated[int | None, option("SECONDS", f"Riders book this far ahead. {RULE_HELP}", min=0)] = None,
) -> None:
    """Turn trip files into a scenario, and account for every row."""
    from ridehail_env import Fares, RideHailError, prepare_with_summary
    from ridehail_env.plumbing.files import check_writable, write_text
    from ridehail_env.plumbing.manifest import MANIFEST
    from ridehail_env.storage import check_destination
    from ridehail_env.trips import Options

    if not files and not tlc:
        raise RideHailError("No trips are given. Name trip files, or a month to download: --tlc 2016-02")
    options = options_of(locals(), Options, name=Path(os.path.realpath(out)).name)
    options["fares"] = Fares(*listed("--fares", fares, float, "2.5,1.26,0.1", count=3))
    with suppress(ValueError):
        options["speed"] = float(speed)
    if (source := context.get_parameter_source("epoch_minutes")) and source.name == "DEFAULT":
        del options["epoch_minutes"]
    Options(**options)  # Refuse a wrong value before anything is downloaded.
    check_destination(out)
    if json_file:
        in_use = [*(files or []), zones, roads, nodes, out / MANIFEST, *(out.resolve() / MANIFEST).parents]
        if os.path.realpath(json_file) in map(os.path.realpath, filter(None, in_use)) or os.path.isdir(json_file):
            raise RideHailError(f"--json {json_file} is a folder, an input or the scenario itself. Name another file.")
        check_writable(json_file)
    with console.progress_bar():
        downloads = _download(listed("--tlc", tlc, str, "2016-02"), tlc_url) if tlc else []
        if downloads and not zones:
            options["zones"] = downloads[0][1]
        scenario, summary = prepare_with_summary([*(files or []), *(trips for trips, _ in downloads)], **options)
        scenario.save(out)
    if tlc_url and not tlc:
        unused = "--tlc-url is not used, since there is no month to download with --tlc."
        summary = replace(summary, warnings=(*summary.warnings, unused))
    if json_file:
        city = {"zones": scenario.city.zones, "hours": scenario.hours, "fingerprint": scenario.fingerprint}
        record = {"format_version": SUMMARY_VERSION, **asdict(summary), **city}
        write_text(json_file, json.dumps(record, indent=1) + "\n")
    console.out.print("\n".join(_describe(scenario, summary, out)), soft_wrap=True)
    for warning in summary.warnings:
        console.err.print(f"Warning: {warning}", soft_wrap=True)
    if streets:
        print("\n".join(next_on_streets(scenario, out, parties=parties, book_ahead=book_ahead)))
        return
    if parties or book_ahead:
        console.err.print("Warning: --parties and --book-ahead are not used without --streets.", soft_wrap=True)
    print("\n".join(next_in_zones(out)))


def _download(months: list[str], base_url: str | None) -> list[tuple[Path, Path]]:
    from ridehail_env.plumbing.errors import import_extra
    from ridehail_env.trips.tlc import download_tlc, trips_path

    for module in ("shapely", "pyogrio", "pyproj"):
        import_extra(module, "geo", "Placing TLC's trips in its taxi zones")
    for month in months:
        trips_path(month)  # Refuse a wrong month before the first download.
    return [download_tlc(month, base_url) for month in months]


def _describe_reading(summary: "Summary") -> list[str]:
    from ridehail_env.trips.summary import shown

    lines = []
    for reading in summary.read:
        first, *others = reading["files"]
        lines.append(f"Read {first}{f' and {len(others):,} more like it' if others else ''}:")
        lines += [f"  {role:13} {shown(column)}" for role, column in reading["columns"].items()]
        example = reading["example"]
        meaning = f": {shown(example['written'])} is {example['read'].replace('T', ' ')}" if example else ""
        lines.append(f"  Times are {reading['times']}{meaning}.")
    if summary.zone_field is not None:
        lines.append(f"Ids are looked up in the zones' field {shown(summary.zone_field)}.")
    return lines


def _describe_pace(fit: dict[str, Any]) -> list[str]:
    speeds = (
        f"{1000 * km / time:.1f} over {km:g} km" for km, time in zip(fit["km"], fit["seconds"], strict=True) if km
    )
    days = "the later days" if fit["held_out"] else "the same rides, as there are no later ones"
    return [
        f"Speed, fitted to {fit['rides']:,} rides of {' to '.join(dict.fromkeys(fit['fitted_on']))}, in metres a "
        f"second: {', '.join(speeds)}. On streets, the hour scales times by {min(fit['hourly']):.2f} to "
        f"{max(fit['hourly']):.2f}.",
        f"The median error of a ride's time is {fit['median_error']:.0%}, and {fit['one_speed_median_error']:.0%} at "
        f"8.5 metres a second, on {days}.",
    ]


def _describe(scenario: "Scenario", summary: "Summary", out: Path) -> list[str]:
    from ridehail_env.trips.summary import REASONS

    width = len(f"{summary.rows:,}")
    lines = [*_describe_reading(summary), "", f"{summary.rows:,} rows", f"{summary.kept:{width},} kept"]
    lines += [f"{count:{width},} {reason}: {REASONS[reason]}" for reason, count in summary.dropped.items() if count]
    days = [f"{date} {count:{width},}" for date, count in summary.days.items()]
    lines += ["", f"Requests on {len(days):,} {'day' if len(days) == 1 else 'days'}:"]
    if len(days) > MOST_DAYS_LISTED:
        days = [*days[:8], f"... {len(days) - 16:,} more, which --json lists ...", "", "", "", *days[-8:]]
    lines += ["  " + "   ".join(days[first : first + 4]).rstrip() for first in range(0, len(days), 4)]
    lines += ["", *summary.notes, summary.travel_times]
    if roads := summary.roads:
        lines.append(
            f"By road: {roads['trips_by_road']:,} trips and {roads['zone_pairs_by_road']:,} zone pairs. By the "
            f"straight-line rule, where the roads do not cover or connect them: {roads['trips_straight']:,} trips and "
            f"{roads['zone_pairs_straight']:,} zone pairs."
        )
    if summary.pace:
        lines += _describe_pace(summary.pace)
    box = ",".join(f"{edge:.4f}" for edge in summary.bbox)
    use = f"Requests use {summary.zones_in_use:,} of the {scenario.city.zones:,} zones."
    if summary.same_zone_share:
        use += f" {summary.same_zone_share:.1%} of the city's trips stay in one zone, and are dropped."
    return [*lines, use, f"Wrote {out}: {scenario.city.zones:,} zones in {box}, {scenario.epochs:,} epochs a day."]
