"""The record command."""

from typing import Annotated, Any

import typer

from ridehail_cli import flags
from ridehail_cli.console import out, progress_bar
from ridehail_cli.evaluate import fleet_size
from ridehail_cli.flags import agents_of, days_of, hours_of, listed, option, settings_of
from ridehail_cli.rule_flags import rule_keywords_of, with_rule_flags
from ridehail_env.rules import PAPER_RULES

ID_HELP = "Like thin/shadow-v0. It is kept in $MINARI_DATASETS_PATH, or in ~/.minari/datasets."
FORM_HELP = "The agent's own actions, or the nearest of a learners' env: values in zones, offers or flat on streets."


@with_rule_flags()
def record(
    dataset_id: Annotated[str, typer.Argument(metavar="ID", help=ID_HELP)],
    agent: Annotated[str | None, option("A", "One agent, as in evaluate.", default="shadow; on streets priced")] = None,
    form: Annotated[str, option("raw|values|offers|flat", FORM_HELP)] = "raw",
    task: flags.TaskName = None,
    scenario: flags.ScenarioFolder = None,
    fleet: Annotated[
        str | None, option("N", "The number of vehicles, or auto.", default="10000, or --start's rows")
    ] = None,
    split: Annotated[str, option("history|validation|test", "The days to record.")] = "history",
    episodes: Annotated[int | None, option("N", "Record only the last N of them.", default="all")] = None,
    test_days: flags.Days = None,
    seed: Annotated[int, option("N", "The seed of the agent's random draws.")] = 0,
    settings: flags.Settings = None,
    hours: flags.Hours = None,
    placement: flags.Placement = "demand",
    streets: flags.Streets = False,
    start: flags.Start = None,
    storage: Annotated[str, option("parquet|hdf5", "Minari's file format. Only Parquet is compressed.")] = "parquet",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a dataset of this id.")] = False,
    **rule_flags: Any,
) -> None:
    """Record a dispatcher's play as a local Minari dataset, for offline RL."""
    from ridehail_agents import recording

    # A task refuses a placement and rules, so a flag that is at its default counts as not given.
    defaults = PAPER_RULES.stored()
    rule_changes = {name: value for name, value in rule_keywords_of(rule_flags).items() if value != defaults.get(name)}
    with progress_bar():
        made = recording.record(
            dataset_id,
            None if agent is None else agents_of([agent])[0],
            form=form,
            task=flags.task_of(task),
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
            placement=None if placement == "demand" else placement,
            start=start,
            **rule_changes,
        )
    out.print(str(made), soft_wrap=True)
    out.print(f"Wrote {made.folder}. Open it with minari.load_dataset({dataset_id!r}).", soft_wrap=True)
