"""How fast the native vector env of offers plays days, and the memory of each of its envs.

Beside it plays as many of RideHailPool-v0's kind, which weighs offers by 16 numbers. Give `--against` the folder of
another checkout to play that one there. Each side plays in a process of its own, in turns.
Both serve by a price on driving time, and move idle vehicles. Times are by the wall clock, so use a quiet machine.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import tracemalloc

import gymnasium
import numpy as np

import ridehail_env

MANHATTAN = {"fleet": 500, "seats": 4, "max_wait": 90, "max_delay": 180, "reposition": True}
LEAST_GAIN = 0.3  # in shortage, for which a vehicle moves


def make(kind, count, args):
    options = {"task": "pool"} if args.scenario is None else {"scenario": args.scenario, **MANHATTAN}
    if args.start:
        options["start"] = args.start
    if kind == "offers":
        return gymnasium.make_vec("RideHailOffers-v0", count, workers=args.workers, **options)
    return gymnasium.make_vec("RideHailValues-v1", count, streets=True, **options)


def policy(envs, seen):
    if not isinstance(seen, dict):
        return np.zeros(envs.action_space.shape, np.float32)
    added = envs.view.offer_features.index("added")
    shortage = envs.view.plan_features.index("shortage_end")
    moves = seen["candidates"][..., shortage] - seen["vehicles"][..., shortage, None] - LEAST_GAIN
    return {"weights": 1 - 0.25 * seen["offers"][..., added], "moves": moves}


def play(envs, most_steps):
    """Play a day with its reset. Returns the steps of each env, and their mean reward."""
    seen, _ = envs.reset(seed=0)
    total = 0.0
    for step in range(1, most_steps + 1):  # noqa: B007 (the last is returned)
        seen, rewards, terminated, _, _ = envs.step(policy(envs, seen))
        total += rewards.mean()
        if terminated.all():
            break
    return step, total


def time_a_day(kind, args):
    envs = make(kind, args.envs, args)
    play(envs, 20)  # Compile.
    started = time.perf_counter()
    steps, reward = play(envs, args.steps)
    return {"wall": time.perf_counter() - started, "steps": steps * args.envs, "reward": reward}


def in_own_process(kind, checkout):
    environment = os.environ | ({"PYTHONPATH": checkout} if checkout else {})
    command = [sys.executable, __file__, *sys.argv[1:], "--only", kind]
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def megabytes(count, args):
    """The most that so many envs hold at once: their days, and two batches of observations."""
    envs = make("offers", count, argparse.Namespace(**vars(args) | {"workers": 1}))
    tracemalloc.start()
    seen, _ = envs.reset(seed=0)
    tracemalloc.reset_peak()
    for _ in range(5):
        seen, *_ = envs.step(policy(envs, seen))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--scenario", help="a prepared scenario for 500 four-seaters and 90 s; by default the task pool"
    )
    parser.add_argument("--start", help="a file of the fleet's starting places, with --scenario")
    parser.add_argument("--against", help="the checkout in which the other env plays; by default this one")
    parser.add_argument("--envs", type=int, default=16)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--steps", type=int, default=10**9, help="at most, of each day")
    parser.add_argument("--repeats", type=int, default=1, help="of each side; the quickest counts, and 0 times none")
    parser.add_argument("--only", choices=["offers", "knobs"], help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.only:
        print(json.dumps(time_a_day(args.only, args)))
        return

    print(f"{args.scenario or 'pool'}, {args.envs} envs, ridehail-env {ridehail_env.__version__}")
    if args.repeats:
        turns = [(in_own_process("knobs", args.against), in_own_process("offers", None)) for _ in range(args.repeats)]
        knobs, offers = (min(side, key=lambda run: run["wall"]) for side in zip(*turns, strict=True))
        for name, run in (f"16 knobs, in {args.against or 'this checkout'}", knobs), ("RideHailOffers-v0", offers):
            speed = run["steps"] / run["wall"]
            print(f"{name}: {speed:,.0f} steps a second, reward {run['reward']:,.0f}")
        print(f"{knobs['wall'] / offers['wall']:.2f} times as fast")
    megabytes(1, args)  # What all envs share is loaded by the first.
    print(f"Each further env takes {(megabytes(5, args) - megabytes(1, args)) / 4:.1f} MB")


if __name__ == "__main__":
    main()
