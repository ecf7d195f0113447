"""What the report shows of the zone world: for each fleet, the agents' ranking, their day and their maps."""

from typing import Any

import numpy as np

from ridehail_agents.evaluation.report import charts, maps, rows
from ridehail_agents.evaluation.report.standings import Standing, score_of, standings
from ridehail_agents.evaluation.tables import RunTables
from ridehail_agents.evaluation.worlds import Score
from ridehail_env import Scenario
from ridehail_env.drawing.zone_map import ZoneMap


def zone_findings(results: RunTables, scenario: Scenario) -> dict[str, Any]:
    """The values of zones.html. `scenario` has the hours that are counted."""
    parts = results.by_variant()
    scores = list(dict.fromkeys(score_of(part) for _, part in parts))
    score = scores[0] if len(scores) == 1 else Score("rsr", "service rate")  # one that all variants share
    fleets = standings(results, score)
    everyone = {standing.number: standing for ranked in fleets.values() for standing in ranked}
    zone_map = ZoneMap(scenario, maps.WIDTH, maps.HEIGHT)
    sections = []
    for number, (variant, part) in enumerate(parts, 1):
        for fleet, ranked in standings(part, score_of(part)).items():
            anchor = f"fleet-{fleet}-{number}" if variant else f"fleet-{fleet}"
            heading = {"fleet": fleet, "variant": variant, "anchor": anchor}
            sections.append(heading | _section(part, ranked, scenario, zone_map))
    return {
        "score": score,
        "score_notes": [each.note for each in scores if each.note],
        "metrics_note": results.world.figures_note,
        "everyone": [everyone[number] for number in sorted(everyone)],
        "against_fleet": charts.against_fleet(fleets, score) if len(fleets) > 1 else None,
        "sections": sections,
    }


def _section(results: RunTables, ranked: list[Standing], scenario: Scenario, zone_map: ZoneMap) -> dict[str, Any]:
    score = score_of(results)
    of_days = ", mean of days" if results.runs["day"].nunique() > 1 else ""
    return {
        "score": score,
        "ranked": ranked,
        "ranking": rows.ranking(ranked, score, of_days),
        "metrics": rows.means(ranked, results.world.figures),
        "spread": _spread(ranked, score),
        "day": charts.through_the_day(ranked, scenario),
        "time": charts.quality_against_time(ranked, score),
        "layers": maps.layers(ranked, zone_map),
    }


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
