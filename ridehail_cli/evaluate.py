"""The evaluate command."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ridehail_cli import flags
from ridehail_cli.console import progress_bar
from ridehail_cli.flags import agents_of, days_of, hours_of, listed, option, settings_of
from ridehail_cli.rule_flags import rule_lists_of, with_rule_flags

if TYPE_CHECKING:
    from ridehail_agents import Results
    from ridehail_agents.evaluation.report.areas import Areas

AGENTS_HELP = (
    "In zones: gd (greedy, in order of arrival), mnfba (plans by flows on past days), shadow (a flow and fitted "
    "values), nfba (the optimum, knowing the day), random, olstm, tsots, tsonn, value-table, greedy-move, surplus. "
    "On streets: nearest (the first vehicle to arrive), batch (the most requests each epoch), priced (batch with a "
    "price on driving), adp (learnt values of plans), replan (also reassigns those not yet picked up), hindsight "
    "(the best plan found, knowing the day), and the zone agents but nfba, greedy-move and surplus. "
    "Or my_module:MyAgent, or the folder of a trained policy."
)
USUAL_AGENTS = "gd,mnfba,shadow,nfba, or on streets nearest,batch,priced"
FLEET_HELP = "Numbers of vehicles, or auto to size the fleet from demand. With --start or --vehicles, their rows."
OPTIMUM_HELP = "Find the yardstick: the best possible, or on streets batch."
HINDSIGHT_HELP = "On streets, also plan each day knowing it, and compare every run with that plan. This takes minutes."
DEMAND_HELP = "Factors on the requests of every day, history too: 0.5 keeps half, and 1.3 adds copies of 30%."
BOTH_HELP = "Play with and without these rules, like reposition,surge."
SETTINGS_HELP = (
    "An agent's setting, like mnfba.samples=1,5,10. Repeatable. On streets, batch, priced and adp have moves "
    "(sample or needed), surge (a number, flat or dynamic) and charging (threshold or planned)."
)


@with_rule_flags(lists=True)
def evaluate(
    context: typer.Context,
    scenario: flags.ScenarioFolder = None,
    agents: Annotated[str | None, option("A,B", AGENTS_HELP, default=USUAL_AGENTS)] = None,
    fleet: Annotated[str, option("N,N", FLEET_HELP)] = "10000",
    days: flags.Days = None,
    seeds: Annotated[str, option("N,N", "Seeds of the agents' random draws.")] = "0",
    settings: Annotated[list[str] | None, option("AGENT.NAME=V,V", SETTINGS_HELP, "--set")] = None,
    task: flags.TaskName = None,
    split: flags.Split = None,
    demand: Annotated[str, option("X,X", DEMAND_HELP)] = "1",
    demand_seed: Annotated[int, option("N", "The seed by which --demand leaves out or copies requests.")] = 0,
    both: Annotated[str | None, option("RULE,RULE", BOTH_HELP, "--with-and-without")] = None,
    hours: flags.Hours = None,
    warm_up: flags.WarmUp = None,
    placement: flags.Placement = "demand",
    streets: flags.Streets = False,
    start: flags.Start = None,
    optimum: Annotated[bool, typer.Option(help=OPTIMUM_HELP)] = True,
    hindsight: Annotated[bool, typer.Option("--hindsight", help=HINDSIGHT_HELP)] = False,
    workers: flags.Workers = 1,
    cluster: flags.ClusterAddress = None,
    resume: flags.Resume = None,
    json_file: Annotated[Path | None, option("FILE", "Write the runs as JSON.", "--json")] = None,
    report: Annotated[Path | None, option("FILE", "Write an HTML report that works offline.", "--report")] = None,
    areas: flags.Areas = None,
    runs: Annotated[Path | None, option("FILE", "Write the runs as .csv or .parquet.", "--export-runs")] = None,
    epochs: Annotated[Path | None, option("FILE", "Likewise, a row for each run and epoch.", "--export-epochs")] = None,
    zones: Annotated[Path | None, option("FILE", "Likewise, a row for each run and zone.", "--export-zones")] = None,
    trips: Annotated[Path | None, option("FILE", "Likewise, each vehicle's trips.", "--export-trips")] = None,
    stops: Annotated[Path | None, option("FILE", "Likewise, on streets, their stops.", "--export-stops")] = None,
    requests: Annotated[
        Path | None, option("FILE", "Likewise, on streets, what became of each request.", "--export-requests")
    ] = None,
    **rule_flags: Any,
) -> None:
    """Compare dispatchers on a scenario's test days. Lists sweep, also of any rule, like --seats 1,4."""
    from ridehail_agents import Evaluation
    from ridehail_cli.scoreboard import print_results
    from ridehail_cli.sweep import exit_if_failed, run_sweep
    from ridehail_env.fleet import DEFAULT_FLEET

    fleets = listed("--fleet", fleet, fleet_size, "5000,10000 or --fleet auto")
    tables = {"runs": runs, "epochs": epochs, "zones": zones, "trips": trips, "stops": stops, "requests": requests}
    asked = {"json": json_file, **tables, "report": report}
    files = checked_outputs({kind: file for kind, file in asked.items() if file}, resume, scenario)
    home = Path.cwd()
    repeated = [Path(text) for given in rule_flags.values() if isinstance(given, list) for text in given]
    _refuse_to_overwrite([file for file in (start, areas, *repeated) if file], files)
    both_ways = [] if both is None else listed("--with-and-without", both, str, "reposition,surge")
    rules = rule_lists_of(rule_flags, context, both_ways)
    with progress_bar():
        played_task = flags.task_of(task)
        on_streets = streets or bool(played_task and played_task.streets)
        shapes = _read_areas(areas, has_report=report is not None, streets=on_streets) if areas else None
        evaluation = Evaluation(
            scenario,
            None if agents is None else agents_of(listed("--agents", agents, str, "gd,mnfba,nfba")),
            fleet=fleets if flags.was_typed(context, "fleet") else DEFAULT_FLEET,
            days=days_of(days),
            seeds=listed("--seeds", seeds, int, "0,1,2"),
            settings=settings_of(settings),
            hours=hours_of(hours),
            warm_up=warm_up,
            placement=placement,
            streets=streets,
            start=start,
            optimum=optimum,
            trips=trips is not None,
            stops=stops is not None,
            requests=requests is not None or (on_streets and report is not None),
            demand=listed("--demand", demand, float, "1,1.3"),
            demand_seed=demand_seed,
            task=played_task,
            split=split,
            hindsight=hindsight,
            **rules,
        )
        if resume and Path.cwd() != home:  # An agent's module changed the working folder.
            resume = home / resume
        results = run_sweep(evaluation, workers, cluster, resume)
    if len(results.runs):
        try:
            print_results(results)
        finally:  # The files must not be lost with a closed pipe.
            _write(results, files, shapes)
    exit_if_failed(results)


def fleet_size(text: str) -> int | Literal["auto"]:
    """An item of `--fleet`."""
    return "auto" if text.lower() == "auto" else flags.count(text)


def checked_outputs(files: dict[str, Path], resume: Path | None, scenario: Path | None) -> dict[str, Path]:
    """Check that the outputs can be written. Return their full paths, since an agent may change the working folder."""
    from ridehail_agents.evaluation.export import TABLES, check_format
    from ridehail_env import RideHailError
    from ridehail_env.plumbing.files import check_writable

    # A resume folder and a scenario each have a manifest, which no output may replace.
    taken = [
        folder.resolve() / name for folder, name in [(resume, "sweep.json"), (scenario, "manifest.json")] if folder
    ]
    for kind, file in files.items():
        check_writable(file)
        if kind in TABLES:
            check_format(file)
        if any(file.resolve().is_relative_to(other) or other.is_relative_to(file.resolve()) for other in taken):
            raise RideHailError(f"Two outputs, or one and a folder, are both called {file}. Give each its own name.")
        taken.append(file.resolve())
    return {kind: file.absolute() for kind, file in files.items()}


def _refuse_to_overwrite(inputs: list[Path], outputs: dict[str, Path]) -> None:
    written = [file.resolve() for file in outputs.values()]
    for file in inputs:
        if file.resolve() in written:
            raise typer.BadParameter(f"{file} would be overwritten. Give the output another name.")


def _read_areas(areas: Path, *, has_report: bool, streets: bool) -> "Areas":
    """Read the file now, so that a mistake in it shows before the runs."""
    if not (has_report and streets):
        message = "Areas are shown in the report on streets. Add --streets and --report FILE."
        raise typer.BadParameter(message, param_hint="--areas")
    from ridehail_agents.evaluation.report.areas import read_areas

    return read_areas(areas)


def _write(results: "Results", files: dict[str, Path], areas: "Areas | None") -> None:
    from ridehail_env.plumbing.shell import command_line

    command = command_line(["ridehail-env", *sys.argv[1:]])
    for kind, file in files.items():
        if kind == "json":
            results.save(file, command=command)
        elif kind == "report":
            results.report(file, command, areas=areas)
        else:
            results.export(kind, file)
