"""Make the reference scores that ship with the package: every built-in agent, and PPO from three seeds.

What is not named is kept. Each agent is stored as soon as it has played a task, so the command can be stopped.
"""

import argparse
from pathlib import Path

import ridehail_train
from ridehail_agents.evaluation.benchmark import reference
from ridehail_agents.evaluation.benchmark.groups import Group, groups_of
from ridehail_agents.evaluation.registry import AGENTS
from ridehail_env.plumbing.errors import one_of
from ridehail_env.tasks import TASKS, Task, task

PPO = "ppo"
SEEDS = (0, 1, 2)


def ppo(played: Task, policies: Path) -> Group:
    """Policies trained with the defaults. A training that is missing or unfinished is completed."""
    folders = [policies / f"{played.name}-{seed}" for seed in SEEDS]
    for seed, folder in zip(SEEDS, folders, strict=True):
        ridehail_train.train(task=played.name, seed=seed, out=folder, resume=True)
    return groups_of({PPO: map(ridehail_train.load, folders)})[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", default=",".join(TASKS))
    parser.add_argument("--agents", default=",".join([*AGENTS, PPO]))
    parser.add_argument("--missing", action="store_true", help="skip what is already stored")
    parser.add_argument("--repin", action="store_true", help="set 0 and 100 anew; a released task must keep them")
    parser.add_argument("--policies", type=Path, default=Path("runs/reference"), help="holds <task>-<seed> folders")
    parser.add_argument("--workers", type=int, default=1)
    args = parser.parse_args()
    names = [one_of("agent", name, [*AGENTS, PPO]) for name in args.agents.split(",")]
    for played in [task(name) for name in args.tasks.split(",")]:
        built_in = {each.name: each for each in reference.built_in(played)}
        earlier = reference.stored(played)
        known = earlier or reference.measured(played, [], workers=args.workers)
        done = set(known.rewards) if args.missing or not earlier else set()
        for name in names:
            if name not in done and (name in built_in or name == PPO):
                group = built_in.get(name) or ppo(played, args.policies)
                known = reference.measured(played, [group], known, workers=args.workers)
                reference.store(played, known)
                print(f"{played.id} {name}: {known.scale.score(known.rewards[name])['score']:.1f}", flush=True)
        reference.store(played, reference.measured(played, [], known, repin=args.repin or not earlier))


if __name__ == "__main__":
    main()
