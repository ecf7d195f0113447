"""Filling the report's template."""

from collections import Counter
from typing import Any

import jinja2
import numpy as np

from ridehail_agents.evaluation.metrics import shown
from ridehail_agents.evaluation.report import charts, maps, rows
from ridehail_agents.evaluation.report.standings import Standing, score_of, standings
from ridehail_agents.evaluation.tables import RunTables
from ridehail_agents.evaluation.worlds import Score
from ridehail_env.drawing.zone_map import ZoneMap


def report_html(results: RunTables, command: str) -> str:
    """The report on results that hold at least one run, made by `command`."""
    score = score_of(results)
    description = results.description()
    scenario = results.scenario.between(*description["scenario"]["hours"])  # without the warm-up
    fleets = standings(results, score)
    zone_map = ZoneMap(scenario, maps.WIDTH, maps.HEIGHT)
    everyone = {standing.number: standing for ranked in fleets.values() for standing in ranked}
    of_days = ", mean of days" if len(description["scenario"]["test_days"]) > 1 else ""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"shown": shown, "line": charts.line_of}
    return templates.get_template("template.html").render(
        description=description,
        coverage=results.coverage,
        command=command,
        score=score,
        metrics_note=results.world.figures_note,
        runs=len(results.runs),
        requests=results.runs["requests"].mean(),
        seeds=sorted(set(results.runs["seed"].tolist())),
        epoch_minutes=scenario.city.epoch_seconds / 60,
        everyone=[everyone[number] for number in sorted(everyone)],
        failures=Counter((job.label, failure.error) for job, failure in results.failures),
        against_fleet=charts.against_fleet(fleets, score) if len(fleets) > 1 else None,
        sections=[
            {
                "fleet": fleet,
                "ranked": ranked,
                "ranking": rows.ranking(ranked, score, of_days),
                "metrics": rows.means(ranked, results.world.figures),
                "spread": _spread(ranked, score),
                "day": charts.through_the_day(ranked, scenario),
                "time": charts.quality_against_time(ranked, score),
                "layers": maps.layers(ranked, zone_map),
            }
            for fleet, ranked in fleets.items()
        ],
    )


def _spread(ranked: list[Standing], score: Score) -> dict[str, Any] | None:
    """The ends of an axis that holds every run, and each agent's runs in percent along it."""
    scores = [standing.runs[score.column].dropna().to_numpy() for standing in ranked]
    every = np.concatenate(scores)
    if not every.size:
        return None
    low = every.min()
    high = every.max()
    places = [(own - low) / (high - low) if high > low else np.full(len(own), 0.5) for own in scores]
    return {"low": low, "high": high, "dots": [np.round(100 * own, 1).tolist() for own in places]}
