"""Making the paper's runs, and writing its tables and pictures."""

import warnings
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from ridehail_agents import Results
from ridehail_agents.common.protocol import need_history
from ridehail_agents.evaluation.paper import plots, published, tables
from ridehail_agents.evaluation.paper.experiments import ONLINE, Experiments
from ridehail_env import Scenario
from ridehail_env.fleet import auto_fleet
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.files import PathLike, check_writable, write_text

FILES = ("table3.csv", "table3.png", "figure8.csv", "figure8.png", "forecasts.csv", "runs.json")


def reproduce(
    scenario: Scenario | PathLike | None = None,
    *,
    out: PathLike,
    quick: bool = False,
    fleet: int | str | Iterable[int | str] = published.FLEETS,
    days: str | Iterable[str] | None = None,
    hours: tuple[float, float] | None = None,
    **where: Any,
) -> tuple[Results, pd.DataFrame]:
    """Write `FILES` into `out`, and return the runs and Table III. Finished runs are kept there, and not repeated.

    The arguments are the flags of `ridehail-env reproduce`; `where` is `workers` or `cluster`. If a run fails, the
    table is empty and none of `FILES` is written, because a mean over fewer days would mislead.
    """
    folder = Path(out)
    online = list(ONLINE)
    for name in FILES:
        check_writable(folder / name)
    if not find_spec("torch"):
        warnings.warn('TSONN is left out, because it needs torch. To add it: pip install ".[rl]"', stacklevel=2)
        online.remove("tsonn")
    played = open_scenario(scenario, hours)
    history, test = played.split(days)
    need_history("reproduce", history)
    asked: list[Any] = list(fleet) if isinstance(fleet, Iterable) and not isinstance(fleet, str) else [fleet]
    fleets = list(dict.fromkeys(auto_fleet(history, test) if each == "auto" else each for each in asked))
    experiments = Experiments(played, test.dates[: 1 if quick else None], fleets, online, literal=not quick)
    evaluation = experiments.evaluation()
    errors = tables.forecasts(experiments)
    results = evaluation.run(resume=folder / "runs", **where)
    if results.failures:
        return results, pd.DataFrame()
    table = tables.table_3(experiments, results)
    points = tables.figure_8(experiments, results)
    for name, rows in [("table3", table), ("figure8", points), ("forecasts", errors)]:
        write_text(folder / f"{name}.csv", rows.to_csv(index=False, lineterminator="\n"))
    write_text(folder / "runs.json", results.to_json())
    plots.draw_table(table, played.label, folder / "table3.png")
    plots.draw_figure(points, played.label, folder / "figure8.png")
    return results, table
