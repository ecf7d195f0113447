"""Steps a second of the native vector env, beside as many of RideHailValues-v0; and the memory of a further env.

Both play whole days with their resets, in turns, on small random actions. Times are CPU time.
"""

import argparse
import time
import tracemalloc

import gymnasium
import numpy as np

from ridehail_env.opening import open_scenario


def seconds_for_a_day(envs, epochs):
    actions = np.random.default_rng(0).normal(0, 0.1, (16, *envs.action_space.shape)).astype(np.float32)
    began = time.process_time()
    envs.reset()
    for epoch in range(epochs):
        envs.step(actions[epoch % len(actions)])
    return time.process_time() - began


def peak_megabytes(count, options):
    tracemalloc.start()
    envs = gymnasium.make_vec("RideHailValues-v1", count, **options)
    seconds_for_a_day(envs, 1)
    tracemalloc.reset_peak()
    seconds_for_a_day(envs, envs.scenario.epochs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", help="a prepared scenario; by default the built-in city")
    parser.add_argument("--fleet", type=int, default=10_000)
    parser.add_argument("--envs", type=int, default=64)
    parser.add_argument("--days", type=int, default=3, help="that each plays; the quickest counts")
    args = parser.parse_args()
    scenario = open_scenario(args.scenario)
    options = {"scenario": scenario, "fleet": args.fleet}
    kinds = [gymnasium.make_vec(name, args.envs, **options) for name in ("RideHailValues-v0", "RideHailValues-v1")]
    for envs in kinds:
        envs.reset(seed=0)
        seconds_for_a_day(envs, 2)  # Compile.
    old, native = np.min([[seconds_for_a_day(envs, scenario.epochs) for envs in kinds] for _ in range(args.days)], 0)
    steps = args.envs * scenario.epochs
    further = (peak_megabytes(args.envs + 1, options) - peak_megabytes(1, options)) / args.envs
    print(f"{scenario.label}, {args.fleet:,} vehicles, {args.envs} envs")
    print(f"RideHailValues-v0, one by one {steps / old:10,.0f} steps a second")
    print(f"RideHailValues-v1, native     {steps / native:10,.0f} steps a second, {old / native:.1f} times as many")
    print(f"Each further native env takes {further:.2f} MB")


if __name__ == "__main__":
    main()
