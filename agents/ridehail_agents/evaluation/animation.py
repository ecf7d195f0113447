"""Agents side by side on one day, as a GIF."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ridehail_agents.evaluation.evaluator import Evaluation
from ridehail_agents.evaluation.isolation import global_generators_seeded
from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_env import RideHailError
from ridehail_env.day_env import DayEnv
from ridehail_env.drawing.gif import write_gif
from ridehail_env.play import Step, steps
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.plumbing.files import PathLike, check_writable
from ridehail_env.plumbing.progress import report, reporting_to

FRAMES = 96  # at most, by default
MOST_PANELS = 4


def animate(evaluation: Evaluation, path: PathLike, *, every: int | None = None, fps: int = 8) -> None:
    """Write a GIF with a panel for each run of the first test day, and a frame for `every` so many epochs."""
    runner = evaluation.runner
    jobs = [job for job in evaluation.jobs if job.agent and job.day == runner.test_days[0]]
    if every is None:
        every = math.ceil((runner.scenario.epochs - runner.warm_up) / FRAMES)
    every = whole_number("every", every, 1)
    whole_number("fps", fps, 1, 50)
    if Path(path).suffix.lower() != ".gif":
        raise RideHailError(f"{path} is not the name of a GIF. Give a name that ends in .gif.")
    if len(jobs) > MOST_PANELS:
        raise RideHailError(f"A GIF shows at most {MOST_PANELS} agents or settings, not {len(jobs)}. List fewer.")
    path = Path(path).absolute()  # An agent may change the working folder.
    check_writable(path)

    envs = [runner.environment(job.fleet) for job in jobs]
    painter = envs[0].painter(max(job.vehicles for job in jobs))
    frames = []
    with global_generators_seeded(jobs[0].seed):
        days = [_started(runner, job, env) for job, env in zip(jobs, envs, strict=True)]
        panels = [(job.label, env.simulator) for job, env in zip(jobs, envs, strict=True)]
        epochs = envs[0].simulator.epochs
        for epoch in range(1, epochs + 1):
            report(f"Playing {jobs[0].day}", epoch, epochs)
            with reporting_to(None):
                for day in days:
                    next(day)
            shown = epoch - runner.warm_up
            if shown > 0 and (shown % every == 0 or epoch == epochs):
                frames.append(painter.frame(panels))
    write_gif(frames, fps, path)


def _started(runner: Runner, job: Job, env: DayEnv[Any]) -> Iterator[Step]:
    """Begin the job's day in `env`. Each step is played when it is asked for."""
    agent = runner.agent(job, env)
    observation, _ = env.reset(seed=job.seed, options={"day": job.day})
    runner.world.begin_day(job.label, agent, job.seed)
    return steps(env, partial(runner.world.decide, job.label, agent), observation)
