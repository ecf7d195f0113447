"""`hindsight` is played through `step`, keeps every promise, and finds the optimum of small days."""

from dataclasses import replace

import numpy as np
import pytest

from ridehail_agents import Evaluation
from ridehail_agents.streets.batch import BatchAgent
from ridehail_agents.streets.hindsight.agent import HindsightAgent
from ridehail_agents.streets.hindsight.playback import Playback
from ridehail_agents.streets.hindsight.problem import UNUSED, plan_of, problem_of, served_by
from ridehail_agents.streets.hindsight.search import annealing
from ridehail_env import RideHailError, StreetRules
from ridehail_env.play import play_day
from ridehail_env.plumbing.progress import reporting_to
from ridehail_env.streets.state import most_stops
from support.street_cities import random_town, stops_of
from support.street_optimum import most_served, play_hindsight, small_town

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

QUICK = 3_000  # iterations


def reward_of_batch(env):
    agent = BatchAgent(env.city, env.history, env.fleet, rules=env.rules)
    agent.reset(0)
    return play_day(env, agent.act, env.dates[0], 0)


def with_day(town, change):
    """The town with its only day changed."""
    ((date, day),) = town.scenario.days.items()
    return replace(town, scenario=replace(town.scenario, days={date: change(day)}))


@pytest.mark.parametrize(("seed", "requests"), [*((seed, 11) for seed in range(4)), (32, 14), (41, 14)])
def test_it_serves_the_proven_optimum_of_a_small_day(seed, requests):
    env = small_town(seed, requests).env()
    agent, reward, refused = play_hindsight(env)
    optimum = most_served(env.simulator)
    assert (reward, refused) == (optimum, 0)
    assert ("bound" in agent.figures()) == (env.rules.seats == 1)
    assert agent.figures().get("bound", optimum) >= optimum


@pytest.mark.parametrize("seed", range(12))
def test_its_plan_beats_batch_and_passes_the_audit_under_any_rules(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(annealing, "FEWEST_TO_CUT", 0)  # The day is cut into periods, as a large one is.
    town = random_town(seed, requests=90, days=1, reroute=True)
    env = town.env()
    first_reward = reward_of_batch(env)
    agent, reward, refused = play_hindsight(env, effort=QUICK)
    assert refused == 0
    assert first_reward < reward or reward == most_served(env.simulator)
    assert reward <= agent.figures().get("bound", np.inf)
    assert (broken := town.broken(stops_of(env))).empty, broken


@pytest.mark.parametrize("seed", range(8))
def test_without_effort_it_earns_no_less_than_the_agent_that_it_begins_from(seed):
    env = random_town(seed, days=1, seats=3, reposition=seed < 3, reroute=True).env()
    assert play_hindsight(env, effort=0)[1] >= reward_of_batch(env)


def test_any_number_of_threads_gives_the_same_plan(monkeypatch):
    monkeypatch.setattr(annealing, "RIDES_IN_PERIOD", 1)
    monkeypatch.setattr(annealing, "FEWEST_TO_CUT", 0)
    env = random_town(0, requests=300, days=1, seats=2, max_wait=130, max_delay=130, reroute=True).env(fleet=20)
    stops = []
    for threads, seed in [(1, 0), (4, 0), (4, 1)]:
        monkeypatch.setenv("RIDEHAIL_THREADS", str(threads))
        play_hindsight(env, seed, effort=QUICK)
        stops.append(stops_of(env))
    assert stops[0].equals(stops[1])
    assert not stops[0].equals(stops[2])


def test_riders_for_whom_a_route_has_no_room_are_left_out():
    """Thirty riders who go nowhere ask at one place and second. A plan can serve them all, but no route holds them."""
    rules = {"seats": 1, "boarding": 0, "max_wait": 300, "max_delay": 300, "objective": "served", "reroute": True}
    town = random_town(0, requests=30, days=1, **rules)

    def crowd(day):
        same = day[np.zeros(len(day), int)]
        return replace(same, dropoff=same.pickup, destination=same.origin)

    town = with_day(town, crowd)
    env = town.env(fleet=1, start=town.scenario.day(town.scenario.dates[0]).pickup[:1])
    env.reset()
    problem, _ = problem_of(env.simulator)
    plan = plan_of(problem, np.zeros(60, int), np.arange(60))
    assert len(served_by(problem, plan)) == 30 and (plan[:60] != UNUSED).all()
    assert play_day(env, Playback(problem, plan, env.simulator).act, env.dates[0]) == most_stops(env.rules) // 2


def test_parties_take_their_seats():
    town = random_town(1, requests=12, days=1, seats=4, objective="served", parties=True, reroute=True)
    env = with_day(town, lambda day: replace(day, party=1 + np.arange(len(day)) % 5)).env(fleet=2)
    _, reward, refused = play_hindsight(env)
    assert (reward, refused) == (most_served(env.simulator), 0)


@pytest.mark.parametrize(("fleet", "requests"), [(0, 20), (3, 0), (3, 1)])
def test_no_vehicles_and_nearly_empty_days_are_played(fleet, requests):
    town = with_day(small_town(0, 20, reposition=True, max_wait=400, max_delay=900), lambda day: day[20 - requests :])
    agent, reward, _ = play_hindsight(town.env(fleet=fleet, start=np.tile([50.01, 10.01], (3, 1))))
    assert reward == agent.figures()["bound"] == min(fleet, requests)


def test_it_reports_its_progress():
    reports = []
    with reporting_to(lambda *report: reports.append(report)):
        play_hindsight(small_town(1).env(), effort=100)
    done = [done / total for doing, done, total in reports if "hindsight" in doing]
    assert done == sorted(done) and (done[0], done[-1]) == (0, 1) and len(done) > 10


@pytest.mark.parametrize("rule", [{"book_ahead": 600}, {"max_detour": 0.5}, {"give_up": (60, 120)}, {"surge": True}])
def test_it_names_a_rule_that_it_cannot_plan_for(rule):
    with pytest.raises(RideHailError, match=f"cannot plan for the rule {next(iter(rule))}"):
        HindsightAgent.check_rules(StreetRules(**rule))


@pytest.mark.parametrize(
    ("rules", "settings", "message"),
    [({"parties": True}, {}, "party sizes"), ({"reroute": False}, {}, "reroute=True"), ({}, {"effort": -1}, "effort")],
)
def test_it_refuses_what_it_cannot_play(rules, settings, message):
    with pytest.raises(RideHailError, match=message):
        play_hindsight(small_town(1, **rules).env(), **settings)


def test_a_plan_for_another_day_is_refused():
    town = small_town(1, 40)
    env = town.env()
    agent, _, _ = play_hindsight(env, effort=100)
    other = with_day(town, lambda day: day[20:]).env()
    with pytest.raises(RideHailError, match="does not fit"):
        play_day(other, agent.act, other.dates[0])


def test_evaluate_begins_from_adp_and_needs_no_reroute_from_the_user():
    town = random_town(0, days=2, seats=1, objective="served", reposition=True)
    options = {"fleet": 4, "streets": True, "settings": {"hindsight.effort": QUICK}, **town.rules}
    runs = Evaluation(town.scenario, ["adp", "hindsight"], **options).run().runs.set_index("agent")
    assert runs.served["adp"] < runs.served["hindsight"] <= runs.bound["hindsight"]
    assert runs.sees_day_ahead.to_dict() == {"adp": False, "hindsight": True}
