"""The most requests that a small day on streets allows, proved by CP-SAT. It shares no code with the search."""

import itertools

import numpy as np
from ortools.sat.python import cp_model

from ridehail_agents.streets.hindsight.agent import HindsightAgent
from ridehail_env.play import steps
from support.street_cities import random_town


def small_town(seed, requests=14, **rules):
    """A random town of one day, with too few vehicles for it."""
    rules = {"seats": [1, 2, 1, 4, 3][seed % 5], "objective": "served", "reroute": True, **rules}
    town = random_town(seed, requests=requests, days=1, **rules)
    return type(town)(town.scenario, town.world, town.rules, 2 + seed % 3 // 2)


def play_hindsight(env, seed=0, **settings):
    """The agent once it has played the env's day, its reward, and how often it was refused."""
    day = env.scenario.day(env.dates[0])
    agent = HindsightAgent(env.city, env.history, env.fleet, rules=env.rules, starts=env.starts, day=day, **settings)
    agent.reset(seed)
    played = list(steps(env, agent.act, env.reset(seed=seed)[0]))
    return agent, sum(step.reward for step in played), sum(step.info["refused"] for step in played)


def most_served(day, most_work=np.inf):
    """The optimum of a simulator's day, or None if its proof takes more than `most_work` of CP-SAT's own seconds.

    Without `reposition`, an empty vehicle sets off only for an offered request.
    """
    rules = day.rules
    offered = day.times[day.table["offered_at"]]
    table = day.table[offered <= day.table["pickup_by"]]
    offered = offered[offered <= day.table["pickup_by"]].tolist()
    count = len(table)
    fleet = len(day.starts)

    # The nodes are the pickups, the drop-offs and the starts. One circuit goes through all vehicles' routes in turn.
    places = np.concatenate([table["pickup"], table["dropoff"], day.starts])
    seconds = day.travel.seconds(places[:, None], places).tolist()
    begin = int(day.times[0])
    earliest = [*offered, *offered, *[begin] * fleet]
    latest = [*table["pickup_by"].tolist(), *table["dropoff_by"].tolist(), *[begin] * fleet]
    change = [*table["party"].tolist(), *(-table["party"]).tolist(), *[0] * fleet]
    nodes = range(len(places))
    starts = nodes[2 * count :]

    model = cp_model.CpModel()
    time = [model.new_int_var(earliest[node], max(latest[node], earliest[node]), "") for node in nodes]
    load = [model.new_int_var(0, 0 if node in starts else rules.seats, "") for node in nodes]
    rank = [model.new_int_var(0, 2 * count, "") for _ in nodes]
    vehicle = [model.new_int_var(0, fleet - 1, "") for _ in nodes]
    served = [model.new_bool_var("") for _ in range(count)]
    arcs = []
    for number, node in enumerate(starts):
        model.add(vehicle[node] == number)
    for pickup, is_served in enumerate(served):
        dropoff = pickup + count
        arcs += [(pickup, pickup, ~is_served), (dropoff, dropoff, ~is_served)]
        model.add(vehicle[pickup] == vehicle[dropoff])
        model.add(rank[pickup] < rank[dropoff])
        ride = rules.boarding + seconds[pickup][dropoff]
        model.add(time[pickup] + ride <= time[dropoff]).only_enforce_if(is_served)
        model.add(time[dropoff] <= latest[dropoff]).only_enforce_if(is_served)

    for one, other in itertools.permutations(nodes, 2):
        if other in starts:
            if one >= count:
                arcs.append((one, other, model.new_bool_var("")))
            continue
        stands = 0 if one in starts else rules.boarding
        if earliest[one] + stands + seconds[one][other] > latest[other]:
            continue
        is_driven = model.new_bool_var("")
        arcs.append((one, other, is_driven))
        model.add(time[other] >= time[one] + stands + seconds[one][other]).only_enforce_if(is_driven)
        model.add(load[other] == load[one] + change[other]).only_enforce_if(is_driven)
        model.add(rank[other] > rank[one]).only_enforce_if(is_driven)
        model.add(vehicle[other] == vehicle[one]).only_enforce_if(is_driven)
        if not rules.reposition and other < count and one >= count:
            has_riders = model.new_bool_var("")
            model.add(load[one] > 0).only_enforce_if(has_riders)
            model.add(time[other] >= offered[other] + seconds[one][other]).only_enforce_if(is_driven, ~has_riders)
    model.add_circuit(arcs)
    model.maximize(sum(served))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_deterministic_time = most_work
    return round(solver.objective_value) if solver.solve(model) == cp_model.OPTIMAL else None
