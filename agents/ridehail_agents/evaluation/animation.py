"""Agents side by side on one day, as a GIF."""

import math
from pathlib import Path

from ridehail_agents.evaluation.evaluator import Evaluation
from ridehail_env import RideHailError
from ridehail_env.drawing.frames import Painter
from ridehail_env.drawing.gif import write_gif
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.plumbing.files import PathLike, check_writable
from ridehail_env.plumbing.progress import report, reporting_to

FRAMES = 96  # at most, by default
MOST_PANELS = 4


def animate(evaluation: Evaluation, path: PathLike, *, every: int | None = None, fps: int = 8) -> None:
    """Write a GIF with a panel for each run of the first test day, and a frame for `every` so many epochs."""
    runner, epochs = evaluation.runner, evaluation.runner.scenario.epochs
    jobs = [job for job in evaluation.jobs if job.agent and job.day == runner.test_days[0]]
    every = math.ceil(epochs / FRAMES) if every is None else whole_number("every", every, 1)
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
    painter, frames = Painter(runner.scenario, max(job.vehicles for job in jobs)), []
    for epoch in range(1, epochs + 1):
        report(f"Playing {jobs[0].day}", epoch, epochs)
        with reporting_to(None):
            seen = [env.step(agent.act(obs))[0] for env, agent, obs in zip(envs, agents, seen, strict=True)]
        if epoch % every == 0 or epoch == epochs:
            frames.append(painter.frame(panels))
    write_gif(frames, fps, path)
