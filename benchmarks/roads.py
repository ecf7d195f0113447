"""How long a second `evaluate --streets` takes to start on a large road network, beside an older checkout.

Each checkout prepares the same trips, and plays their first minutes with a small fleet, so that the start is nearly
all of the time. A first run fills its caches. Later runs are timed in fresh processes, in alternating rounds.

    python benchmarks/roads.py san_francisco.parquet san_francisco.graphml.gz --release ../ridehail-env-0.2.0
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parents[1]
PLAY = ["evaluate", "--streets", "--scenario", "city", "--fleet", "100", "--agents", "batch", "--hours", "8-8.25"]


def run(checkout: Path, folder: Path, arguments: list[str]) -> tuple[float, float]:
    """The wall and CPU seconds of a command of this checkout, which runs in `folder` and has its cache there."""
    packages = os.pathsep.join(str(checkout / part) for part in (".", "agents", "train"))
    variables = {**os.environ, "PYTHONPATH": packages, "RIDEHAIL_CACHE": str(folder / "cache")}
    command = [sys.executable, "-m", "ridehail_cli", *arguments]
    before = os.times()
    subprocess.run(command, cwd=folder, env=variables, check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return after.elapsed - before.elapsed, cpu


def main() -> None:
    """Print the median times of both checkouts, and their ratios."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("trips", type=Path)
    parser.add_argument("roads", type=Path)
    parser.add_argument("--release", type=Path, required=True, help="an older checkout")
    parser.add_argument("--dates", default="2008-05-21,2008-05-22", help="the first and last day to prepare")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    checkouts = {"release": options.release.resolve(), "this": HERE}
    inputs = [str(options.trips.resolve()), "--roads", str(options.roads.resolve()), "--dates", options.dates]

    times: dict[str, list[tuple[float, float]]] = {name: [] for name in checkouts}
    with tempfile.TemporaryDirectory() as scratch:
        for name, checkout in checkouts.items():
            folder = Path(scratch, name)
            folder.mkdir()
            run(checkout, folder, ["prepare", *inputs, "--streets", "--hours", "8-9", "--out", "city"])
            wall, cpu = run(checkout, folder, PLAY)
            print(f"{name:8} first run  {wall:6.2f} s, {cpu:6.2f} CPU s")
        for _ in range(options.rounds):
            for name, checkout in checkouts.items():
                times[name].append(run(checkout, Path(scratch, name), PLAY))

    medians = {name: np.median(rounds, axis=0) for name, rounds in times.items()}
    for name, (wall, cpu) in medians.items():
        print(f"{name:8} later runs {wall:6.2f} s, {cpu:6.2f} CPU s")
    wall, cpu = medians["release"] / medians["this"]
    print(f"This checkout starts {wall:.1f} times as fast, and {cpu:.1f} times by CPU time.")


if __name__ == "__main__":
    main()
