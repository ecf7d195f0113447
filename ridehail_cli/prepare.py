"""`ridehail-env prepare`: trip files in, a scenario folder out."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ridehail_cli import console
from ridehail_cli.flags import bbox_of, columns_of, hours_of, listed

if TYPE_CHECKING:
    from ridehail_env import Scenario
    from ridehail_env.trips import Summary

SUMMARY_VERSION = 1
MOST_DAYS_LISTED = 62


def _flag(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def prepare(
    out: Annotated[Path, _flag("DIR", "The scenario folder to write.")],
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE...", help="CSV or Parquet files, also in gz or zip; folders; globs."),
    ] = None,
    tlc: Annotated[str | None, _flag("MONTHS", "Download New York's trips: 2016-02, or green:2023-02,...")] = None,
    tlc_url: Annotated[str | None, _flag("URL", "A mirror of TLC's files [default: $RIDEHAIL_TLC_URL or TLC]")] = None,
    zones: Annotated[Path | None, _flag("F", "Zone shapes, for trips with zone ids: shapefile, zip, GeoJSON.")] = None,
    zone_field: Annotated[str | None, _flag("NAME", "The shapes' field that holds the zone ids.")] = None,
    roads: Annotated[Path | None, _flag("F", "A road network for distances: OSMnx GraphML, .osm, .osm.pbf.")] = None,
    columns: Annotated[
        str | None,
        _flag(
            "ROLE=NAME,...",
            "Columns by name, or by number from 1 where there is no header. Roles: time, date, pickup_lat, "
            "pickup_lon, dropoff_lat, dropoff_lon, pickup_zone, dropoff_zone.",
        ),
    ] = None,
    date_format: Annotated[str | None, _flag("FORMAT", "day-first, month-first, or like '%d/%m/%Y %H:%M'.")] = None,
    timezone: Annotated[str | None, _flag("ZONE", "The city's time zone, if times are true UTC or Unix times.")] = None,
    bbox: Annotated[str | None, _flag("W,S,E,N", "The area [default: the paper's New York, or fitted]")] = None,
    resolution: Annotated[int, _flag("N", "The H3 resolution of the zones.")] = 7,
    epoch_minutes: Annotated[float, _flag("MINUTES", "The length of an epoch.")] = 5,
    speed: Annotated[float, _flag("M/S", "The vehicles' speed in metres a second.")] = 8.5,
    fares: Annotated[str, _flag("BASE,PER_KM,FUEL", "The base fare, the fare a km, the fuel a km.")] = "2.5,1.26,0.1",
    dates: Annotated[str | None, _flag("FIRST,LAST", "Keep these days and all between them.")] = None,
    hours: Annotated[str | None, _flag("START-END", "Keep these hours [default: those that have trips]")] = None,
    keep_same_zone: Annotated[bool, typer.Option("--keep-same-zone", help="Keep trips within one zone.")] = False,
    spread: Annotated[bool, typer.Option(help="Spread times that are rounded coarser than an epoch.")] = True,
    seed: Annotated[int, _flag("N", "Seeds that spread, and the points inside zone shapes.")] = 0,
    json_file: Annotated[Path | None, _flag("F", "Write the summary as JSON too.", "--json")] = None,
) -> None:
    """Turn trip files into a scenario, and account for every row."""
    from ridehail_env import Fares, RideHailError, prepare_with_summary
    from ridehail_env.plumbing.files import write_text
    from ridehail_env.plumbing.manifest import MANIFEST
    from ridehail_env.storage import check_destination
    from ridehail_env.trips import Options

    if not files and not tlc:
        raise RideHailError("No trips are given. Name trip files, or a month to download: --tlc 2016-02")
    options: dict[str, Any] = {
        "columns": columns_of(columns),
        "date_format": date_format,
        "timezone": timezone,
        "zones": zones,
        "zone_field": zone_field,
        "bbox": bbox_of(bbox),
        "resolution": resolution,
        "epoch_minutes": epoch_minutes,
        "speed": speed,
        "fares": Fares(*listed("--fares", fares, float, "2.5,1.26,0.1", count=3)),
        "roads": roads,
        "dates": listed("--dates", dates, str, "2016-02-01,2016-02-28", count=2) if dates else None,
        "hours": hours_of(hours),
        "keep_same_zone": keep_same_zone,
        "spread": spread,
        "seed": seed,
        "name": out.resolve().name,
    }
    Options(**options)  # Refuse a wrong value before anything is downloaded.
    check_destination(out)
    in_use = [Path(path).resolve() for path in [*(files or []), zones, roads, out, out / MANIFEST] if path]
    if json_file and (json_file.resolve() in in_use or json_file.is_dir()):
        raise RideHailError(f"--json {json_file} is a folder, an input or the scenario itself. Name another file.")
    with console.progress_bar():
        downloads = _download(listed("--tlc", tlc, str, "2016-02"), tlc_url) if tlc else []
        if downloads and not zones:
            options["zones"] = downloads[0][1]
        scenario, summary = prepare_with_summary([*(files or []), *(trips for trips, _ in downloads)], **options)
        scenario.save(out)
    if json_file:
        city = {"zones": scenario.city.zones, "hours": scenario.hours, "fingerprint": scenario.fingerprint}
        record = {"format_version": SUMMARY_VERSION, **asdict(summary), **city}
        write_text(json_file, json.dumps(record, indent=1) + "\n")
    console.out.print("\n".join(_describe(scenario, summary, out)), soft_wrap=True)
    for warning in summary.warnings:
        console.err.print(f"Warning: {warning}", soft_wrap=True)


def _download(months: list[str], base_url: str | None) -> list[tuple[Path, Path]]:
    from ridehail_env.plumbing.errors import import_extra
    from ridehail_env.trips.tlc import download_tlc, trips_path

    for module in ("shapely", "pyogrio", "pyproj"):
        import_extra(module, "geo", "Placing TLC's trips in its taxi zones")
    for month in months:
        trips_path(month)  # Refuse a wrong month before the first download.
    return [download_tlc(month, base_url) for month in months]


def _describe(scenario: "Scenario", summary: "Summary", out: Path) -> list[str]:
    from ridehail_env.trips.summary import REASONS

    width = len(f"{summary.rows:,}")
    lines = [f"{summary.rows:,} rows", f"{summary.kept:{width},} kept"]
    lines += [f"{count:{width},} {reason}: {REASONS[reason]}" for reason, count in summary.dropped.items() if count]
    days = [f"{date} {count:{width},}" for date, count in summary.days.items()]
    lines += ["", f"Requests on {len(days):,} {'day' if len(days) == 1 else 'days'}:"]
    if len(days) > MOST_DAYS_LISTED:
        days = [*days[:8], f"... {len(days) - 16:,} more, which --json lists ...", "", "", "", *days[-8:]]
    lines += ["  " + "   ".join(days[first : first + 4]).rstrip() for first in range(0, len(days), 4)]
    lines += ["", *summary.notes]
    if roads := summary.roads:
        lines.append(
            f"By road: {roads['trips_by_road']:,} trips and {roads['zone_pairs_by_road']:,} zone pairs. By the "
            f"straight-line rule, where the roads do not cover or connect them: {roads['trips_straight']:,} trips and "
            f"{roads['zone_pairs_straight']:,} zone pairs."
        )
    box = ",".join(f"{edge:.4f}" for edge in summary.bbox)
    return [*lines, f"Wrote {out}: {scenario.city.zones:,} zones in {box}, {scenario.epochs:,} epochs a day."]
