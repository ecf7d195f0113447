"""Make the reference scores that ship with the package: every built-in agent, and learners from three seeds.

What is not named is kept. Each agent is stored as soon as it has played a task, so the command can be stopped.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

import ridehail_train
from ridehail_agents.evaluation.benchmark import reference
from ridehail_agents.evaluation.benchmark.groups import Group, groups_of
from ridehail_agents.evaluation.registry import AGENTS
from ridehail_env.plumbing.errors import one_of
from ridehail_env.tasks import TASKS, Task, task

PPO = "ppo"
VALUES = "values"
SEEDS = (0, 1, 2)
# On these tasks an agent's defaults leave out the decision that the task is about, so some settings are played too.
VARIANTS = {
    "market": {"surge": ["flat", "dynamic"]},
    "electric": {"charging": ["threshold", "planned"], "charge_below": ["best"]},
}
WITH_VARIANTS = ("batch", "adp")


def learner(name: str, played: Task, policies: Path, seeds: list[int]) -> Group:
    """Policies trained with the defaults. A training that is missing or unfinished is completed."""
    parent = policies if name == PPO else policies / name
    folders = [parent / f"{played.name}-{seed}" for seed in seeds]
    for seed, folder in zip(seeds, folders, strict=True):
        ridehail_train.train(task=played.name, algo=name, seed=seed, out=folder, resume=True)
    return groups_of({name: map(ridehail_train.load, folders)})[0]


def variants(name: str, played: Task) -> list[Group]:
    """An agent with each of the settings that matter on this task."""
    if name not in WITH_VARIANTS or played.name not in VARIANTS:
        return []
    return groups_of([name], {f"{name}.{setting}": values for setting, values in VARIANTS[played.name].items()})


def repinned(played: Task, known: reference.Reference) -> reference.Reference:
    """The reference with 0 and 100 set anew. A variant that beats every agent's defaults scores 100."""
    known = reference.measured(played, [], known, repin=True)
    for name in WITH_VARIANTS:
        for group in variants(name, played):
            rewards = known.rewards.get(group.name)
            if rewards and np.mean(rewards) > np.mean(known.scale.top):
                scale = replace(known.scale, top_agent=group.name, top=np.mean(rewards, axis=0).tolist())
                known = replace(known, scale=scale)
    return known


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", default=",".join(TASKS))
    parser.add_argument("--agents", default=",".join([*AGENTS, PPO, VALUES]), help="by default all, and both learners")
    parser.add_argument("--missing", action="store_true", help="skip what is already stored")
    parser.add_argument("--repin", action="store_true", help="set 0 and 100 anew; a released task must keep them")
    parser.add_argument("--policies", type=Path, default=Path("runs/reference"), help="holds <task>-<seed> folders")
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS, help="of the learners")
    parser.add_argument("--workers", type=int, default=1)
    args = parser.parse_args()
    names = [one_of("agent", name, [*AGENTS, PPO, VALUES]) for name in args.agents.split(",")]
    for played in [task(name) for name in args.tasks.split(",")]:
        built_in = {each.name: each for each in reference.built_in(played)}
        earlier = reference.stored(played)
        known = earlier or reference.measured(played, [], workers=args.workers)
        reference.store(played, known)
        done = set(known.rewards) if args.missing or not earlier else set()
        for name in names:
            groups = [built_in[name], *variants(name, played)] if name in built_in else []
            if name not in done and (name == PPO or (name == VALUES and played.streets)):
                groups = [learner(name, played, args.policies, args.seeds)]
            for group in groups:
                if group.name not in done:
                    known = reference.measured(played, [group], known, workers=args.workers)
                    reference.store(played, known)
                    score = known.scale.score(known.rewards[group.name])["score"]
                    print(f"{played.id} {group.name}: {score:.1f}", flush=True)
        if args.repin or not earlier:
            reference.store(played, repinned(played, known))


if __name__ == "__main__":
    main()
