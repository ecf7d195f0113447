"""A sweep of single-threaded runs with one worker and with more, as whole commands, start-up included."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ridehail_agents.evaluation.sweep.local_workers import ENVIRONMENT


def sweep(flags: list[str], workers: int) -> tuple[float, list[dict[str, object]]]:
    """The seconds that `evaluate` takes, and its runs without their times."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "runs.json")
        command = [sys.executable, "-m", "ridehail_cli", "evaluate", *flags, f"--workers={workers}", f"--json={file}"]
        start = time.perf_counter()
        done = subprocess.run(command, env=os.environ | ENVIRONMENT, capture_output=True)
        seconds = time.perf_counter() - start
        if done.returncode:
            raise SystemExit(done.stderr.decode())
        runs = json.loads(file.read_text())["runs"]
    return seconds, [{name: value for name, value in run.items() if "seconds" not in name} for run in runs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", help="a prepared scenario; by default the built-in city")
    parser.add_argument("--agents", default="mnfba")
    parser.add_argument("--fleet", default="5000,10000")
    parser.add_argument("--seeds", default="0,1")
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    city = ["--scenario", args.scenario] if args.scenario else []
    sweep([*city, "--agents", args.agents, "--fleet", "1"], 1)  # Fills the compiler's cache.
    flags = [*city, "--agents", args.agents, "--fleet", args.fleet, "--seeds", args.seeds]
    one, expected = sweep(flags, 1)
    many, runs = sweep(flags, args.workers)
    if runs != expected:
        raise SystemExit("The results differ.")
    print(f"{args.scenario or 'the built-in synthetic city'}, {len(runs)} runs of {args.agents}, identical results")
    print(f"1 worker  {one:7.1f} s\n{args.workers} workers {many:7.1f} s {one / many:6.2f}x")


if __name__ == "__main__":
    main()
