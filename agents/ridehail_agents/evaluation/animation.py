"""Agents side by side on one day, as a GIF."""

import math
from pathlib import Path

from ridehail_agents.evaluation.evaluator import Evaluation
from ridehail_env import RideHailError
from ridehail_env.drawing.gif import write_gif
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.plumbing.files import PathLike, check_writable
from ridehail_env.plumbing.progress import report, reporting_to

FRAMES = 96  # at most, by default
MOST_PANELS = 4


def animate(evaluation: Evaluation, path: PathLike, *, every: int | None = None, fps: int = 8) -> None:
    """Write a GIF with a panel for each run of the first test day, and a frame for `every` so many epochs."""
    runner = evaluation.runner
    jobs = [job for job in evaluation.jobs if job.agent and job.day == runner.test_days[0]]
    every = math.ceil(runner.scenario.epochs / FRAMES) if every is None else whole_number("every", every, 1)
    whole_number("fps", fps, 1, 50)
    if Path(path).suffix.lower() != ".gif":
        raise RideHailError(f"{path} is not the name of a GIF. Give a name that ends in .gif.")
    if len(jobs) > MOST_PANELS:
        raise RideHailError(f"A GIF shows at most {MOST_PANELS} agents or settings, not {len(jobs)}. List fewer.")
    check_writable(path := Path(path).absolute())  # An agent may change the working folder.

    envs = [runner.environment(job.fleet) for job in jobs]
    agents = [runner.agent(job, env) for job, env in zip(jobs, envs, strict=True)]
    seen = [env.reset(seed=job.seed, options={"day": job.day})[0] for job, env in zip(jobs, envs, strict=True)]
    for job, agent in zip(jobs, agents, strict=True):
        agent.reset(job.seed)
    panels = [(job.label, env.simulator) for job, env in zip(jobs, envs, strict=True)]
    painter, frames = envs[0].painter(max(job.vehicles for job in jobs)), []
    epochs = envs[0].simulator.epochs
    for epoch in range(1, epochs + 1):
        report(f"Playing {jobs[0].day}", epoch, epochs)
        with reporting_to(None):
            for at, (job, env, agent) in enumerate(zip(jobs, envs, agents, strict=True)):
                seen[at] = env.step(runner.world.decide(job.label, agent, seen[at]))[0]
        if epoch % every == 0 or epoch == epochs:
            frames.append(painter.frame(panels))
    write_gif(frames, fps, path)
