"""The whole-city optimum with moves beside OR-Tools on the full graph with every move, on the first test day."""

import argparse
import resource
import time

import numpy as np

from full_graph import full_graph_flow
from ridehail_agents import evaluate
from ridehail_agents.flow.graph import day_supply
from ridehail_agents.flow.trips import UNLIMITED, Gains, Trips, day_trips
from ridehail_env import City, RideHailEnv


def every_move(city: City, epochs: int) -> Trips:
    epoch, zone, side = np.nonzero(np.broadcast_to(city.neighbours >= 0, (epochs, *city.neighbours.shape)))
    columns = epoch, zone, city.neighbours[zone, side], epoch + city.neighbour_epochs[zone, side], UNLIMITED, 0
    return Trips.of(*columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", help="a prepared scenario; by default the built-in city")
    parser.add_argument("--fleet", type=int, default=10_000)
    args = parser.parse_args()
    env = RideHailEnv(args.scenario, args.fleet, split="test")
    scenario, date = env.scenario, env.dates[0]
    run = evaluate(scenario, "nfba", fleet=args.fleet, days=date, reposition=True).iloc[0]
    ours, peak = run.seconds_per_epoch * scenario.epochs, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20

    # The baseline has the easier task: it does not look for the least empty driving among the best plans.
    start = time.perf_counter()
    requests, _ = day_trips(env.city, scenario.day(date), Gains())
    flow = full_graph_flow(day_supply(env.fleet, scenario.epochs), requests + every_move(env.city, scenario.epochs))
    full, served = time.perf_counter() - start, flow[: len(requests)].sum()
    if served != run.served:
        raise SystemExit(f"The optima differ: {served} on the full graph, {run.served} by nfba.")
    print(f"{scenario.label}, {date}, {args.fleet:,} vehicles, {served:,} served")
    print(f"full graph {full:.2f} s, nfba {ours:.2f} s: {full / ours:.1f}x; peak memory of nfba {peak:.2f} GB")


if __name__ == "__main__":
    main()
