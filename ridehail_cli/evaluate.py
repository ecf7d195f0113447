"""The evaluate command."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ridehail_cli import flags
from ridehail_cli.console import progress_bar
from ridehail_cli.flags import agents_of, days_of, hours_of, listed, option, settings_of

if TYPE_CHECKING:
    from ridehail_agents import Results

AGENTS_HELP = (
    "Any of random, gd, mnfba, nfba, olstm, tsots, tsonn, shadow, value-table and greedy-move; my_module:MyAgent; "
    "or the folder of a trained policy."
)


def evaluate(
    scenario: flags.ScenarioFolder = None,
    agents: Annotated[str | None, option("A,B", AGENTS_HELP, default="gd,mnfba,shadow,nfba")] = None,
    fleet: Annotated[str, option("N,N", "Numbers of vehicles, or auto to size the fleet from demand.")] = "10000",
    days: flags.Days = None,
    seeds: Annotated[str, option("N,N", "Seeds of the agents' random draws.")] = "0",
    settings: flags.Settings = None,
    hours: flags.Hours = None,
    placement: flags.Placement = "demand",
    objective: flags.Objective = "served",
    reposition: flags.Reposition = False,
    patience: flags.Patience = 0,
    optimum: Annotated[bool, typer.Option(help="Find the best possible, to give each run's share of it.")] = True,
    workers: flags.Workers = 1,
    cluster: flags.ClusterAddress = None,
    resume: flags.Resume = None,
    json_file: Annotated[Path | None, option("FILE", "Write the runs as JSON.", "--json")] = None,
    report: Annotated[Path | None, option("FILE", "Write an HTML report that works offline.", "--report")] = None,
    runs: Annotated[Path | None, option("FILE", "Write the runs as .csv or .parquet.", "--export-runs")] = None,
    epochs: Annotated[Path | None, option("FILE", "Likewise, a row for each run and epoch.", "--export-epochs")] = None,
    zones: Annotated[Path | None, option("FILE", "Likewise, a row for each run and zone.", "--export-zones")] = None,
    trips: Annotated[Path | None, option("FILE", "Likewise, each vehicle's trips.", "--export-trips")] = None,
) -> None:
    """Compare dispatchers on a scenario's test days. Lists sweep."""
    from ridehail_agents import Evaluation
    from ridehail_cli.scoreboard import print_results
    from ridehail_cli.sweep import exit_if_failed, run_sweep

    asked = {"json": json_file, "runs": runs, "epochs": epochs, "zones": zones, "trips": trips, "report": report}
    files, home = checked_outputs({kind: file for kind, file in asked.items() if file}, resume, scenario), Path.cwd()
    with progress_bar():
        evaluation = Evaluation(
            scenario,
            None if agents is None else agents_of(listed("--agents", agents, str, "gd,mnfba,nfba")),
            fleet=listed("--fleet", fleet, fleet_size, "5000,10000 or --fleet auto"),
            days=days_of(days),
            seeds=listed("--seeds", seeds, int, "0,1,2"),
            settings=settings_of(settings),
            hours=hours_of(hours),
            placement=placement,
            objective=objective,
            reposition=reposition,
            patience=patience,
            optimum=optimum,
            trips=trips is not None,
        )
        results = run_sweep(evaluation, workers, cluster, resume if Path.cwd() == home else resume and home / resume)
    if len(results.runs):
        try:
            print_results(results)
        finally:  # The files must not be lost with a closed pipe.
            _write(results, files)
    exit_if_failed(results)


def fleet_size(text: str) -> int | Literal["auto"]:
    """An item of `--fleet`."""
    return "auto" if text.lower() == "auto" else flags.count(text)


def checked_outputs(files: dict[str, Path], resume: Path | None, scenario: Path | None) -> dict[str, Path]:
    """The outputs by full path, since an agent may change the working folder."""
    from ridehail_agents.evaluation.export import TABLES, check_format
    from ridehail_env import RideHailError
    from ridehail_env.plumbing.files import check_writable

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


def _write(results: "Results", files: dict[str, Path]) -> None:
    command = shlex.join(["ridehail-env", *sys.argv[1:]])
    for kind, file in files.items():
        if kind == "json":
            results.save(file, command=command)
        elif kind == "report":
            results.report(file, command)
        else:
            results.export(kind, file)
