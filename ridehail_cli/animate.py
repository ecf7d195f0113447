"""The animate command."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from ridehail_cli import flags
from ridehail_cli.console import out, progress_bar
from ridehail_cli.evaluate import fleet_size
from ridehail_cli.flags import agents_of, hours_of, listed, option, settings_of
from ridehail_cli.rule_flags import rule_keywords_of, with_rule_flags

ZONE_PAIR = "gd,mnfba"
STREET_PAIR = "nearest,batch"
AGENTS_HELP = f"Agents as in evaluate, at most four in a GIF. On streets the default is {STREET_PAIR}."


@with_rule_flags()
def animate(
    context: typer.Context,
    file: Annotated[Path, option("FILE", "A .gif to write, or on streets an .html replay.", "--out")],
    scenario: flags.ScenarioFolder = None,
    agents: Annotated[str, option("A,B", AGENTS_HELP)] = ZONE_PAIR,
    fleet: Annotated[str, option("N", "The number of vehicles, or auto to size the fleet from demand.")] = "10000",
    day: Annotated[str | None, option("DATE", "Earlier days are history.", default="the first test day")] = None,
    seed: Annotated[int, option("N", "The seed of the agents' random draws.")] = 0,
    settings: flags.Settings = None,
    hours: flags.Hours = None,
    warm_up: flags.WarmUp = None,
    placement: flags.Placement = "demand",
    streets: flags.Streets = False,
    start: flags.Start = None,
    every: Annotated[int | None, option("EPOCHS", "Epochs to a GIF's frame.", default="for 96 frames", min=1)] = None,
    fps: Annotated[int, option("N", "A GIF's frames a second.", min=1, max=50)] = 8,
    task: flags.TaskName = None,
    split: flags.Split = None,
    **rule_flags: Any,
) -> None:
    """Show agents on one day, in a GIF or in a replay for the browser."""
    from ridehail_agents.evaluation import Evaluation, animation
    from ridehail_env.fleet import DEFAULT_FLEET

    fleets = listed("--fleet", fleet, fleet_size, "5000 or --fleet auto", count=1)
    written = file.absolute()  # A task or an agent of the user's may change the working folder.
    played_task = flags.task_of(task)
    on_streets = streets or bool(played_task and played_task.streets)
    if on_streets and not flags.was_typed(context, "agents"):
        agents = STREET_PAIR
    animation.check_output(written, streets=on_streets)
    for name in ("every", "fps"):
        if animation.is_replay(file) and flags.was_typed(context, name):
            warnings.warn(f"--{name} is for a GIF, and was not used. A replay has its own controls.", stacklevel=1)
    with progress_bar():
        evaluation = Evaluation(
            scenario,
            agents_of(listed("--agents", agents, str, "gd,mnfba")),
            fleet=fleets if flags.was_typed(context, "fleet") else DEFAULT_FLEET,
            days=day,
            seeds=seed,
            settings=settings_of(settings),
            hours=hours_of(hours),
            warm_up=warm_up,
            placement=placement,
            streets=streets,
            start=start,
            optimum=False,
            task=played_task,
            split=split,
            **rule_keywords_of(rule_flags, context),
        )
        animation.animate(evaluation, written, every=every, fps=fps)
    out.print(f"Wrote {file}: {written.stat().st_size / 1e3:,.0f} kB", soft_wrap=True)
