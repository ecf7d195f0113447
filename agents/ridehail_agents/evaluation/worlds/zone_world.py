"""The paper's world, in which the optimum is the yardstick."""

from collections.abc import Container, Mapping
from typing import Any, ClassVar

from ridehail_agents.evaluation import cautions
from ridehail_agents.evaluation.bound import upper_bound
from ridehail_agents.evaluation.metrics import Run, ratio
from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_agents.evaluation.worlds.world import Headings, JobFleet, Score, World
from ridehail_agents.evaluation.worlds.zone_metrics import ZoneWarmUp, measure
from ridehail_agents.nfba import NFBAAgent
from ridehail_env import RideHailEnv, Rules, Scenario
from ridehail_env.fleet import Fleet, starting_fleet
from ridehail_env.plumbing.arrays import IntArray


class ZoneWorld(World):
    """Counts of vehicles in zones. With patience the yardstick is an upper bound on the optimum."""

    name = Rules.world
    default_agents = ("gd", "mnfba", "shadow", "nfba")
    without_history = ("gd", "nfba")
    yardstick = AgentSpec("nfba", NFBAAgent)
    foreign_keys = frozenset(
        {"now", "pickup", "dropoff", "released", "direct", "pickup_by", "dropoff_by", "km", "place", "ready", "load"}
        | {"stops", "target", "stop_place", "stop_time", "stop_deadline", "stop_kind"}
    )
    elsewhere = "dispatches single vehicles. Run it with --streets, or streets=True."
    figures: ClassVar[Headings] = {
        "served": ("served", ",.0f"),
        "adi": ("driver income", ",.0f"),
        "income_std": ("income, s.d. between drivers", ",.1f"),
        "income_gini": ("income, Gini", ".3f"),
        "empty_km": ("empty km", ",.0f"),
        "utilisation": ("utilisation", ".1%"),
        "mean_wait_minutes": ("mean wait, min", ".2f"),
    }
    figures_note = "The wait runs until dispatch, so it is 0 without patience."
    warm_up = ZoneWarmUp

    def environment(self, scenario: Scenario, fleet: JobFleet, test_days: list[str]) -> RideHailEnv:
        return RideHailEnv(
            scenario, fleet, split="test", test_days=test_days, placement=self.placement, rules=self.rules
        )

    def vehicles(self, history: Scenario, test: Scenario, fleet: Fleet) -> IntArray:
        return starting_fleet(history, fleet, self.placement, test)

    def cautions(self, test: Scenario, vehicles: IntArray, *, auto: bool) -> list[str]:
        return cautions.fleet_size(test, vehicles, self.rules, auto=auto)

    def measure(self, day: Any, *, trips: bool, stops: bool, requests: bool = False) -> Run:
        return measure(day, trips=trips)

    @property
    def score(self) -> Score:
        if self.rules.patience:
            note = (
                "The bound is an upper limit on what any dispatcher could earn, even knowing the day. "
                "With patience the optimum itself is not known, and may lie below it."
            )
            return Score("share_of_bound", "share of the bound", note=note)
        income = self.rules.objective == "income"
        what = "income before pickup cost" if income else "requests"
        verb = "earn" if income else "serve"
        note = f"The optimum is the most {what} that the same fleet could {verb}, knowing the whole day in advance."
        return Score("share_of_optimum", "share of the optimum", note=note)

    def compared(self, reward: float, yardstick: float) -> dict[str, float]:
        return {"share_of_optimum": float("nan"), self.score.column: ratio(reward, yardstick)}

    def columns(self, daily: str) -> Headings:
        columns = {
            self.score.column: (f"share of\n{'bound' if self.rules.patience else 'optimum'}{daily}", ".2%"),
            "adi": ("driver\nincome", ",.0f"),
        }
        if self.rules.reposition:
            columns |= {"empty_km": ("empty\nkm", ",.0f"), "utilisation": ("utili-\nsation", ".1%")}
        if self.rules.patience:
            columns["mean_wait_minutes"] = ("mean wait\n(min)", ".2f")
        return columns

    def coverage(self, scenario: Scenario, swept: Container[str] = ()) -> str:
        share = scenario.same_zone_share
        dropped = "" if share is None else f"; {share:.1%} of trips dropped as same-zone"
        return f"{scenario.city.zones:,} zones, {scenario.zones_in_use:,} in use{dropped}"

    def bound(self, scenario: Scenario, day: str, vehicles: IntArray, warm_up: int = 0) -> float | None:
        return upper_bound(scenario, day, vehicles, self.rules, warm_up) if self.rules.patience else None

    def is_yardstick(self, spec: AgentSpec) -> bool:
        return super().is_yardstick(spec) and not self.rules.patience

    def _foreign_action(self, action: object) -> str:
        is_assignment = isinstance(action, Mapping) and "assign" in action
        return "returns an action that assigns single vehicles" if is_assignment else ""
