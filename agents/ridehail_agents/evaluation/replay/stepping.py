"""What a replay and a GIF both need of their jobs: a day that is played a step at a time, and a title."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_agents.evaluation.variants import variant_label
from ridehail_env.day_env import DayEnv
from ridehail_env.play import Step, steps


def started(runner: Runner, job: Job) -> tuple[DayEnv[Any], Iterator[Step]]:
    """Begin the job's day in an environment of its own. Each step is played when it is asked for."""
    runner = runner.for_job(job)
    env = runner.environment(job.fleet)
    agent = runner.agent(job, env)
    observation, _ = env.reset(seed=job.seed, options={"day": job.day})
    runner.world.begin_day(job.label, agent, job.seed)
    return env, steps(env, partial(runner.world.decide, job.label, agent), observation)


def titles(jobs: list[Job]) -> list[str]:
    """Each job's agent, with whatever else tells the jobs apart."""
    fleets_differ = len({job.vehicles for job in jobs}) > 1
    seeds_differ = len({job.seed for job in jobs}) > 1

    def title(job: Job) -> str:
        fleet = f"{job.vehicles:,} vehicles" if fleets_differ else ""
        seed = f"seed {job.seed}" if seeds_differ else ""
        return ", ".join(filter(None, [job.label, variant_label(job.variant), fleet, seed]))

    return [title(job) for job in jobs]
