"""The built-in city beside real trips, by borough and from day to day. Needs the `geo` extra."""

import argparse
import time
from pathlib import Path

import numpy as np
import pyogrio.raw
import shapely

from ridehail_env import synthetic_city
from ridehail_env.geometry import driving_km
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.synthetic.real_trips import Sample
from ridehail_env.synthetic.variation import measure

AREAS = ["Manhattan", "Brooklyn", "Queens", "Bronx", "Staten Island", "LaGuardia Airport", "JFK Airport"]
NEAR_DEGREES = 0.001  # about 100 m
MIDTOWN = (40.756, -73.982)


def by_area(ends: FloatArray, shapes: Path) -> dict[str, str]:
    """Shares of pickups and drop-offs. What is in no taxi zone is water, or outside the city."""
    meta, _, geometry, fields = pyogrio.raw.read(shapes)
    columns, zones = dict(zip(meta["fields"], fields, strict=True)), shapely.from_wkb(geometry)
    names = np.where(np.isin(columns["zone"], AREAS), columns["zone"], columns["borough"])
    points = shapely.points(ends.reshape(-1, 2)[:, ::-1])
    zone, point = shapely.STRtree(points).query(zones, "contains")
    found = np.full(len(points), "in no taxi zone", object)
    found[point] = names[zone]
    outside = np.flatnonzero(found == "in no taxi zone")
    far = np.isin(np.arange(len(points)), outside)
    far[outside[shapely.STRtree(zones).query(points[outside], "dwithin", NEAR_DEGREES)[0]]] = False
    chosen = {area: found == area for area in [*AREAS, "in no taxi zone"]} | {"over 100 m from any taxi zone": far}
    return {area: "{:.2%} / {:.2%}".format(*where.reshape(-1, 2).mean(axis=0)) for area, where in chosen.items()}


def figures(sample: Sample, shapes: Path) -> dict[str, str]:
    """Shares of the requests by area, and the direction of the flows."""
    requests = sample[sample.is_request].thinned(200_000)
    rows = by_area(requests.ends, shapes)
    central, (day, hour) = driving_km(requests.ends, MIDTOWN) < 1.5, np.divmod(requests.hour_of_week, 24)
    for start, end in ((6, 10), (20, 24)):
        pickups, dropoffs = central[(day < 5) & (start <= hour) & (hour < end)].sum(axis=0)
        rows[f"Midtown drop-offs a pickup, weekdays {start} to {end}"] = f"{dropoffs / pickups:.2f}"
    return rows


def variation(sample: Sample) -> dict[str, str]:
    """Day-to-day variation beyond Poisson noise."""
    rows = {}
    for name, kind in zip(("weekday", "weekend"), measure(sample.full_days()), strict=True):
        if kind:
            rows[f"{name} level (all day, drift)"] = (
                f"{kind.level_sd:.1%} ({kind.level_day:.1%}, {kind.level_drift:.1%})"
            )
            rows[f"{name} place (all day, drift)"] = (
                f"{kind.place_sd:.1%} ({kind.place_day:.1%}, {kind.place_drift:.1%})"
            )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sample", type=Path, help="real trips of all boroughs")
    parser.add_argument("shapes", type=Path, help="TLC's taxi zones as GeoJSON")
    parser.add_argument("days", type=Path, nargs="+", help="whole real days")
    args = parser.parse_args()
    start = time.process_time()
    scenario = synthetic_city()
    print(f"{scenario} in {time.process_time() - start:.1f} CPU-seconds")
    synthetic = Sample.of(scenario)
    real = figures(Sample.read([args.sample])[0], args.shapes)
    real |= variation(Sample.read(args.days)[0])
    drawn = figures(synthetic, args.shapes) | variation(synthetic)
    print(f"{'areas: pickups / drop-offs':48}{'real':>20}{'synthetic':>20}")
    for name, value in real.items():
        print(f"{name:48}{value:>20}{drawn[name]:>20}")


if __name__ == "__main__":
    main()
