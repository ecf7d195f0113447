"""Train PPO on the history days, and score it beside the optimisers on the test days. Needs the rl extra."""

import argparse

from ridehail_agents import evaluate
from ridehail_train import train

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--scenario", help="a prepared scenario; by default the built-in synthetic city")
parser.add_argument("--fleet", type=int, default=10_000)
parser.add_argument("--steps", type=int, help="by default about a minute's worth")
parser.add_argument("--out", default="runs/example", help="the folder for the policy")
args = parser.parse_args()

trained = train(args.scenario, out=args.out, algo="ppo", fleet=args.fleet, steps=args.steps, resume=True)
runs = evaluate(args.scenario, ["gd", "mnfba", "surplus", trained.agent, "nfba"], fleet=args.fleet)
print(runs.groupby("agent", sort=False)[["served", "rsr", "share_of_optimum"]].mean().to_string())
