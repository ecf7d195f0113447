"""`prepare` beside the plain way (pandas, then H3 point by point), with roads beside without, and its speeds."""

import argparse
import os
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ridehail_env import Scenario

ENDS = ("pickup", "dropoff")
EXTRA_COLUMNS = 14  # With these, a file of five columns is as wide as TLC's.


def run_prepare(label: str, files: list[Path], out: Path, *flags: str) -> float:
    """Run the whole command in a process of its own, and return its seconds."""
    command = [sys.executable, "-m", "ridehail_cli", "prepare", *map(str, files), "--out", str(out), *flags]
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ, file_actions=quiet), 0)
    seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"prepare failed on {label}.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(f"{label:24} {seconds:6.1f} s {usage.ru_utime + usage.ru_stime:6.1f} CPU s {peak:5.2f} GB", flush=True)
    return seconds


def write_csv(parquet: Path, csv: Path, extra_columns: int) -> None:
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet as pq

    with csv.open("wb") as file:
        for number, batch in enumerate(pq.ParquetFile(parquet).iter_batches()):
            for column in range(extra_columns):
                batch = batch.append_column(f"other_{column}", pa.repeat(12.25, len(batch)))
            pyarrow.csv.write_csv(batch, file, pyarrow.csv.WriteOptions(include_header=not number))


def month(file: Path, scratch: Path) -> None:
    seconds = run_prepare("from Parquet", [file], scratch / "parquet")
    for label, extra_columns in [("CSV", 0), ("wide CSV", EXTRA_COLUMNS)]:
        write_csv(file, scratch / "trips.csv", extra_columns)
        run_prepare(f"from {label}", [scratch / "trips.csv"], scratch / label)

    import h3
    import numpy as np
    import pandas as pd

    from ridehail_env import Scenario

    scenario = Scenario.load(scratch / "parquet")
    zone_of = {cell: zone for zone, cell in enumerate(scenario.city.cells)}
    start, cpu = time.perf_counter(), time.process_time()
    trips = pd.read_parquet(file)
    trips = trips.sort_values(trips.columns[0], kind="stable")
    points = [zip(trips[f"{end}_latitude"].tolist(), trips[f"{end}_longitude"].tolist(), strict=True) for end in ENDS]
    zones = np.array([[zone_of.get(h3.latlng_to_cell(lat, lon, 7), -1) for lat, lon in end] for end in points])
    zones = zones[:, (zones >= 0).all(axis=0) & (zones[0] != zones[1])]
    plain = time.perf_counter() - start
    print(f"{'the plain way':24} {plain:6.1f} s {time.process_time() - cpu:6.1f} CPU s")

    if not np.array_equal(zones, np.hstack([[day.origin, day.destination] for day in scenario.days.values()])):
        raise SystemExit("The zones differ from the plain way's.")
    if any(Scenario.load(scratch / label).fingerprint != scenario.fingerprint for label in ("CSV", "wide CSV")):
        raise SystemExit("CSV and Parquet give different scenarios.")
    print(f"Parquet takes {seconds / plain:.2f} of the plain way's time; all {zones.shape[1]:,} requests' zones agree.")


def roads(files: list[Path], graphml: Path, scratch: Path) -> None:
    run_prepare("warm-up", files[:1], scratch / "warm", "--roads", str(graphml))
    without = run_prepare("without roads", files, scratch / "without")
    with_roads = run_prepare("with roads", files, scratch / "with", "--roads", str(graphml))

    from ridehail_env import Scenario

    compared, gap = networkx_gap(Scenario.load(scratch / "with"), graphml)
    print(f"Roads take {with_roads / without:.2f}x; {compared} sampled trips are within {gap:.3f} m of NetworkX.")
    if gap > 0.01:
        raise SystemExit("The distances differ from NetworkX's.")


def networkx_gap(scenario: "Scenario", graphml: Path) -> tuple[int, float]:
    """How many sampled trips the network connects, and the largest difference in their lengths, in metres."""
    import networkx as nx
    import numpy as np

    from ridehail_env.geometry import driving_km

    graph = nx.MultiDiGraph(nx.read_graphml(graphml))
    for _, _, edge in graph.edges(data=True):
        edge["length"] = float(edge["length"])
    nodes = list(graph)
    places = np.array([(float(graph.nodes[node]["y"]), float(graph.nodes[node]["x"])) for node in nodes])
    day, gaps = scenario.day(scenario.dates[-1]), []
    for trip in np.random.default_rng(0).integers(len(day), size=300):
        start, end = (nodes[driving_km(point, places).argmin()] for point in (day.pickup[trip], day.dropoff[trip]))
        if nx.has_path(graph, start, end):
            gaps.append(abs(nx.shortest_path_length(graph, start, end, "length") - 1000 * float(day.km[trip])))
    return len(gaps), max(gaps)


def speeds(file: Path) -> None:
    """Each band's median ride on the test days, as modelled from the earlier days and as recorded."""
    import numpy as np
    import pandas as pd

    from ridehail_env import prepare
    from ridehail_env.geometry import driving_km
    from ridehail_env.trips.placing.observed_speed import ride_seconds

    scenario, trips = prepare(file, streets=True, speed="observed"), pd.read_parquet(file)
    trips = trips[trips.pickup_datetime >= scenario.split()[1].dates[0]]
    km = driving_km(*(trips[[f"{end}_latitude", f"{end}_longitude"]] for end in ENDS))
    start = (trips.pickup_datetime - trips.pickup_datetime.dt.normalize()).dt.total_seconds().to_numpy()
    recorded = (trips.dropoff_datetime - trips.pickup_datetime).dt.total_seconds().to_numpy()
    for low, high in pairwise([0.5, 1, 2, 4, 8, 16, 25]):
        band = (low <= km) & (km < high)
        model, real = np.median(ride_seconds(scenario.pace, km[band], start[band])), np.median(recorded[band])
        print(f"{low:4} to {high:2} km: {model:5.0f} s modelled, {real:5.0f} s recorded, {model / real - 1:+.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="Parquet with the pickup time first and TLC's coordinates")
    parser.add_argument("--roads", type=Path, help="an OSMnx GraphML file: measure roads, not the plain way")
    parser.add_argument("--speeds", action="store_true", help="check --speed observed against dropoff_datetime")
    args = parser.parse_args()
    if len(args.files) > 1 and not args.roads:
        parser.error("give one file, or --roads")
    with tempfile.TemporaryDirectory() as scratch:
        if args.speeds:
            speeds(args.files[0])
        elif args.roads:
            roads(args.files, args.roads, Path(scratch))
        else:
            month(args.files[0], Path(scratch))


if __name__ == "__main__":
    main()
