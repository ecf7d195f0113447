"""Results as a table in the terminal."""

from rich import box
from rich.measure import Measurement
from rich.table import Table

from ridehail_agents import Results
from ridehail_agents.evaluation.metrics import shown
from ridehail_cli.console import out

WIDTH = 100  # columns, beyond which a table is set closer


def print_table(table: Table) -> None:
    """Print a table whole, also where it is wider than the terminal."""
    unlimited = out.options.update_width(10_000)
    if Measurement.get(out, unlimited, table).maximum > WIDTH:
        table.padding = (0, 0, 0, 1)
    table.width = Measurement.get(out, unlimited, table).maximum
    out.print(table, crop=False)


def print_results(results: Results) -> None:
    """A row for each agent and fleet, with means over days and seeds."""
    runs, rules = results.runs, results.rules
    days, seeds = sorted(set(runs["day"])), runs["seed"].nunique()
    daily = ",\nmean of\ndays" * (len(days) > 1)
    columns = {
        "served": ("served", ",.0f"),
        "rsr": (f"service\nrate{daily}", ".2%"),
        **results.world.columns(daily),
        "ms": ("ms per\nepoch", ",.3f"),
    }
    runs = runs.assign(label=results.labels, ms=runs["seconds_per_epoch"] * 1000)
    means = runs.groupby(["fleet", "label"], sort=False)[list(columns)].mean().reset_index()

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("agent", no_wrap=True)
    for heading in ["fleet", *(heading for heading, _ in columns.values())]:
        table.add_column(heading, justify="right", no_wrap=True)
    for row in means.to_dict("records"):
        figures = [shown(row[name], pattern) for name, (_, pattern) in columns.items()]
        table.add_row(row["label"], f"{row['fleet']:,}", *figures)

    when = days[0] if len(days) == 1 else f"mean of {len(days)} days, {days[0]} to {days[-1]}"
    out.print(f"{results.scenario.label}, {results.coverage}", soft_wrap=True)
    out.print(
        f"{when}{f', {seeds} seeds' * (seeds > 1)}: {runs['requests'].mean():,.0f} requests a day", soft_wrap=True
    )
    print_table(table)
    if results.blind_start:
        out.print("With no history, the fleet starts evenly spread over the zones where trips start.", soft_wrap=True)
    if results.failures:
        out.print("Failed runs are missing from the means, so rows may cover different days.")
    if rules.objective == "income":
        out.print(f"The {results.world.score.name} compares income before pickup cost, which is the objective.")
    fitting, compiling = runs["fit_seconds"].sum(), runs["compile_seconds"].sum()
    out.print(f"Not counted in the times: {fitting:.1f} s of fitting and {compiling:.1f} s of compiling.")
