"""Slow, plain ways to the optimum that share no code with the product."""

import itertools
from functools import cache

import networkx as nx


def brute_force(scenario, date, fleet, *, objective="served", reposition=False, patience=0):
    """(best reward, fewest epochs of empty driving that earn it), by trying everything every vehicle can do."""
    city, day = scenario.city, scenario.day(date)
    income = objective == "income"
    rewards = city.fares.income(day.km).tolist() if income else [1] * len(day)
    requests = list(zip(day.epoch.tolist(), day.origin.tolist(), day.destination.tolist(), strict=True))

    def options(epoch, free_at, zone, served):
        """(request or None, free at, zone, reward, empty epochs)"""
        yield None, max(free_at, epoch + 1), zone, 0, 0
        if free_at > epoch:
            return
        for index, (release, origin, to) in enumerate(requests):
            if origin == zone and release <= epoch <= release + patience and index not in served:
                yield index, epoch + int(city.travel[zone, to]), to, rewards[index], 0
        for to, km in zip(city.neighbours[zone].tolist(), city.neighbour_km[zone].tolist(), strict=True):
            if reposition and to >= 0:
                epochs = int(city.travel[zone, to])
                yield None, epoch + epochs, to, -km * city.fares.fuel_per_km * income, epochs

    @cache
    def best(epoch, vehicles, served):
        if epoch == scenario.epochs:
            return 0, 0
        outcomes = []
        for choice in itertools.product(*(options(epoch, *vehicle, served) for vehicle in vehicles)):
            taken = [option[0] for option in choice if option[0] is not None]
            if len(set(taken)) == len(taken):
                still_open = frozenset(i for i in served.union(taken) if requests[i][0] + patience > epoch)
                reward, saved = best(epoch + 1, tuple(sorted(option[1:3] for option in choice)), still_open)
                outcomes.append((reward + sum(o[3] for o in choice), saved - sum(o[4] for o in choice)))
        return max(outcomes)

    reward, saved = best(0, tuple((0, zone) for zone, count in enumerate(fleet) for _ in range(count)), frozenset())
    return reward, -saved


def request_link_optimum(scenario, date, fleet):
    """The paper's request-link graph, with each request's reward on its own arc and a bypass for unused vehicles."""
    day, graph = scenario.day(date), nx.DiGraph()
    arrival = day.epoch + scenario.city.travel[day.origin, day.destination]
    graph.add_node("sink", demand=int(sum(fleet)))
    for zone, count in enumerate(fleet):
        graph.add_node(("zone", zone), demand=-int(count))
        graph.add_edge(("zone", zone), "sink")
    for i in range(len(day)):
        graph.add_edge(("zone", int(day.origin[i])), ("in", i), capacity=1)
        graph.add_edge(("in", i), ("out", i), capacity=1, weight=-1)
        graph.add_edge(("out", i), "sink", capacity=1)
        for j in range(len(day)):
            if day.destination[i] == day.origin[j] and arrival[i] <= day.epoch[j]:
                graph.add_edge(("out", i), ("in", j), capacity=1)
    return -nx.min_cost_flow_cost(graph)
