"""The least fleet that serves a target share of the requests, found by playing the test days with a few sizes."""

import copy
import inspect
import json
import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from ridehail_agents.evaluation.evaluator import Evaluation
from ridehail_agents.evaluation.fleet_search import Shares, least_fleet
from ridehail_agents.evaluation.metrics import Run, plain
from ridehail_agents.evaluation.registry import AgentLike, AgentSpec, expand
from ridehail_agents.evaluation.results import Results
from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_agents.evaluation.variants import variants_of
from ridehail_env import RideHailError, Rules, Scenario, StreetRules
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.files import PathLike, write_text
from ridehail_env.plumbing.limits import MAX_FLEET
from ridehail_env.rules import rule_keywords, street_rules
from ridehail_env.streets.fleet_size import busy_vehicles
from ridehail_env.streets.start_table import Start, count_rows

if TYPE_CHECKING:
    from ridehail_agents.evaluation.report.areas import Areas

FORMAT_VERSION = 1
PEAK = 1.5  # The first size tried is this many times the vehicles that the target's rides keep busy on average.
MOST_PER_REQUEST = 2  # No fleet is tried that has more vehicles than this for each of a day's requests.
FIGURES = ["requests", "served", "rsr", "mean_wait_minutes", "p90_wait_minutes", "share_empty_km", "earnings_per_hour"]
ASK_LESS = "Try a lower target, or a longer --max-wait and --max-delay."
LOSSES = {  # What no fleet can mend, by the figure that counts it.
    "too_large": "have a party too large for any vehicle",
    "priced_out": "are priced out",
}


@dataclass(frozen=True)
class Sizing:
    """What `size_fleet` found.

    Attributes:
        target: the share of the requests that was to be served.
        fleet: the least size tried that serves it, or None if none does.
        results: every run of every size tried, with the sizes in the order of the search.
        limit: why no larger fleet could be tried, if that ended the search.
    """

    target: float
    fleet: int | None
    results: Results
    limit: str = ""

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each size tried, in the order of the search, with means over days and seeds."""
        means = self.results.runs.groupby("fleet", sort=False)[FIGURES].mean().reset_index()
        return means.assign(meets_target=means["rsr"] >= self.target)

    @property
    def answer(self) -> str:
        """The finding, in a few sentences."""
        served = self._served
        wanted = f"{100 * self.target:g}% of the requests"
        if self.fleet is None:
            best = self._shown_fleet
            most = f"The most is {self._short_of_target(served[best])}, with {_vehicles(best)}."
            return f"No fleet that was tried serves {wanted}. {most} {self._obstacle()}"
        sentences = [f"The least fleet for {wanted} is {_vehicles(self.fleet)}: it serves {served[self.fleet]:.2%}."]
        if too_few := max((size for size in served if size < self.fleet), default=None):
            sentences.append(f"A fleet of {too_few:,} serves {self._short_of_target(served[too_few])}.")
        runs = self.results.runs[self.results.runs["fleet"] == self.fleet]
        days = runs.groupby("day")["rsr"].mean()
        if len(days) > 1:
            sentences.append(
                f"These are means of {len(days)} days. A fleet of {self.fleet:,} serves {days.min():.2%} on its worst "
                f"day, and {runs['served'].sum() / runs['requests'].sum():.2%} of all days' requests together."
            )
        return " ".join(sentences)

    def to_json(self, **more: Any) -> str:
        """The answer and the `runs`, with what they were made with. An undefined ratio is null."""
        runs = self.runs.astype(object).where(self.runs.notna(), None).to_dict("records")
        first = self.results.runs.iloc[0]
        document = {
            **self.results.description(),
            "format_version": FORMAT_VERSION,
            "target": self.target,
            "fleet": self.fleet,
            "answer": self.answer,
            "agent": first["agent"],
            "settings": first["settings"],
            "seeds": sorted(set(self.results.runs["seed"])),
            "runs": runs,
            **more,
        }
        return json.dumps(document, indent=1, default=plain) + "\n"

    def save(self, path: PathLike, **more: Any) -> None:
        """Write `to_json` to a file."""
        write_text(path, self.to_json(**more))

    def report(self, path: PathLike, command: str = "", areas: "PathLike | Areas | None" = None) -> None:
        """Write an HTML report, as `Results.report` does. Its hours and maps are those of the fleet that was found."""
        from ridehail_agents.evaluation.report import report_html  # It loads Matplotlib, which is slow.
        from ridehail_agents.evaluation.report.street_page import Answer

        answer = Answer(self.answer, self.target, self._shown_fleet)
        write_text(path, report_html(self.results, command, areas, answer=answer))

    @property
    def _served(self) -> Shares:
        return dict(zip(self.runs["fleet"].tolist(), self.runs["rsr"].tolist(), strict=True))

    @property
    def _shown_fleet(self) -> int:
        """The fleet that was found, or else the one that served most."""
        served = self._served
        return self.fleet or max(sorted(served), key=served.__getitem__)

    def _short_of_target(self, share: float) -> str:
        """A share below the target, with enough digits to show that it is."""
        digits = 2
        while digits < 8 and round(100 * share, digits) >= 100 * self.target:
            digits += 1
        return f"{share:.{digits}%}"

    def _obstacle(self) -> str:
        """Why the target is out of reach, and what to change."""
        runs = self.results.runs[self.results.runs["fleet"] == self._shown_fleet]
        shares = {figure: (runs[figure] / runs["requests"]).mean() for figure in LOSSES if figure in runs}
        if sum(shares.values()) > 1 - self.target:
            causes = " and ".join(f"{share:.1%} {LOSSES[figure]}" for figure, share in shares.items() if share)
            return f"Of the requests, {causes}. Lower the target, or change those rules."
        if self.limit:
            return self.limit
        if "gave_up" in runs and runs["gave_up"].sum() > runs["lost"].sum():
            return "More vehicles add little, since riders give up first. Lower the target, or raise --give-up."
        return f"More vehicles add little. {ASK_LESS}"


@rule_keywords(StreetRules)
def size_fleet(
    scenario: Scenario | PathLike | None = None,
    target: float = 0.95,
    agent: AgentLike = "batch",
    *,
    days: str | Iterable[str] | None = None,
    seeds: int | Iterable[int] = 0,
    settings: Mapping[str, Any] | None = None,
    hours: tuple[float, float] | None = None,
    warm_up: float | None = None,
    demand: float = 1,
    start: Start | None = None,
    rules: Rules | None = None,
    requests: bool = True,
    workers: int = 1,
    **rule_changes: Any,
) -> Sizing:
    """Find, to within 1%, the least fleet of single vehicles with which `agent` serves `target` of the requests.

    The share served is the mean over the test days and seeds. Idle vehicles move unless `reposition=False` is passed,
    and an agent that has the setting `moves` uses "needed" unless `settings` say otherwise. With `start` or
    `vehicles`, a fleet is the first rows of that table.

    The other arguments are those of `Evaluation` and its `run`, with one value each. `requests=False` saves memory,
    and leaves the waits by hour and place out of the report.
    """
    if isinstance(target, bool) or not isinstance(target, numbers.Real) or not 0 < target <= 1:
        raise RideHailError(f"The target is a share above 0 and at most 1, like 0.95 for 95%, not {target!r}.")
    if rule_changes.get("reposition") is None:
        rule_changes["reposition"] = True
    variant, *others = variants_of(demand, rules, rule_changes, streets=True)
    if others:
        raise RideHailError("A fleet is sized for one demand and one value of each rule. Size each case by itself.")
    chosen_rules = street_rules(variant.rules, {})
    city = open_scenario(scenario, streets=True)
    options: dict[str, Any] = {
        "days": days if isinstance(days, str) or not isinstance(days, Iterable) else list(days),
        "seeds": list(seeds) if isinstance(seeds, Iterable) else seeds,
        "hours": hours,
        "warm_up": warm_up,
        "demand": variant.demand,
        "start": start,
        "rules": chosen_rules,
        "requests": requests,
    }
    test = open_scenario(city, hours).split(options["days"])[1]
    if not any(map(len, test.days.values())):
        raise RideHailError("The test days have no requests to size a fleet for. Choose other days or hours.")
    most, limit = _largest_fleet(test, variant.demand, start, chosen_rules)
    first_guess = PEAK * target * variant.demand * busy_vehicles(test, chosen_rules) / chosen_rules.seats**0.25

    trials = _Trials(city, _one_agent(agent, settings), options, workers)
    fleet = least_fleet(trials.share_served, float(target), math.ceil(first_guess), most)
    results = trials.results(fleet)
    for message in results.warnings:
        warnings.warn(message, stacklevel=2)
    return Sizing(float(target), fleet, results, limit if results.runs["fleet"].max() == most else "")


class _Trials:
    """Evaluates one size after another, and keeps the runs."""

    def __init__(self, scenario: Scenario, agent: AgentSpec, options: dict[str, Any], workers: int) -> None:
        self._scenario = scenario
        self._agent = agent
        self._options = options
        self._workers = workers
        self._runners: dict[int, Runner] = {}
        self._finished: list[tuple[Job, Run]] = []

    def share_served(self, size: int) -> float:
        """The mean over days and seeds."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # The runner keeps them.
            evaluation = Evaluation(self._scenario, self._agent, fleet=size, optimum=False, **self._options)
        evaluation.warns_of_fleets = False  # The target says what is too large or too small.
        results = evaluation.run(workers=self._workers)
        for job, failure in results.failures:
            raise RideHailError(f"The run of {job} failed, so no size can be given: {failure.error}")
        self._runners[size] = copy.copy(evaluation.runner)  # A copy drops the env and the fitted agent.
        self._finished += results.finished
        share = float(results.runs["rsr"].mean())
        if math.isnan(share):
            raise RideHailError("No request is counted on the test days. Choose other days, hours or demand.")
        return share

    def results(self, fleet: int | None) -> Results:
        """All runs so far, with the warnings that hold for this fleet, or without one for the smallest tried."""
        return Results(self._runners[fleet or min(self._runners)], self._finished)


def _one_agent(agent: AgentLike, settings: Mapping[str, Any] | None) -> AgentSpec:
    spec, *others = expand([agent], settings)
    if others:
        raise RideHailError("A fleet is sized for one value of each setting. Size each case by itself.")
    moves = inspect.signature(spec.factory).parameters.get("moves")
    if moves is not None and moves.default == "sample":
        return replace(spec, settings={"moves": "needed", **spec.settings})
    return spec


def _largest_fleet(test: Scenario, demand: float, start: Start | None, rules: StreetRules) -> tuple[int, str]:
    """The largest size to try, and what to say if even that is too small."""
    no_more_rows = "The table of {} has no more rows. Add rows to try larger fleets."
    if rules.vehicles is not None:
        return len(rules.vehicles), no_more_rows.format("--vehicles")
    if start is not None:
        return count_rows(start), no_more_rows.format("--start")
    requests = math.ceil(demand * max(map(len, test.days.values())))
    return min(MOST_PER_REQUEST * requests, MAX_FLEET), f"A larger fleet would be out of all proportion. {ASK_LESS}"


def _vehicles(count: int) -> str:
    return "1 vehicle" if count == 1 else f"{count:,} vehicles"
