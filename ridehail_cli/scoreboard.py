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


def marked(label: str, sees_day_ahead: bool) -> str:
    """An agent's name in a table, which says so if it knows the day that it plays."""
    return f"{label} (sees the day ahead)" if sees_day_ahead else label


def print_results(results: Results) -> None:
    """A row for each agent and fleet, with means over days and seeds. Lines above and below explain it."""
    for line in _heading(results):
        out.print(line, soft_wrap=True)
    print_table(_table(results))
    for line in _footnotes(results):
        out.print(line, soft_wrap=True)


def _heading(results: Results) -> list[str]:
    runs = results.runs
    days = sorted(set(runs["day"]))
    when = days[0] if len(days) == 1 else f"mean of {len(days)} days, {days[0]} to {days[-1]}"
    seeds = runs["seed"].nunique()
    if seeds > 1:
        when += f", {seeds} seeds"
    return [
        f"{results.scenario.label}, {results.coverage}",
        *results.world.sources(results.scenario),
        f"{when}: {runs['requests'].mean():,.0f} requests a day",
    ]


def _table(results: Results) -> Table:
    runs = results.runs
    daily = ",\nmean of\ndays" if runs["day"].nunique() > 1 else ""
    columns = {
        "served": ("served", ",.0f"),
        "rsr": (f"service\nrate{daily}", ".2%"),
        **results.world.columns(daily),
        "ms": ("ms per\nepoch", ",.3f"),
    }
    runs = runs.assign(label=results.labels, ms=runs["seconds_per_epoch"] * 1000)
    means = runs.groupby(["fleet", "label", "sees_day_ahead"], sort=False)[list(columns)].mean().reset_index()

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("agent", no_wrap=True)
    for heading in ["fleet", *(heading for heading, _ in columns.values())]:
        table.add_column(heading, justify="right", no_wrap=True)
    for row in means.to_dict("records"):
        figures = [shown(row[name], pattern) for name, (_, pattern) in columns.items()]
        table.add_row(marked(row["label"], row["sees_day_ahead"]), f"{row['fleet']:,}", *figures)
    return table


def _footnotes(results: Results) -> list[str]:
    lines = [f"Note: {note}" for note in results.notes]
    if results.blind_start:
        where = "places" if results.rules.world == "streets" else "zones"
        lines.append(f"With no history, the fleet starts evenly spread over the {where} where trips start.")
    if results.failures:
        lines.append("Failed runs are missing from the means, so rows may cover different days.")
    if results.rules.objective == "income":
        lines.append(f"The {results.world.score.name} compares income before pickup cost, which is the objective.")
    fitting = results.runs["fit_seconds"].sum()
    compiling = results.runs["compile_seconds"].sum()
    lines.append(f"Not counted in the times: {fitting:.1f} s of fitting and {compiling:.1f} s of compiling.")
    return lines
