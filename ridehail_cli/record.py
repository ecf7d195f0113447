"""The record command."""

from typing import Annotated

import typer

from ridehail_cli import flags
from ridehail_cli.console import out, progress_bar
from ridehail_cli.evaluate import fleet_size
from ridehail_cli.flags import agents_of, days_of, hours_of, listed, option, settings_of

ID_HELP = "Like thin/shadow-v0. It is kept in $MINARI_DATASETS_PATH, or in ~/.minari/datasets."
FORM_HELP = "The agent's own actions, or the nearest ones of RideHailValues-v1."


def record(
    dataset_id: Annotated[str, typer.Argument(metavar="ID", help=ID_HELP)],
    agent: Annotated[str | None, option("A", "One agent, as in evaluate.", default="shadow; on streets priced")] = None,
    form: Annotated[str, option("raw|values", FORM_HELP)] = "raw",
    task: Annotated[str | None, option("NAME", "A task, in place of a scenario, fleet and rules.")] = None,
    scenario: flags.ScenarioFolder = None,
    fleet: Annotated[str | None, option("N", "The number of vehicles, or auto.", default="10000")] = None,
    split: Annotated[str, option("history|validation|test", "The days to record.")] = "history",
    episodes: Annotated[int | None, option("N", "Record only the last N of them.", default="all")] = None,
    test_days: flags.Days = None,
    seed: Annotated[int, option("N", "The seed of the agent's random draws.")] = 0,
    settings: flags.Settings = None,
    hours: flags.Hours = None,
    placement: flags.Placement = "demand",
    objective: flags.Objective = "served",
    reposition: flags.Reposition = False,
    patience: flags.Patience = 0,
    streets: flags.Streets = False,
    seats: flags.Seats = None,
    max_wait: flags.MaxWait = None,
    max_delay: flags.MaxDelay = None,
    boarding: flags.Boarding = None,
    start: flags.Start = None,
    storage: Annotated[str, option("parquet|hdf5", "Minari's file format. Only Parquet is compressed.")] = "parquet",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a dataset of this id.")] = False,
) -> None:
    """Record a dispatcher's play as a local Minari dataset, for offline RL."""
    from ridehail_agents import recording

    with progress_bar():
        made = recording.record(
            dataset_id,
            None if agent is None else agents_of([agent])[0],
            form=form,
            task=task,
            scenario=scenario,
            streets=streets,
            split=split,
            episodes=episodes,
            seed=seed,
            settings=settings_of(settings),
            storage=storage,
            overwrite=overwrite,
            fleet=None if fleet is None else listed("--fleet", fleet, fleet_size, "5000 or --fleet auto", count=1)[0],
            test_days=days_of(test_days),
            hours=hours_of(hours),
            # A task refuses these four, so their defaults count as not given.
            placement=None if placement == "demand" else placement,
            objective=None if objective == "served" else objective,
            reposition=reposition or None,
            patience=patience or None,
            seats=seats,
            max_wait=max_wait,
            max_delay=max_delay,
            boarding=boarding,
            start=start,
        )
    out.print(str(made), soft_wrap=True)
    out.print(f"Wrote {made.folder}. Open it with minari.load_dataset({dataset_id!r}).", soft_wrap=True)
