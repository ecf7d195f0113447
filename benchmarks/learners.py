"""Train learners with their default settings, and score them beside the optimisers on the test days.

A learner is an algorithm with any of +warm, +mlp and +moves. Finished trainings in --out are used again.
"""

import argparse
from pathlib import Path

import pandas as pd

from ridehail_agents import ValueTableAgent, evaluate
from ridehail_env.opening import open_scenario
from ridehail_train import train

VARIANTS = {"warm": {"warm_start": True}, "mlp": {"policy": "mlp"}, "moves": {"reposition": True}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", help="a prepared scenario; by default the built-in city")
    parser.add_argument("--fleet", type=int, default=10_000)
    parser.add_argument("--learners", default="ppo,ppo+warm", help="like ppo,ppo+warm,ppo+moves,sac+mlp")
    parser.add_argument("--seeds", default="0,1,2")
    parser.add_argument("--out", type=Path, required=True, help="the folder for the trained policies")
    args = parser.parse_args()
    scenario, rows = open_scenario(args.scenario), []

    def score(name, agent, moves=False, cpu_seconds=float("nan")):
        runs = evaluate(scenario, [agent], fleet=args.fleet, reposition=moves, optimum=False)
        rows.append({"agent": name, "moves": moves, "served": runs.served.mean(), "cpu_seconds": cpu_seconds})

    for name in "gd", "mnfba", "value-table":
        score(name, name)
    for learner in args.learners.split(","):
        algo, *variants = learner.split("+")
        options = {name: value for variant in variants for name, value in VARIANTS[variant].items()}
        for seed in map(int, args.seeds.split(",")):
            folder = args.out / f"{learner}-{seed}"
            trained = train(scenario, out=folder, resume=True, algo=algo, fleet=args.fleet, seed=seed, **options)
            score(learner, trained.agent, "moves" in variants, trained.curve.cpu_seconds.iloc[-1])
        if "warm" in variants:  # Its table was fitted without the validation days, so it is not quite value-table.
            start = evaluate(scenario, [starting_policy(scenario, trained)], fleet=args.fleet, optimum=False)
            rows.append({"agent": f"{learner} at step 0", "moves": False, "served": start.served.mean()})
    for moves in sorted({row["moves"] for row in rows}):
        score("nfba", "nfba", moves)

    runs = pd.DataFrame(rows)
    runs["percent"] = 100 * runs.served / runs.moves.map(runs[runs.agent == "nfba"].set_index("moves").served)
    table = runs.groupby(["moves", "agent"], sort=False).agg(
        seeds=("served", "size"),
        served=("served", "mean"),
        percent_of_optimum=("percent", "mean"),
        least=("percent", "min"),
        most=("percent", "max"),
        cpu_seconds=("cpu_seconds", "mean"),
    )
    print(f"{scenario.label}, {args.fleet:,} vehicles, test days {', '.join(scenario.split()[1].dates)}")
    print(table.round(2).to_string(na_rep=""))


def starting_policy(scenario, trained):
    """value-table, fitted on the days that the learner trained on."""
    days = scenario.split(trained.validation_days)[0]
    return lambda city, history, fleet: ValueTableAgent(city, days, fleet)


if __name__ == "__main__":
    main()
