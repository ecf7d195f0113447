"""Shares of the optimum for `shadow`: with each part taken out, and on days unlike the history."""

import argparse
from dataclasses import replace

import numpy as np

from ridehail_agents import AgentSpec, MNFBAAgent, ShadowAgent, evaluate
from ridehail_agents.shadow.end_values import Outlook
from ridehail_env import Requests, Scenario, synthetic_city
from ridehail_env.opening import open_scenario


class Altered(ShadowAgent):
    """`shadow` with one part taken out."""

    def __init__(self, city, history, fleet, *, without: str) -> None:
        super().__init__(city, history, fleet)
        self._without, self._fitted, self._outlook = without, self._outlook, self

    zones = property(lambda self: self._fitted.zones)

    def _today(self, obs):
        weights, level = super()._today(obs)
        return weights, 1.0 if self._without == "level" else level

    def after(self, *when):
        values, worth, stocks = Outlook.after(self._fitted, *when)
        if self._without == "curves":
            worth = np.broadcast_to(values[0, self.zones, None], worth.shape)
        if self._without == "values":
            values, worth = 0 * values, 0 * worth
        return values, worth, stocks


PARTS = [
    "shadow",
    AgentSpec("shadow", ShadowAgent, {"weighting": "even"}),
    AgentSpec("shadow", ShadowAgent, {"lookahead": 0}),
    *(AgentSpec("without", Altered, {"without": part}) for part in ("level", "curves", "values")),
    "value-table",
    "mnfba",
]
WEIGHTINGS = [
    AgentSpec(name, factory, {"weighting": weighting})
    for name, factory in [("mnfba", MNFBAAgent), ("shadow", ShadowAgent)]
    for weighting in ("even", "likeness")
]


def show(title: str, scenario: Scenario, agents: list, fleet: list[int], days: list[str] | None) -> None:
    runs = evaluate(scenario, agents, fleet=fleet, days=days)
    runs["agent"] += [f" {settings or ''}" for settings in runs.settings]
    shares = runs.pivot_table("share_of_optimum", "agent", "fleet", sort=False)
    print(f"{scenario.label}: {title}\n{(100 * shares).round(2)}\n", flush=True)


def repeated(day: Requests, times: np.ndarray | float) -> Requests:
    """Each request `times` times in the mean, by a seeded draw."""
    return day[np.repeat(np.arange(len(day)), (times + np.random.default_rng(0).random(len(day))).astype(int))]


def planted(scenario: Scenario, dates: list[str], factor: float) -> Scenario:
    """On these days, pickups north of 40.76 degrees (above Midtown) are `factor` times as many from noon on."""
    changed = {}
    for date in dates:
        day = scenario.day(date)
        changed[date] = repeated(day, np.where((day.pickup[:, 0] > 40.76) & (day.epoch >= 144), factor, 1.0))
    return replace(scenario, days={**scenario.days, **changed})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["parts", "levels", "weighting", "planted"])
    parser.add_argument("--scenario", help="a prepared scenario; by default the built-in city")
    parser.add_argument("--fleet", default="10000")
    parser.add_argument("--days", help="test days; by default the last quarter")
    args = parser.parse_args()
    fleet, days = [int(size) for size in args.fleet.split(",")], args.days and args.days.split(",")
    if args.study == "planted":
        city, test = synthetic_city(days=22), ["2016-02-22"]
        for factor in (0.3, 2.0):
            for earlier in ([], ["2016-02-09", "2016-02-12", "2016-02-17"]):
                title = f"{factor}x uptown from noon, as on {len(earlier)} history days"
                show(title, planted(city, earlier + test, factor), WEIGHTINGS, fleet, test)
        return
    scenario = open_scenario(args.scenario)
    if args.study == "levels":
        for level in (0.5, 1.5):
            changed = {date: repeated(day, level) for date, day in scenario.split(days)[1].days.items()}
            scaled = replace(scenario, days={**scenario.days, **changed})
            show(f"{level}x demand", scaled, ["mnfba", "shadow"], fleet, days)
    else:
        show(args.study, scenario, PARTS if args.study == "parts" else WEIGHTINGS, fleet, days)


if __name__ == "__main__":
    main()
