"""Agents on one day: side by side in a GIF, or on streets as a replay in an HTML file."""

import math
from pathlib import Path

from ridehail_agents.evaluation.evaluator import Evaluation
from ridehail_agents.evaluation.isolation import global_generators_seeded
from ridehail_agents.evaluation.replay.stepping import started, titles
from ridehail_agents.evaluation.replay.writing import write_replay
from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_env import RideHailError, StreetRules
from ridehail_env.drawing import painter_for
from ridehail_env.drawing.gif import write_gif
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.plumbing.files import PathLike, check_writable
from ridehail_env.plumbing.progress import report, reporting_to

FRAMES = 96  # at most, by default
MOST_PANELS = 4
REPLAY_SUFFIXES = (".html", ".htm")


def animate(evaluation: Evaluation, path: PathLike, *, every: int | None = None, fps: int = 8) -> None:
    """Show each run of the first test day, in the format that the file's name says.

    A `.gif` has a panel for each run, and a frame for `every` so many epochs, at `fps` frames a second.
    An `.html` file is a replay of a day on streets, in which one can switch between the runs.
    """
    runner = evaluation.runner
    jobs = [job for job in evaluation.jobs if job.agent and job.day == runner.test_days[0]]
    check_output(path, streets=isinstance(runner.rules, StreetRules))
    path = Path(path).absolute()  # An agent may change the working folder.
    if is_replay(path):
        write_replay(runner, jobs, path)
    else:
        _write_panels(runner, jobs, path, every, fps)


def is_replay(path: PathLike) -> bool:
    """Whether the name is that of a replay."""
    return Path(path).suffix.lower() in REPLAY_SUFFIXES


def check_output(path: PathLike, *, streets: bool) -> None:
    """Refuse a file that `animate` cannot write in this world."""
    if is_replay(path) and not streets:
        raise RideHailError(
            f"{Path(path).name} would be a replay, which follows single vehicles, and zones have none. "
            "Add --streets or choose a task on streets, or give a name that ends in .gif."
        )
    if not is_replay(path) and Path(path).suffix.lower() != ".gif":
        raise RideHailError(
            f"{Path(path).name} is not the name of a GIF or of a replay. "
            "Give a name that ends in .gif, or on streets in .html."
        )
    check_writable(Path(path).absolute())


def _write_panels(runner: Runner, jobs: list[Job], path: Path, every: int | None, fps: int) -> None:
    """Play the jobs in step with each other, and write their GIF."""
    if every is None:
        every = math.ceil((runner.scenario.epochs - runner.warm_up) / FRAMES)
    every = whole_number("every", every, 1)
    whole_number("fps", fps, 1, 50)
    if len(jobs) > MOST_PANELS:
        raise RideHailError(f"A GIF shows at most {MOST_PANELS} agents or settings, not {len(jobs)}. List fewer.")

    frames = []
    with global_generators_seeded(jobs[0].seed):
        envs, days = zip(*(started(runner, job) for job in jobs), strict=True)
        vehicles = max(job.vehicles for job in jobs)
        painter = painter_for(envs[0].scenario, envs[0].rules, vehicles, beside=[env.rules for env in envs])
        panels = [(title, env.simulator) for title, env in zip(titles(jobs), envs, strict=True)]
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
