"""What the rules of riders, drivers and vehicles cost, in time and in results. docs/street-results.md has the figures.

    python benchmarks/rules.py speed decisions next-day
    python benchmarks/rules.py speed costs ranking --scenario manhattan-streets --start starts.csv

`speed`, `decisions` and `next-day` play synthetic tasks, and `speed` also a `--scenario` that you give.
"""

import argparse
import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ridehail_agents import BatchAgent, Evaluation
from ridehail_env import RideHailStreetsEnv, Scenario, StreetRules
from ridehail_env.play import play_day
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.streets import schedule
from ridehail_env.streets.fleet_tables import VehicleTable
from ridehail_env.tasks import task

HOUR = 3600
POOLING = StreetRules(reposition=True, seats=4)
FLEET = 1000
GIVE_UP = (120, 420)
PAPERS_AGENTS = ["gd", "mnfba", "olstm", "tsots", "tsonn"]


def with_bookings(scenario: Scenario) -> Scenario:
    """The same trips, of which every fifth was booked half an hour ahead."""
    days = {}
    for date, day in scenario.days.items():
        second = schedule.released(scenario, day)
        days[date] = replace(day, second=second, booked=second - 1800 * (np.arange(len(day)) % 5 == 0))
    return replace(scenario, days=days)


def each_rule(starts: FloatArray) -> dict[str, dict[str, Any]]:
    """By name, the keywords that switch one rule on. Each driver has four hours off, at staggered times."""
    shift_start = np.arange(len(starts)) % 24 * HOUR
    shifts = VehicleTable(starts, shift_start=shift_start, shift_end=(shift_start + 20 * HOUR) % (24 * HOUR))
    return {
        "parties": {"parties": True},
        "bookings": {"book_ahead": 600},
        "detour": {"max_detour": 0.4},
        "shifts": {"vehicles": shifts},
        "giving up": {"give_up": GIVE_UP},
        "surge": {"surge": True},
        "batteries": {"range_km": 200, "chargers": len(starts) // 20},
    }


def all_rules(starts: FloatArray) -> dict[str, Any]:
    return {name: value for keywords in each_rule(starts).values() for name, value in keywords.items()}


def starts_of(scenario: Scenario, fleet: int, start: str | None) -> FloatArray:
    env = RideHailStreetsEnv(scenario, fleet, split="test", test_days=scenario.dates[-1], start=start)
    return env.travel.points(env.starts)


def speed(given: argparse.Namespace) -> None:
    """A day of `batch` with all rules on and with all off. They take turns, and the least CPU time of each counts."""
    cities = {"pool": (task("pool").scenario, task("pool").fleet, None)}
    if given.scenario:
        cities[given.scenario] = Scenario.load(given.scenario), FLEET, given.start
    for name, (whole, fleet, start) in cities.items():
        scenario = with_bookings(whole.select(whole.dates[-2:]))
        date = scenario.dates[-1]
        starts = starts_of(scenario, fleet, start)
        options = {"split": "test", "test_days": date, "rules": POOLING}
        envs = {
            "off": RideHailStreetsEnv(scenario, start=starts, **options),
            "on": RideHailStreetsEnv(scenario, reroute=True, **all_rules(starts), **options),
        }
        seconds = dict.fromkeys(envs, np.inf)
        for _ in range(given.turns):
            for rules, env in envs.items():
                agent = BatchAgent(env.city, env.history, env.fleet, rules=env.rules)
                agent.reset(0)
                started = time.process_time()
                play_day(env, agent.act, date, 0)
                seconds[rules] = min(seconds[rules], time.process_time() - started)
        ratio = seconds["on"] / seconds["off"]
        print(
            f"{name}: {seconds['off']:.2f} s with all rules off, {seconds['on']:.2f} s with all on: {ratio:.2f} times"
        )


def costs(given: argparse.Namespace) -> None:
    """What `batch` serves and earns on the scenario's last day, under each rule alone and under all."""
    scenario = with_bookings(Scenario.load(given.scenario))
    starts = starts_of(scenario, FLEET, given.start)
    rows = {}
    for name, keywords in {"none": {}, **each_rule(starts), "all": all_rules(starts)}.items():
        options = {"fleet": FLEET, "days": scenario.dates[-1], "rules": POOLING, "optimum": False, **keywords}
        if "vehicles" not in keywords:
            options["start"] = starts
        if "surge" in keywords:
            options["settings"] = {"batch.surge": 1.5}
        rows[name] = Evaluation(scenario, "batch", **options).run().runs.iloc[0]
    table = pd.DataFrame(rows).T[["served", "adi", "mean_wait_minutes"]].astype(float)
    for column in ("served", "adi"):
        table[f"{column} change %"] = 100 * (table[column] / table.loc["none", column] - 1)
    print(table.round(1).to_string())


def ranking(given: argparse.Namespace) -> None:
    """The paper's agents with 2,000 one-seaters, with and without riders who give up."""
    scenario = Scenario.load(given.scenario)
    options = {"fleet": 2000, "start": given.start, "days": scenario.dates[-1], "optimum": False}
    if given.hours:
        options |= {"hours": tuple(given.hours), "warm_up": 30}
    served = {}
    for name, give_up in {"patient": None, "giving up": GIVE_UP}.items():
        rules = StreetRules(reposition=True, give_up=give_up)
        served[name] = Evaluation(scenario, PAPERS_AGENTS, rules=rules, **options).run().runs.set_index("agent").served
    table = pd.DataFrame(served)
    gains = (100 * (table / table.loc["gd"] - 1)).round(1)
    print(table.join(gains.add_suffix(", % over gd")).to_string())


def decisions(_: argparse.Namespace) -> None:
    """The clever rules on the test days, beside the simple ones: chosen on history, and at each of many values."""
    sweeps = [
        ("market", {"batch.surge": ["dynamic", "flat", 1.75, 1.8, 1.85, 1.9, 1.95, 2.0, 2.05]}),
        ("electric", {"batch.charging": "planned", "batch.charge_below": [0.2, "best"]}),
        ("electric", {"batch.charge_below": ["best", 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]}),
    ]
    for name, settings in sweeps:
        results = Evaluation(agents="batch", task=name, settings=settings, optimum=False).run()
        for label, rewards in results.runs["reward"].groupby(list(results.labels), sort=False):
            print(f"{name}, {label}: {rewards.mean():,.0f} a day", flush=True)


def next_day(_: argparse.Namespace) -> None:
    """The test days of `electric`, each begun with the charge that the day before left, so that none is borrowed."""
    played = task("electric")
    history, _test = played.scenario.split(played.test_days)
    for charging in ("threshold", "planned"):
        rules = played.rules
        fleet = np.array([played.fleet])
        agent = BatchAgent(history.city, history, fleet, rules=rules, charging=charging, charge_below="best")
        served = []
        for date in [played.validation_days[-1], *played.test_days]:
            env = RideHailStreetsEnv(played.scenario, split="test", test_days=date, rules=rules)
            agent.reset(0)
            served.append(play_day(env, agent.act, date, 0))
            vehicles = env.simulator.finished().vehicles
            charge = vehicles["range_km"] / vehicles["full_range_km"]
            rules = replace(rules, vehicles=VehicleTable(played.rules.vehicles.points, charge=charge))
        print(f"{charging}: {np.mean(served[1:]):,.0f} a day, and batteries {charge.mean():.0%} full at the end")


PARTS = {"speed": speed, "costs": costs, "ranking": ranking, "decisions": decisions, "next-day": next_day}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--scenario", help="a folder from prepare --streets")
    parser.add_argument("--start", help="a table of starting places")
    parser.add_argument("--hours", type=float, nargs=2, help="for ranking: play only from one hour until another")
    parser.add_argument("--turns", type=int, default=3, help="for speed: how often each day is played")
    given = parser.parse_args()
    if {"costs", "ranking"} & set(given.parts) and not given.scenario:
        parser.error("costs and ranking need --scenario.")
    # The objective stays requests served under surge, so that all rows compare.
    warnings.filterwarnings("ignore", "The reward is requests served")
    for part in given.parts:
        PARTS[part](given)


if __name__ == "__main__":
    main()
