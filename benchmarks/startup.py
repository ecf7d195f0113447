"""What a newcomer waits for on a second run, in fresh processes: seconds and CPU seconds, in alternating rounds.

With --release, the folder of an older checkout, the demo is timed beside that one's and their results are compared.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

STEP = "env.reset(); env.step(env.action_space.sample())"
FLOOR = "import gymnasium, numba"
STARTS = {
    FLOOR: FLOOR,
    "make() and a step": f"import ridehail_env; env = ridehail_env.make(); {STEP}",
    "the city on streets": "import ridehail_env; ridehail_env.synthetic_city(streets=True)",
    "the task paper": "from ridehail_env.tasks import task; task('paper').scenario",
    "the task thin": "from ridehail_env.tasks import task; task('thin').scenario",
}
DEMO = ["-m", "ridehail_cli", "evaluate", "--days", "2016-02-22", "--json"]
FIGURES = ("agent", "requests", "served", "adi", "empty_km", "share_of_optimum")


def seconds(arguments: list[str], folder: str, **variables: str) -> tuple[float, float]:
    """The wall and CPU time of a Python process that runs in `folder` and has its cache there."""
    before = os.times()
    variables = {**os.environ, "RIDEHAIL_CACHE": folder, **variables}
    subprocess.run([sys.executable, *arguments], cwd=folder, env=variables, check=True, capture_output=True)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return after.elapsed - before.elapsed, cpu


def compare(cases: dict[str, tuple[list[str], dict[str, str]]], folder: str, rounds: int) -> None:
    """Print each case's median beside the first case's. A first round fills the cache."""
    times = [
        {name: seconds(arguments, folder, **variables) for name, (arguments, variables) in cases.items()}
        for _ in range(rounds + 1)
    ]
    medians = {name: np.median([each[name] for each in times[1:]], axis=0) for name in cases}
    for name, median in medians.items():
        (wall, cpu), ratios = median, median / medians[next(iter(cases))]
        print(f"{name:24} {wall:5.2f} s {ratios[0]:5.2f}x   CPU {cpu:5.2f} s {ratios[1]:5.2f}x")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path)
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        compare({name: (["-c", code], {}) for name, code in STARTS.items()}, folder, args.rounds)
        demos = {}
        if args.release:
            path = os.pathsep.join(str(args.release.resolve() / part) for part in ("", "agents", "train"))
            demos["the release's demo"] = [*DEMO, "old.json"], {"PYTHONPATH": path}
        compare(demos | {"the demo": ([*DEMO, "new.json"], {})}, folder, args.rounds)
        if args.release:
            old, new = (json.loads(Path(folder, name).read_text())["runs"] for name in ("old.json", "new.json"))
            same = all(one[name] == other[name] for one, other in zip(old, new, strict=True) for name in FIGURES)
            print("The results are the same." if same else "The results DIFFER.")


if __name__ == "__main__":
    main()
