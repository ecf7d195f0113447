"""The reproduce command."""

import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ridehail_cli import console, flags
from ridehail_cli.flags import hours_of, listed
from ridehail_cli.reproduce import paper

if TYPE_CHECKING:
    import pandas as pd

    from ridehail_agents import Results
    from ridehail_cli.reproduce.experiments import Experiments

FILES = ("table3.csv", "table3.png", "figure8.csv", "figure8.png", "forecasts.csv", "runs.json")


def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the tables and pictures. It keeps finished runs too.")],
    scenario: flags.ScenarioFolder = None,
    quick: Annotated[bool, typer.Option("--quick", help="Only the first test day, and no stage=1 rows.")] = False,
    fleet: Annotated[
        str, typer.Option(metavar="N,N", help="The table's numbers of vehicles. The figure takes the middle one.")
    ] = ",".join(map(str, paper.FLEETS)),
    days: Annotated[
        str | None, typer.Option(metavar="D,D", help="Test days; earlier ones are history. [default: the last quarter]")
    ] = None,
    hours: flags.Hours = None,
    workers: flags.Workers = 1,
    cluster: flags.ClusterAddress = None,
) -> None:
    """Run the experiments of Xu et al., and set its figures beside ours. Run it again to resume."""
    from ridehail_agents.common.protocol import need_history
    from ridehail_cli.reproduce.experiments import ONLINE, Experiments
    from ridehail_cli.reproduce.tables import forecasts
    from ridehail_cli.sweep import exit_if_failed, run_sweep
    from ridehail_env.opening import open_scenario
    from ridehail_env.plumbing.files import check_writable

    fleets = list(dict.fromkeys(listed("--fleet", fleet, flags.count, "5000,10000,15000")))
    dates = None if days is None else listed("--days", days, str, "2016-02-22,2016-02-23")
    for name in FILES:
        check_writable(out / name)
    online = list(ONLINE)
    if not find_spec("torch"):
        warnings.warn('TSONN is left out, because it needs torch. To add it: pip install ".[rl]"', stacklevel=1)
        online.remove("tsonn")
    with console.progress_bar():
        world = open_scenario(scenario, hours_of(hours))
        history, test = world.split(dates)
        need_history("reproduce", history)
        kept = 1 if quick else None
        experiments = Experiments(world, test.dates[:kept], fleets, online, literal=not quick)
        evaluation = experiments.evaluation()
        errors = forecasts(experiments)
        results = run_sweep(evaluation, workers, cluster, out / "runs")
    exit_if_failed(results)  # A mean over fewer days would mislead. The finished runs are kept.
    _present(experiments, results, errors, out)


def _present(experiments: "Experiments", results: "Results", errors: "pd.DataFrame", out: Path) -> None:
    from ridehail_cli.reproduce import pictures, tables
    from ridehail_cli.scoreboard import print_table
    from ridehail_env.plumbing.files import write_text

    days, label = experiments.days, experiments.scenario.label
    table, points = tables.table_3(experiments, results.runs), tables.figure_8(experiments, results.runs)
    for name, rows in [("table3", table), ("figure8", points), ("forecasts", errors)]:
        write_text(out / f"{name}.csv", rows.to_csv(index=False, lineterminator="\n"))
    write_text(out / "runs.json", results.to_json())
    pictures.draw_table(table, label, out / "table3.png")
    pictures.draw_figure(points, label, out / "figure8.png")
    when = days[0] if len(days) == 1 else f"mean of {len(days)} days, {days[0]} to {days[-1]}"
    console.out.print(f"{label}, {when}", soft_wrap=True)
    print_table(tables.on_screen(table))
    console.out.print("The paper's figures are for New York's real trips of 22 to 28 February 2016.")
    console.out.print(f"Wrote {', '.join(FILES)} in {out}", soft_wrap=True)
