"""The world of single vehicles. No optimum is known in it, so `batch` is the yardstick."""

import inspect
import os
from collections.abc import Container, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ridehail_agents.common.protocol import Agent
from ridehail_agents.evaluation import cautions
from ridehail_agents.evaluation.metrics import Run, ratio
from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_agents.evaluation.user_code import digest, search_working_folder
from ridehail_agents.evaluation.worlds.street_metrics import StreetWarmUp, has_model, measure_streets, possible_endings
from ridehail_agents.evaluation.worlds.street_words import rules_in_words
from ridehail_agents.evaluation.worlds.world import Headings, JobFleet, Score, World
from ridehail_agents.streets.batch import BatchAgent
from ridehail_env import Requests, RideHailStreetsEnv, Rules, Scenario, StreetRules
from ridehail_env.day_env import DayEnv
from ridehail_env.fleet import Fleet, starting_fleet
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.streets.models import model_classes
from ridehail_env.streets.rule_checks import scenario_warnings
from ridehail_env.streets.starts import Start, starting_points


class StreetWorld(World):
    """Single vehicles, which begin at the first rows of `start` if that is given."""

    name = StreetRules.world
    default_agents = ("nearest", "batch", "priced")
    without_history = ("nearest", "batch")
    yardstick = AgentSpec("batch", BatchAgent)
    foreign_keys = frozenset({"idle", "arriving", "duration"})
    elsewhere = "plays the zone world only. Run it without --streets, or streets=True."
    figures: ClassVar[Headings] = {
        "served": ("served", ",.0f"),
        "km_served": ("km served", ",.0f"),
        "mean_wait_minutes": ("mean wait, min", ".2f"),
        "mean_delay_minutes": ("mean delay, min", ".2f"),
        "share_pooled": ("rides pooled", ".1%"),
        "share_empty_km": ("km driven empty", ".1%"),
        "utilisation": ("utilisation", ".1%"),
        "adi": ("driver income", ",.0f"),
        "income_gini": ("income, Gini", ".3f"),
    }
    figures_note = (
        "The wait runs until the pickup. The delay is how much later a rider arrives than by a direct ride begun at "
        "once. Km served are those of the direct rides."
    )
    warm_up = StreetWarmUp
    rules: StreetRules

    def __init__(self, rules: StreetRules, placement: str = "demand", start: Start | None = None) -> None:
        super().__init__(rules, placement)
        self._start = start
        self._start_name = os.fspath(start) if isinstance(start, str | os.PathLike) else "given"
        self._home = os.getcwd()  # An agent's module may change the working folder before the file is read.

    def environment(self, scenario: Scenario, fleet: JobFleet, test_days: list[str]) -> RideHailStreetsEnv:
        return RideHailStreetsEnv(
            scenario,
            fleet,
            split="test",
            test_days=test_days,
            placement=self.placement,
            start=self._start,
            rules=self.rules,
        )

    def vehicles(self, history: Scenario, test: Scenario, fleet: Fleet) -> IntArray:
        if isinstance(fleet, str):
            fleet = len(starting_points(history, test, fleet, self.placement, None, self.rules))
        return starting_fleet(history, fleet, self.placement, test)

    def place(self, history: Scenario, test: Scenario, fleets: Sequence[JobFleet]) -> None:
        for model in self.rules.model:
            if isinstance(model, str):  # A stored run depends on all the files that its model loads.
                search_working_folder(model.rpartition(":")[0])
        model_classes(self.rules)  # This refuses a model that cannot be imported.
        if self._start is not None:
            self._read_start(self._start, history, test, fleets)
        for fleet in fleets:  # This warns of a poor start now, so that the warning is kept with the results.
            starting_points(history, test, fleet, self.placement, self._start, self.rules)

    def _read_start(self, start: Start, history: Scenario, test: Scenario, fleets: Sequence[JobFleet]) -> None:
        if isinstance(start, str | os.PathLike) and os.getcwd() != self._home:
            start = os.path.join(self._home, start)
        # Every fleet takes the first rows, so those of the largest are enough.
        # A fleet given by zone counts as the largest, so that `starting_points` refuses it.
        largest = max(fleets, key=lambda fleet: fleet if isinstance(fleet, int) else np.inf)
        self._start = starting_points(history, test, largest, self.placement, start, self.rules)

    def usual_fleet(self, otherwise: Any) -> Any:
        return otherwise if self.rules.vehicles is None else len(self.rules.vehicles)

    @property
    def by_demand(self) -> bool:
        return super().by_demand and self._start is None and self.rules.vehicles is None

    @property
    def models(self) -> tuple[object, ...]:
        return self.rules.model

    def start_key(self, env: Any) -> object:
        return digest(env.starts.tobytes())

    def described(self) -> dict[str, Any]:
        start = {} if self._start is None else {"start": self._start_name}
        return {"streets": True, **super().described(), **start}

    def cautions(self, test: Scenario, vehicles: IntArray, *, auto: bool) -> list[str]:
        of_rules = self.rules.warnings() + scenario_warnings(self.rules, test)
        return of_rules + cautions.on_streets(test, int(vehicles.sum()), self.rules, auto=auto)

    def cautions_after(self, runs: pd.DataFrame, automatic: Container[int]) -> list[str]:
        figures = runs.reindex(columns=["fleet", "label", "rsr", "utilisation", "requests", *cautions.MENDS])
        means = figures.groupby(["fleet", "label"], sort=False).mean().reset_index()
        best_agents = means.dropna(subset="rsr").sort_values("rsr", kind="stable").groupby("fleet").tail(1)
        found = []
        for best in best_agents.sort_values("fleet").to_dict("records"):
            vehicles = best["fleet"]
            endings = {ending: ratio(best[ending], best["requests"]) for ending in cautions.MENDS}
            found += cautions.played_on_streets(
                vehicles, best["rsr"], best["utilisation"], auto=vehicles in automatic, endings=endings
            )
        return found

    def measure(self, day: Any, *, trips: bool, stops: bool, requests: bool = False) -> Run:
        return measure_streets(day, trips=trips, stops=stops, requests=requests)

    @property
    def score(self) -> Score:
        what = "income before pickup cost" if self.rules.objective == "income" else "requests served"
        if has_model(self.rules, "reward"):
            what = "the reward that the model gives"
        note = (
            f"No optimum is known for single vehicles. The gain is in {what}, over batch with the same fleet and day: "
            "in each epoch it assigns the most requests, and then adds the least driving."
        )
        if self.rules.reposition:
            note += " It has its default settings, so it moves idle vehicles toward a sample of past requests."
        if self.rules.surge:
            note += " It leaves every fare multiplier at 1."
        return Score("gain_over_batch", "gain over batch", "+.2%", note)

    def compared(self, reward: float, yardstick: float) -> dict[str, float]:
        return {"gain_over_batch": ratio(reward - yardstick, abs(yardstick))}

    def is_yardstick(self, spec: AgentSpec) -> bool:
        """Only `batch` with its default settings is, so that a run's gain does not depend on what else is played."""
        defaults = inspect.signature(self.yardstick.factory).parameters
        return super().is_yardstick(spec) and all(
            name in defaults and value == defaults[name].default for name, value in spec.settings.items()
        )

    def yardstick_seed(self, seed: int) -> int:
        return seed if self.rules.reposition else 0  # Only batch's moves are drawn at random.

    def columns(self, daily: str) -> Headings:
        pooling = self.rules.most_seats > 1
        income = self.rules.objective == "income"
        columns = {
            "gain_over_batch": (f"gain\nover\nbatch{daily}", "+.2%"),
            "mean_wait_minutes": ("wait\n(min)", ".2f"),
        }
        if pooling:
            columns |= {"mean_delay_minutes": ("delay\n(min)", ".2f"), "share_pooled": ("rides\npooled", ".1%")}
        if not (pooling and income):  # With both, the table would be too wide for a terminal.
            columns["share_empty_km"] = ("km\nempty", ".1%")
        if income or not pooling:
            columns["adi"] = ("driver\nincome", ",.0f")
        if self.rules.vehicles is not None:
            columns["earnings_per_hour"] = ("income\nan hour", ",.2f")
        columns |= {status: (status.replace("_", "\n"), ",.0f") for status in possible_endings(self.rules)}
        return columns

    def coverage(self, scenario: Scenario, swept: Container[str] = ()) -> str:
        share = scenario.same_zone_share
        ways = f"on roads with {len(scenario.roads.ids):,} nodes" if scenario.roads else "in straight lines"
        dropped = f"{share:.1%} of trips dropped as same-zone" if share else ""
        return "; ".join(filter(None, [ways, rules_in_words(self.rules, swept), dropped]))

    def sources(self, scenario: Scenario) -> list[str]:
        return [scenario.travel_source, *scenario.road_notes]

    def build(self, spec: AgentSpec, env: DayEnv[Any], day: Requests | None = None) -> Agent:
        """A zone agent whose class has `adapts_to_streets = True` plays through `ZonedAgent`."""
        if day is not None or Rules.world not in spec.worlds or not getattr(spec.maker, "adapts_to_streets", False):
            return super().build(spec, env, day)
        from ridehail_agents.streets.zoned import ZonedAgent

        return ZonedAgent(env.city, env.history, env.fleet, rules=self.rules, build=spec.build)

    def _foreign_action(self, action: object) -> str:
        scores = action.get("serve") if isinstance(action, Mapping) else action
        is_scores = isinstance(scores, np.ndarray) and scores.ndim == 1 and scores.dtype.kind in "fb"
        return "gives the zone world's action, a score for each request" if is_scores else ""
