"""The animate command."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ridehail_cli import flags
from ridehail_cli.agents import agents_of
from ridehail_cli.console import out, progress_bar
from ridehail_cli.flags import hours_of, listed, settings_of

if TYPE_CHECKING:
    from PIL.Image import Image

    from ridehail_agents.evaluation.runner import Job, Runner

FRAMES = 96  # at most, by default
MOST_PANELS = 4


def animate(
    file: Annotated[Path, typer.Option("--out", metavar="FILE.gif", help="The GIF to write.")],
    scenario: flags.ScenarioFolder = None,
    agents: Annotated[str, typer.Option(metavar="A,B", help="One to four agents, as in evaluate.")] = "gd,mnfba",
    fleet: Annotated[int, typer.Option(metavar="N", help="The number of vehicles.")] = 10_000,
    day: Annotated[
        str | None, typer.Option(metavar="DATE", help="Earlier days are history. [default: the first test day]")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the agents' random draws.")] = 0,
    settings: flags.Settings = None,
    hours: flags.Hours = None,
    placement: flags.Placement = "demand",
    objective: flags.Objective = "served",
    reposition: flags.Reposition = False,
    patience: flags.Patience = 0,
    every: Annotated[
        int | None, typer.Option(metavar="EPOCHS", min=1, help=f"Epochs to a frame. [default: for {FRAMES} frames]")
    ] = None,
    fps: Annotated[int, typer.Option(metavar="N", min=1, max=50, help="Frames a second.")] = 8,
) -> None:
    """Write a GIF of agents side by side on one day."""
    from ridehail_agents import Evaluation
    from ridehail_env import RideHailError
    from ridehail_env.drawing.gif import write_gif
    from ridehail_env.plumbing.files import check_writable

    if file.suffix.lower() != ".gif":
        raise RideHailError(f"{file} is not the name of a GIF. Give --out a name that ends in .gif.")
    check_writable(file)
    with progress_bar():
        evaluation = Evaluation(
            scenario,
            agents_of(listed("--agents", agents, str, "gd,mnfba")),
            fleet=fleet,
            days=day,
            seeds=seed,
            settings=settings_of(settings),
            hours=hours_of(hours),
            placement=placement,
            objective=objective,
            reposition=reposition,
            patience=patience,
            optimum=False,
        )
        runner = evaluation.runner
        jobs = [job for job in evaluation.jobs if job.day == runner.test_days[0]]
        if len(jobs) > MOST_PANELS:
            raise RideHailError(f"A GIF shows at most {MOST_PANELS} agents or settings, not {len(jobs)}. List fewer.")
        frames = list(_frames(runner, jobs, every or math.ceil(runner.scenario.epochs / FRAMES)))
        write_gif(frames, fps, file)
    out.print(f"Wrote {file}: {file.stat().st_size / 1e3:,.0f} kB", soft_wrap=True)


def _frames(runner: "Runner", jobs: list["Job"], every: int) -> Iterator["Image"]:
    from ridehail_cli.scoreboard import label_of
    from ridehail_env.drawing.frames import Painter
    from ridehail_env.plumbing.progress import report, reporting_to

    envs = [runner.environment(job.fleet) for job in jobs]
    agents = [runner.agent(job, env) for job, env in zip(jobs, envs, strict=True)]
    seen = [env.reset(seed=job.seed, options={"day": job.day})[0] for job, env in zip(jobs, envs, strict=True)]
    for job, agent in zip(jobs, agents, strict=True):
        agent.reset(job.seed)
    panels = [(label_of(job), env.simulator) for job, env in zip(jobs, envs, strict=True)]
    painter, epochs = Painter(runner.scenario, jobs[0].vehicles), runner.scenario.epochs
    for epoch in range(1, epochs + 1):
        report(f"Playing {jobs[0].day}", epoch, epochs)
        with reporting_to(None):
            seen = [env.step(agent.act(obs))[0] for env, agent, obs in zip(envs, agents, seen, strict=True)]
        if epoch % every == 0 or epoch == epochs:
            yield painter.frame(panels)
