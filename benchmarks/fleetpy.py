"""Our dispatchers on the three cases that FleetPy played: requests served, and CPU time against `batch`'s.

The folder has real Manhattan trips, starts and roads: see docs/benchmarks.md.
"""

import argparse
import time
import warnings
from pathlib import Path

import ridehail_env
from ridehail_agents import BatchAgent, NearestAgent
from ridehail_agents.streets.replan import BalancedAgent, ReplanAgent
from ridehail_env.play import play_day

# The trips, vehicles and seats, and what FleetPy e4a5bae served by insertion and with its Alonso-Mora operator.
CASES = (("morning", 250, 1, 1_053, 1_109), ("evening", 450, 1, 1_813, 1_911), ("evening", 220, 4, 1_716, 1_788))


def played(env, agent_class, seed: int, **settings) -> tuple[int, float]:
    """The requests served, and the CPU seconds of deciding and stepping."""
    agent = agent_class(env.city, env.history, env.fleet, rules=env.rules, **settings)
    agent.reset(seed)
    started = time.process_time()
    served = play_day(env, agent.act, env.dates[0])
    return int(served), time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore")  # Each case is one day without history.
    for trips, fleet, seats, insertion, alonso_mora in CASES:
        scenario = ridehail_env.prepare(folder / f"{trips}_trips.csv", streets=True, roads=folder / "roads.graphml.gz")
        options = {"start": folder / f"{trips}_starts.csv", "seats": seats, "split": "test"}
        plain = ridehail_env.RideHailStreetsEnv(scenario, fleet, **options)
        rerouted = ridehail_env.RideHailStreetsEnv(scenario, fleet, reroute=True, **options)
        batch = [played(plain, BatchAgent, 0) for _ in range(3)]
        replan = [played(rerouted, ReplanAgent, seed) for seed in range(5)]
        slower = min(seconds for _, seconds in replan) / min(seconds for _, seconds in batch)
        print(
            f"{trips}, {fleet} vehicles of {seats} seats\n"
            f"  FleetPy's insertion {insertion}, its Alonso-Mora {alonso_mora}\n  "
            f"nearest {played(plain, NearestAgent, 0)[0]}, batch {batch[0][0]}, "
            f"replan's weights without reassigning {played(plain, BalancedAgent, 0)[0]}, "
            f"replan with batch's weights {played(rerouted, ReplanAgent, 0, agent='batch')[0]}\n  "
            f"replan from five seeds {[served for served, _ in replan]} in {slower:.1f} times batch's time"
        )


if __name__ == "__main__":
    main()
