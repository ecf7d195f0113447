"""Results as a table in the terminal."""

from rich import box
from rich.measure import Measurement
from rich.table import Table

from ridehail_agents import Results
from ridehail_agents.evaluation.metrics import shown
from ridehail_agents.evaluation.variants import key_text
from ridehail_agents.evaluation.worlds.street_metrics import has_model
from ridehail_cli.console import out
from ridehail_env import Rules, StreetRules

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
    """A row for each agent, fleet and variant, with means over days and seeds. Lines above and below explain it."""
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
    if "demand" in results.swept:
        by_demand = runs.groupby("demand", sort=False)["requests"].mean()
        counts = ", ".join(f"{count:,.0f} at demand {key_text(factor)}" for factor, count in by_demand.items())
        requests = f"requests a day: {counts}"
        when += ","
    else:
        requests = f"{runs['requests'].mean():,.0f} requests a day"
        when += ":"
    return [
        f"{results.scenario.label}, {results.coverage}",
        *results.world.sources(results.scenario),
        f"{when} {requests}",
    ]


def _table(results: Results) -> Table:
    runs = results.runs
    daily = ",\nmean of\ndays" if runs["day"].nunique() > 1 else ""
    columns = {"served": ("served", ",.0f"), "rsr": (f"service\nrate{daily}", ".2%")}
    parts = [part for _, part in results.by_variant()]
    for part in parts:
        columns |= part.world.columns(daily)
    if "share_of_hindsight" in runs:
        columns["share_of_hindsight"] = (f"share of\nhindsight{daily}", ".2%")
    if "bound" in runs:
        columns["bound"] = ("upper\nbound", ",.0f")
    columns["ms"] = ("ms per\nepoch", ",.3f")

    labels = [label for part in parts for label in part.labels]  # The runs are in order of variant.
    runs = runs.assign(label=labels, ms=runs["seconds_per_epoch"] * 1000)
    keys = [*results.swept, "fleet", "label", "sees_day_ahead"]
    means = runs.reindex(columns=[*keys, *columns]).groupby(keys, sort=False).mean().reset_index()

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("agent", no_wrap=True)
    swept = [name.replace("_", "\n") for name in results.swept]
    for heading in [*swept, "fleet", *(heading for heading, _ in columns.values())]:
        table.add_column(heading, justify="right", no_wrap=True)
    for row in means.to_dict("records"):
        figures = [shown(row[name], pattern) for name, (_, pattern) in columns.items()]
        variant = [key_text(row[name]) for name in results.swept]
        table.add_row(marked(row["label"], row["sees_day_ahead"]), *variant, f"{row['fleet']:,}", *figures)
    return table


def _has_reward_model(rules: Rules) -> bool:
    return isinstance(rules, StreetRules) and has_model(rules, "reward")


def _footnotes(results: Results) -> list[str]:
    lines = [f"Note: {note}" for note in results.notes]
    if results.blind_start:
        where = "places" if results.rules.world == "streets" else "zones"
        lines.append(f"With no history, the fleet starts evenly spread over the {where} where trips start.")
    if results.failures:
        lines.append("Failed runs are missing from the means, so rows may cover different days.")
    for_income = [
        part
        for _, part in results.by_variant()
        if part.rules.objective == "income" and not _has_reward_model(part.rules)
    ]
    if for_income:
        where = "where that is" if "objective" in results.swept else "which is"
        lines.append(f"The {for_income[0].world.score.name} compares income before pickup cost, {where} the objective.")
    if any(_has_reward_model(part.rules) for _, part in results.by_variant()):
        lines.append(f"Where a model gives the reward, the {results.world.score.name} compares that.")
    if "share_of_hindsight" in results.runs:
        lines.append(
            "Hindsight is the best plan that was found knowing the day. It is no proof: a better one may exist."
        )
    fitting = results.runs["fit_seconds"].sum()
    compiling = results.runs["compile_seconds"].sum()
    lines.append(f"Not counted in the times: {fitting:.1f} s of fitting and {compiling:.1f} s of compiling.")
    return lines
