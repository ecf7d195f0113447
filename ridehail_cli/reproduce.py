"""The reproduce command."""

from pathlib import Path
from typing import Annotated

import typer

from ridehail_cli import console, flags
from ridehail_cli.evaluate import fleet_size
from ridehail_cli.flags import days_of, hours_of, listed, option

COLUMNS = {  # Each measure's heading, pattern and factor.
    "rsr": ("service\nrate", ".2%", 1),
    "adi": ("driver\nincome", ",.0f", 1),
    "seconds_per_epoch": ("ms per\nepoch", ",.2f", 1000),
}


def reproduce(
    out: Annotated[Path, option("DIR", "For the tables and pictures. It keeps finished runs too.")],
    scenario: flags.ScenarioFolder = None,
    quick: Annotated[bool, typer.Option("--quick", help="Only the first test day, and no stage=1 rows.")] = False,
    fleet: Annotated[str, option("N,N", "The table's fleets. The figure takes the middle one.")] = "5000,10000,15000",
    days: flags.Days = None,
    hours: flags.Hours = None,
    workers: flags.Workers = 1,
    cluster: flags.ClusterAddress = None,
) -> None:
    """Run the experiments of Xu et al., and set its figures beside ours. Run it again to resume."""
    from ridehail_agents.evaluation.metrics import shown
    from ridehail_agents.evaluation.paper import reproduction
    from ridehail_cli.scoreboard import print_table
    from ridehail_cli.sweep import exit_if_failed

    fleets = listed("--fleet", fleet, fleet_size, "5000,10000,15000 or --fleet auto")
    dates = days_of(days)
    span = hours_of(hours)
    with console.progress_bar():
        results, table = reproduction.reproduce(
            scenario, out=out, quick=quick, fleet=fleets, days=dates, hours=span, workers=workers, cluster=cluster
        )
    exit_if_failed(results)

    headings = (each for ours, _, _ in COLUMNS.values() for each in (ours, "paper"))
    screen = console.table("agent", "fleet", *headings, padding=(0, 0, 0, 1), pad_edge=False, show_edge=False)
    for _, rows in table.groupby("fleet", sort=False):
        for row in rows.to_dict("records"):
            figures = [
                shown(row[whose + measure] * factor, pattern)
                for measure, (_, pattern, factor) in COLUMNS.items()
                for whose in ("", "paper_")
            ]
            screen.add_row(row["agent"], f"{row['fleet']:,}", *figures)
        screen.add_section()
    dates = sorted(set(results.runs["day"]))
    when = dates[0] if len(dates) == 1 else f"mean of {len(dates)} days, {dates[0]} to {dates[-1]}"
    console.out.print(f"{results.scenario.label}, {results.coverage}\n{when}", soft_wrap=True)
    print_table(screen)
    if len(dates) > 1:
        console.out.print("A service rate is the mean of the days' rates.")
    console.out.print("The paper's figures are for New York's real trips of 22 to 28 February 2016.")
    console.out.print(f"Wrote {', '.join(reproduction.FILES)} in {out}", soft_wrap=True)
