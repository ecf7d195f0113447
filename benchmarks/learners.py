"""Train learners with their default settings, and score them beside the baselines on the test days.

A learner is an algorithm with any of +warm, +mlp and +moves. Finished trainings in --out are used again.
PPO on a task goes into a folder like thin-0, so that --out is a group for the benchmark command.
"""

import argparse
from pathlib import Path

import pandas as pd

from ridehail_agents import evaluate
from ridehail_env.opening import open_scenario
from ridehail_env.tasks import task
from ridehail_train import train

VARIANTS = {"warm": {"warm_start": True}, "mlp": {"policy": "mlp"}, "moves": {"reposition": True}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", help="a prepared scenario; by default the built-in city")
    parser.add_argument("--fleet", type=int, default=10_000)
    parser.add_argument("--task", help="a zone task, in place of the scenario and the fleet")
    parser.add_argument("--learners", default="ppo", help="like ppo,ppo+warm,ppo+moves,sac+mlp")
    parser.add_argument("--baselines", default="gd,mnfba,surplus,shadow")
    parser.add_argument("--seeds", default="0,1,2")
    parser.add_argument("--out", type=Path, required=True, help="the folder for the trained policies")
    args = parser.parse_args()
    if args.task:
        played = task(args.task)
        scenario, where = played.scenario, {"task": played.id}
        setting = {"fleet": played.fleet, "days": played.test_days, **vars(played.rules)}
    else:
        scenario, setting = open_scenario(args.scenario), {"fleet": args.fleet, "reposition": False}
        where = {"scenario": scenario, "fleet": args.fleet}
    rows = []

    def score(name, agent, moves=False, cpu_seconds=float("nan")):
        moves = moves or setting["reposition"]
        runs = evaluate(scenario, [agent], **setting | {"reposition": moves}, optimum=False)
        rows.append({"agent": name, "moves": moves, "served": runs.served.mean(), "cpu_seconds": cpu_seconds})

    for name in args.baselines.split(","):
        score(name, name)
    for learner in args.learners.split(","):
        algo, *variants = learner.split("+")
        options = {name: value for variant in variants for name, value in VARIANTS[variant].items()}
        stem = learner if not args.task else played.name if learner == "ppo" else f"{played.name}-{learner}"
        for seed in map(int, args.seeds.split(",")):
            trained = train(out=args.out / f"{stem}-{seed}", resume=True, algo=algo, seed=seed, **where, **options)
            score(learner, trained.agent, "moves" in variants, trained.curve.cpu_seconds.iloc[-1])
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
    print(
        f"{scenario.label}, {setting['fleet']:,} vehicles, {len(scenario.split(setting.get('days'))[1].days)} test days"
    )
    print(table.round(2).to_string(na_rep=""))


if __name__ == "__main__":
    main()
