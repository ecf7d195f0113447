"""A job's day, played a step at a time, for a replay or a GIF."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_env.day_env import DayEnv
from ridehail_env.play import Step, steps


def started(runner: Runner, job: Job) -> tuple[DayEnv[Any], Iterator[Step]]:
    """Begin the job's day in an environment of its own. Each step is played when it is asked for."""
    env = runner.environment(job.fleet)
    agent = runner.agent(job, env)
    observation, _ = env.reset(seed=job.seed, options={"day": job.day})
    runner.world.begin_day(job.label, agent, job.seed)
    return env, steps(env, partial(runner.world.decide, job.label, agent), observation)
