"""The runs, arranged as the paper's table and panels."""

import pandas as pd

from ridehail_agents import AgentSpec, Results
from ridehail_agents.evaluation.paper import published
from ridehail_agents.evaluation.paper.experiments import LOOKAHEADS, SAMPLES, TWO_STAGE, Experiments
from ridehail_agents.forecasting import forecast_errors
from ridehail_agents.forecasting.forecaster import build_forecaster


def table_3(experiments: Experiments, results: Results) -> pd.DataFrame:
    """A row for each fleet and agent: means over the days, each beside the paper's figure if it has one."""
    rows = []
    for fleet in experiments.fleets:
        for agent in experiments.table_agents:
            ours = _runs_of(results, agent, fleet)
            theirs = published.reported(agent.name, fleet)
            row = {"fleet": fleet, "agent": agent.label}
            for measure in published.MEASURES:
                row |= {measure: ours[measure].mean(), f"paper_{measure}": theirs.get(measure, float("nan"))}
            rows.append(row | {"share_of_optimum": ours["share_of_optimum"].mean()})
    return pd.DataFrame(rows)


def figure_8(experiments: Experiments, results: Results) -> pd.DataFrame:
    """A row for each point of each panel. `paper` is Table III's mean over the days, where it has that setting."""
    fleet = experiments.figure_fleet
    rows = []

    def add(panel: str, measure: str, name: str, settings: dict[str, int], days: int | None = None) -> None:
        agent = experiments.spec(name, **settings)
        theirs = None if agent.settings else published.reported(name, fleet).get(measure)
        for run in _runs_of(results, agent, fleet).sort_values("day").to_dict("records")[:days]:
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


def _runs_of(results: Results, agent: AgentSpec, fleet: int) -> pd.DataFrame:
    runs = results.runs
    return runs[(runs["fleet"] == fleet) & (pd.Series(results.labels, runs.index) == agent.label)]
