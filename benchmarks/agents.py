"""Deciding time of each agent beside OR-Tools on the paper's full graph, on the first test day."""

import argparse
import time

from full_graph import FullGraphMNFBA, full_graph_flow
from ridehail_agents import Evaluation
from ridehail_agents.flow.graph import day_supply
from ridehail_agents.flow.trips import Gains, day_trips
from ridehail_env import RideHailEnv


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", help="a prepared scenario; by default the built-in city")
    parser.add_argument("--fleet", type=int, default=10_000)
    parser.add_argument("--agents", default="mnfba,shadow,olstm", help="online agents to time")
    args = parser.parse_args()
    env = RideHailEnv(args.scenario, args.fleet, split="test")
    scenario, date = env.scenario, env.dates[0]
    agents = [FullGraphMNFBA, *args.agents.split(","), "nfba"]
    runs = Evaluation(scenario, agents, fleet=args.fleet, days=date).run().runs.set_index("agent")

    supply = day_supply(env.fleet, scenario.epochs)
    start = time.perf_counter()
    served = full_graph_flow(supply, day_trips(env.city, scenario.day(date), Gains())[0]).sum()
    full_day = time.perf_counter() - start
    if served != runs.served["nfba"]:
        raise SystemExit(f"The optima differ: {served} on the full graph, {runs.served['nfba']} by nfba.")

    print(f"{scenario.label}, {date}, {args.fleet:,} vehicles")
    ms = runs.seconds_per_epoch * 1000
    for name in ms.index[:-1]:
        print(f"{name:16} {ms[name]:8.2f} ms an epoch {ms.iloc[0] / ms[name]:6.2f}x  rsr {runs.rsr[name]:.2%}")
    day = runs.seconds_per_epoch["nfba"] * scenario.epochs
    print(f"{'full-graph NFBA':16} {full_day:8.2f} s a day\n{'nfba':16} {day:8.2f} s a day     {full_day / day:6.2f}x")


if __name__ == "__main__":
    main()
