"""The size command."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ridehail_cli import console, flags
from ridehail_cli.evaluate import checked_outputs
from ridehail_cli.flags import agents_of, days_of, hours_of, listed, option, settings_of
from ridehail_cli.rule_flags import rule_keywords_of, with_rule_flags
from ridehail_env.rules import RULE_NAMES

if TYPE_CHECKING:
    from ridehail_agents import Sizing

AGENT_HELP = "The dispatcher: nearest, batch, priced, adp, or any other that evaluate --streets takes."
COLUMNS = {
    "rsr": ("share\nserved", ".2%"),
    "mean_wait_minutes": ("mean wait\n(min)", ".2f"),
    "p90_wait_minutes": ("90th percentile\nwait (min)", ".2f"),
    "share_empty_km": ("km\nempty", ".1%"),
    "earnings_per_hour": ("earnings\nan hour", ",.2f"),
}
OUT_OF_REACH = 1  # the exit status


@with_rule_flags()
def size(
    context: typer.Context,
    scenario: flags.ScenarioFolder = None,
    target: Annotated[float, option("SHARE", "The share of the requests to serve, as a mean of the test days.")] = 0.95,
    agent: Annotated[str, option("NAME", AGENT_HELP)] = "batch",
    days: flags.Days = None,
    seeds: Annotated[str, option("N,N", "Seeds of the agent's random draws.")] = "0",
    settings: Annotated[list[str] | None, option("AGENT.NAME=V", "Like batch.moves=sample.", "--set")] = None,
    hours: flags.Hours = None,
    warm_up: flags.WarmUp = None,
    demand: Annotated[float, option("FACTOR", "Thin or resample each day to this many times its requests.")] = 1,
    start: flags.Start = None,
    stay: Annotated[bool, typer.Option("--no-reposition", help="Keep idle vehicles where they are.")] = False,
    streets: Annotated[bool, typer.Option("--streets", hidden=True)] = False,  # It always plays on streets.
    workers: flags.Workers = 1,
    json_file: Annotated[Path | None, option("FILE", "Write the fleet and the sizes tried as JSON.", "--json")] = None,
    report: Annotated[Path | None, option("FILE", "Write an HTML report that works offline.", "--report")] = None,
    areas: flags.Areas = None,
    **rule_flags: Any,
) -> None:
    """Find the least fleet that serves a share of the requests.

    It plays the test days on streets with about eight sizes. Idle vehicles move to where they are needed.
    The exit status is 1 if the target is out of reach.
    """
    from ridehail_agents import size_fleet
    from ridehail_agents.evaluation.report.areas import read_areas
    from ridehail_env import RideHailError
    from ridehail_env.plumbing.shell import command_line

    asked = {"json": json_file, "report": report}
    files = checked_outputs({kind: file for kind, file in asked.items() if file}, None, scenario)
    for given in filter(None, [start, areas, rule_flags.get("vehicles"), rule_flags.get("chargers")]):
        if Path(given).resolve() in [file.resolve() for file in files.values()]:
            raise RideHailError(f"{given} would be overwritten. Give the output another name.")
    if areas and not report:
        raise RideHailError("--areas is shown in the report. Add --report report.html.")
    rules = rule_keywords_of(rule_flags, context)
    if stay and rules.get("reposition"):
        raise RideHailError("--reposition and --no-reposition exclude each other. Give one of them.")
    rules["reposition"] = not stay
    named_areas = read_areas(areas) if areas else None

    with console.progress_bar():
        sizing = size_fleet(
            scenario,
            target,
            agents_of([agent])[0],
            days=days_of(days),
            seeds=listed("--seeds", seeds, int, "0,1,2"),
            settings=settings_of(settings),
            hours=hours_of(hours),
            warm_up=warm_up,
            demand=demand,
            start=start,
            requests=report is not None,
            workers=workers,
            **rules,
        )
    try:
        _print(sizing)
    finally:  # The files must not be lost with a closed pipe.
        command = command_line(["ridehail-env", *sys.argv[1:]])
        if json_file:
            sizing.save(files["json"], command=command)
        if report:
            sizing.report(files["report"], command, named_areas)
    if sizing.fleet is None:
        raise typer.Exit(OUT_OF_REACH)
    if demand == 1:  # A replay shows recorded days only.
        print(f"To watch that fleet in a browser:\n{command_line(_replay_command(context, sizing))}")


def _replay_command(context: typer.Context, sizing: "Sizing") -> list[object]:
    """The command that replays the first run of the fleet that was found."""
    given = context.params
    run = sizing.results.runs.iloc[0]
    words: list[object] = ["ridehail-env", "animate", "--streets", "--fleet", sizing.fleet, "--day", run["day"]]
    for flag in context.command.params:
        is_shared = flag.name in (*RULE_NAMES, "scenario", "hours", "warm_up", "start") and flag.name != "reposition"
        if is_shared and flag.name and flags.was_typed(context, flag.name):
            value = given[flag.name]
            words += [flag.opts[0]] if value is True else [flag.opts[0], value]
    if sizing.results.rules.reposition:
        words.append("--reposition")
    if run["seed"]:
        words += ["--seed", run["seed"]]
    words += ["--agents", given["agent"]]
    for name, value in run["settings"].items():
        words += ["--set", f"{run['agent']}.{name}={'null' if value is None else value}"]
    return [*words, "--out", "replay.html"]


def _print(sizing: "Sizing") -> None:
    from ridehail_agents.evaluation.metrics import shown
    from ridehail_cli.scoreboard import print_table

    results = sizing.results
    days = sorted(set(results.runs["day"]))
    when = days[0] if len(days) == 1 else f"mean of {len(days)} days, {days[0]} to {days[-1]}"
    for line in [
        f"{results.scenario.label}, {results.coverage}",
        *results.world.sources(results.scenario),
        f"{results.labels[0]}, {when}: {results.runs['requests'].mean():,.0f} requests a day",
    ]:
        console.out.print(line, soft_wrap=True)

    table = console.table("vehicles", *(heading for heading, _ in COLUMNS.values()), "meets the\ntarget")
    for row in sizing.runs.sort_values("fleet").to_dict("records"):
        figures = [shown(row[name], pattern) for name, (_, pattern) in COLUMNS.items()]
        table.add_row(f"{row['fleet']:,}", *figures, "yes" if row["meets_target"] else "no")
    print_table(table)
    for line in [*(f"Note: {note}" for note in results.notes), sizing.answer]:
        console.out.print(line, soft_wrap=True)
