"""The runs, arranged as the paper's table and panels."""

import pandas as pd
from rich import box
from rich.table import Table

from ridehail_agents import AgentSpec
from ridehail_agents.forecasting import forecast_errors
from ridehail_agents.forecasting.forecaster import build_forecaster
from ridehail_cli.reproduce import paper
from ridehail_cli.reproduce.experiments import LOOKAHEADS, SAMPLES, TWO_STAGE, Experiments
from ridehail_cli.scoreboard import labels, shown


def table_3(experiments: Experiments, runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each fleet and agent: means over the days, each beside the paper's figure if it has one."""
    rows = []
    for fleet in experiments.fleets:
        for agent in experiments.table_agents:
            ours, theirs = _of(runs, agent, fleet), paper.reported(agent.name, fleet)
            row = {"fleet": fleet, "agent": agent.label}
            for measure in paper.MEASURES:
                row |= {measure: ours[measure].mean(), f"paper_{measure}": theirs.get(measure, float("nan"))}
            rows.append(row | {"share_of_optimum": ours["share_of_optimum"].mean()})
    return pd.DataFrame(rows)


def figure_8(experiments: Experiments, runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each point of each panel. `paper` is Table III's mean over the days, where it has that setting."""
    fleet, rows = experiments.figure_fleet, []

    def add(panel: str, measure: str, name: str, settings: dict[str, int], days: int | None = None) -> None:
        agent = experiments.spec(name, **settings)
        theirs = None if agent.settings else paper.reported(name, fleet).get(measure)
        for run in _of(runs, agent, fleet).sort_values("day").to_dict("records")[:days]:
            where = {"panel": panel, "fleet": fleet, "agent": name, "day": run["day"]}
            sizes = {key: settings.get(key) for key in ("samples", "lookahead")}
            rows.append(where | sizes | {"measure": measure, "value": run[measure], "paper": theirs})

    for panel, measure in [("a", "rsr"), ("b", "adi")]:
        for name in experiments.online:
            add(panel, measure, name, {})
    for by_day, timed, sweep in [("c", "e", SAMPLES), ("d", "f", LOOKAHEADS)]:
        for settings in sweep:
            add(by_day, "rsr", "mnfba", settings)
            for name in ("mnfba", "olstm"):
                add(timed, "seconds_per_epoch", name, settings, days=1)
    points = pd.DataFrame(rows).astype({"samples": "Int64", "lookahead": "Int64", "paper": float})
    return points.sort_values("panel", kind="stable")


def forecasts(experiments: Experiments) -> pd.DataFrame:
    """Each forecaster's error on the test days. This also fits and caches them, once for all workers."""
    history, test = experiments.scenario.split(experiments.days)
    names = ["last-value", "slot-mean", *(TWO_STAGE[name] for name in experiments.online if name in TWO_STAGE)]
    rows = [
        {"forecaster": name, "stage": stage, **forecast_errors(build_forecaster(name, history, stage), test, stage)}
        for stage in experiments.stages
        for name in names
    ]
    return pd.DataFrame(rows)


def on_screen(table: pd.DataFrame) -> Table:
    """`table_3` for the terminal."""
    columns = {
        "rsr": ("service\nrate", ".2%", 1),
        "adi": ("driver\nincome", ",.0f", 1),
        "seconds_per_epoch": ("ms per\nepoch", ",.2f", 1000),
    }
    screen = Table(box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1), pad_edge=False, show_edge=False)
    screen.add_column("agent", no_wrap=True)
    for heading in ["fleet", *(each for ours, _, _ in columns.values() for each in (ours, "paper"))]:
        screen.add_column(heading, justify="right", no_wrap=True)
    for _, rows in table.groupby("fleet", sort=False):
        for row in rows.to_dict("records"):
            figures = [
                shown(row[whose + measure] * factor, pattern)
                for measure, (_, pattern, factor) in columns.items()
                for whose in ("", "paper_")
            ]
            screen.add_row(row["agent"], f"{row['fleet']:,}", *figures)
        screen.add_section()
    return screen


def _of(runs: pd.DataFrame, agent: AgentSpec, fleet: int) -> pd.DataFrame:
    return runs[(runs["fleet"] == fleet) & (pd.Series(labels(runs), runs.index) == agent.label)]
