"""Filling the report's templates."""

from collections import Counter
from typing import Any

import jinja2

from ridehail_agents.evaluation.metrics import shown
from ridehail_agents.evaluation.report import charts
from ridehail_agents.evaluation.report.areas import Areas, read_areas
from ridehail_agents.evaluation.report.street_page import Answer, street_findings
from ridehail_agents.evaluation.report.zone_page import zone_findings
from ridehail_agents.evaluation.tables import RunTables
from ridehail_env import RideHailError, StreetRules
from ridehail_env.plumbing.files import PathLike


def report_html(
    results: RunTables, command: str, areas: PathLike | Areas | None = None, *, answer: Answer | None = None
) -> str:
    """The report on results that hold at least one run, made by `command`.

    On streets, it tells service and waits in each of the `areas`, and opens with the `answer` of a search for a fleet.
    """
    on_streets = isinstance(results.rules, StreetRules)
    if areas is not None and not on_streets:
        raise RideHailError("Service and waits by area are those of single vehicles. Add --streets, or streets=True.")
    if areas is not None and not results.has_requests:
        raise RideHailError("A report by area needs the fate of each request. Evaluate with requests=True.")
    description = results.description()
    scenario = results.scenario.between(*description["scenario"]["hours"])  # without the warm-up
    if on_streets:
        findings = street_findings(results, scenario, None if areas is None else read_areas(areas), answer)
    else:
        findings = zone_findings(results, scenario)

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"shown": shown, "line": charts.line_of}
    return templates.get_template("streets.html" if on_streets else "zones.html").render(
        description=description,
        variants=[_variant(label, part) for label, part in results.by_variant()],
        sources=results.world.sources(results.scenario),
        command=command,
        runs=len(results.runs),
        labels=list(dict.fromkeys(results.labels)),
        seeds=sorted(set(results.runs["seed"].tolist())),
        epoch_minutes=scenario.city.epoch_seconds / 60,
        failures=Counter((job.label, failure.error) for job, failure in results.failures),
        **findings,
    )


def _variant(label: str, part: RunTables) -> dict[str, Any]:
    """What one combination of the swept values was played with."""
    # A table of vehicles or chargers is stored whole, so it is shown by its own short label.
    rules = {
        name: getattr(part.rules, name, value) if isinstance(value, dict) else value
        for name, value in part.world.described().items()
    }
    return {
        "label": label,
        "requests": part.runs["requests"].mean(),
        "coverage": part.coverage,
        "rules": ", ".join(f"{name}={value}" for name, value in rules.items()),
    }
