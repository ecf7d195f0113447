"""The street world's speed beside that of an older checkout, in CPU time. The two take turns in one run.

    git worktree add ../older 7984119
    python benchmarks/street_speed.py ../older pool scaling compile
    python benchmarks/street_speed.py ../older scenario --scenario manhattan

All data is synthetic, except a `--scenario` that you give.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).parents[1]
TURNS = 3
HOUR = (10, 11)
SIZES = ((20_000, 2_000), (200_000, 20_000))  # requests an hour, and vehicles


def day_seconds(env, agent_class, plays: int = 1) -> float:
    """The least CPU seconds of a day, deciding and stepping. A few steps come first, so that the kernels are loaded."""
    agent = agent_class(env.city, env.history, env.fleet, rules=env.rules)

    def play(steps: int | None) -> float:
        started = time.process_time()
        obs, _ = env.reset(seed=0)
        agent.reset(0)
        for _ in range(steps or env.simulator.epochs):
            obs = env.step(agent.act(obs))[0]
        return time.process_time() - started

    play(5)
    return min(play(None) for _ in range(plays))


def pool(_: argparse.Namespace) -> dict[str, float]:
    from ridehail_agents import BatchAgent
    from ridehail_env import RideHailStreetsEnv
    from ridehail_env.tasks import task

    played = task("pool")
    options = {"split": "test", "test_days": played.test_days, "seats": played.rules.seats, "reposition": True}
    env = RideHailStreetsEnv(played.scenario, played.fleet, **options)
    return {"a day of batch on pool": day_seconds(env, BatchAgent, plays=3)}


def scenario(given: argparse.Namespace) -> dict[str, float]:
    from ridehail_agents import BatchAgent
    from ridehail_env import RideHailStreetsEnv

    env = RideHailStreetsEnv(given.scenario, 1000, split="test", seats=4, reposition=True)
    return {"a day of batch with 1,000 four-seaters": day_seconds(env, BatchAgent)}


def scaling(given: argparse.Namespace) -> dict[str, float]:
    from ridehail_agents import BatchAgent, NearestAgent
    from ridehail_env import RideHailStreetsEnv, synthetic_city

    usual = len(synthetic_city(days=2, streets=True).between(*HOUR).day("2016-02-02"))
    seconds = {}
    for requests, fleet in SIZES:
        hour = synthetic_city(days=2, scale=requests / usual, streets=True).between(*HOUR)
        env = RideHailStreetsEnv(hour, fleet, split="test", seats=given.seats)
        for name, agent_class in (("batch", BatchAgent), ("nearest", NearestAgent)):
            seconds[f"{name}, {fleet:,} vehicles"] = day_seconds(env, agent_class)
    return seconds


def first_run(_: argparse.Namespace) -> dict[str, float]:
    """It is run with an empty cache of compiled kernels."""
    from ridehail_agents import evaluate
    from ridehail_env import synthetic_city

    town = synthetic_city(days=2, scale=0.01, streets=True).between(8, 8.25)
    started = time.process_time()
    evaluate(town, streets=True, fleet=20, seats=4, reposition=True)
    return {"the first evaluation": time.process_time() - started}


MEASURES = {"pool": pool, "scenario": scenario, "scaling": scaling, "compile": first_run}


def in_checkout(checkout: Path, measure: str) -> dict[str, float]:
    """Take a measure in a new process that imports this checkout."""
    roots = os.pathsep.join(str(checkout.resolve() / folder) for folder in (".", "agents", "train"))
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"PYTHONPATH": roots} | ({"NUMBA_CACHE_DIR": empty} if measure == "compile" else {})
        command = [sys.executable, __file__, *sys.argv[1:], "--only", measure]
        return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def compare(given: argparse.Namespace, measure: str) -> None:
    turns = [[in_checkout(each, measure) for each in (given.older, HERE)] for _ in range(given.turns)]
    older, now = (
        {name: statistics.median(turn[side][name] for turn in turns) for name in turns[0][side]} for side in (0, 1)
    )
    for name in now:
        print(f"{name}: {older[name]:.2f} s then, {now[name]:.2f} s now, {older[name] / now[name]:.1f}x as fast")
    if measure == "scaling":
        for agent in ("batch", "nearest"):
            small, large = (f"{agent}, {fleet:,} vehicles" for _, fleet in SIZES)
            then, today = older[large] / older[small], now[large] / now[small]
            print(f"{agent}, ten times the size: {then:.1f}x then, {today:.1f}x now")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("older", type=Path, help="the folder of the older checkout")
    parser.add_argument("measures", nargs="+", choices=MEASURES)
    parser.add_argument("--scenario", help="a folder that prepare --streets wrote")
    parser.add_argument("--seats", type=int, default=4, help="for scaling")
    parser.add_argument("--turns", type=int, default=TURNS)
    parser.add_argument("--only", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.only:
        print(json.dumps(MEASURES[arguments.only](arguments)))
    else:
        for each in arguments.measures:
            compare(arguments, each)
