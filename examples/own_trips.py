"""Turn your own trip files into a scenario, and compare dispatchers on its last days."""

import argparse

import ridehail_env
from ridehail_agents import evaluate

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("trips", nargs="+", help="CSV or Parquet files with a time and two places for each trip")
parser.add_argument("--fleet", type=int, default=2_000)
parser.add_argument("--out", default="my-city", help="the folder for the scenario")
args = parser.parse_args()

scenario = ridehail_env.prepare(args.trips)
scenario.save(args.out)  # The folder now works as --scenario, and as ridehail_env.make(folder).
print(scenario)
runs = evaluate(scenario, fleet=args.fleet)
print(runs.groupby("agent", sort=False)[["served", "rsr", "share_of_optimum"]].mean().to_string())
