"""The street world's speed beside ride-gym and at ten times the size, its memory, and `adp`'s speed beside `batch`.

`rival` needs `pip install ride-gym==0.1.0`, which nothing else does. All data is synthetic.
"""

import argparse
import resource
import statistics
import time
from dataclasses import replace

import numpy as np

import ridehail_env
from ridehail_agents import ADPAgent, BatchAgent
from ridehail_env import Requests, RideHailStreetsEnv, Scenario
from ridehail_env.geometry import DETOUR, KM_PER_DEGREE
from ridehail_env.pace import SPEED
from ridehail_env.roads.graph import Network, StreetMap
from ridehail_env.streets import Travel
from ridehail_env.tasks import task

HOUR, WARM_UP = (10, 11), 15  # The first minutes, in which vehicles fill up, are not timed.


def an_hour(per_minute: int) -> Scenario:
    """Two days of the built-in city with about so many requests a minute."""
    usual = len(ridehail_env.synthetic_city(days=2, streets=True).between(*HOUR).day("2016-02-02")) / 60
    return ridehail_env.synthetic_city(days=2, scale=per_minute / usual, streets=True).between(*HOUR)


def ours(scenario: Scenario | None, fleet: int) -> tuple[float, float]:
    """The mean milliseconds in which `batch` decides and the env steps."""
    env = ridehail_env.make(scenario, streets=True, fleet=fleet, seats=4, split="test")
    world = env.unwrapped
    agent = BatchAgent(world.city, world.history, world.fleet, rules=world.rules)
    obs, over, times = env.reset(seed=0)[0], False, []
    while not over:
        start = time.perf_counter()
        action = agent.act(obs)
        decided = time.perf_counter()
        obs, _, over, _, _ = env.step(action)
        times.append((decided - start, time.perf_counter() - decided))
    return tuple(1000 * np.mean(times[WARM_UP:], axis=0))


def theirs(scenario: Scenario, fleet: int) -> float:
    """The mean milliseconds of ride-gym's step on the same trips. The nearest vehicle with a free seat takes each."""
    import pandas as pd
    from ride_gym import RidePoolEnv
    from ride_gym.order_generator import DataFrameOrderGenerator
    from ride_gym.road_network import EuclideanNetwork

    day, travel = scenario.day(scenario.dates[-1]), Travel.of(scenario)
    km = np.hstack([travel.places(ends)[:, :2] for ends in (day.pickup, day.dropoff)]) / 1000
    orders = pd.DataFrame(km, columns=["origin_x", "origin_y", "dest_x", "dest_y"])
    env = RidePoolEnv(
        area=(*np.quantile(km[:, :2], 0.1, axis=0), *np.quantile(km[:, :2], 0.9, axis=0)),  # where its vehicles start
        num_drivers=fleet,
        driver_capacity=4,
        horizon=60.0,
        order_timeout=1.0,
        order_generator=DataFrameOrderGenerator(orders.assign(request_time=day.second / 60 - HOUR[0] * 60)),
        road_network=EuclideanNetwork(speed=SPEED * 60 / 1000 / DETOUR),
    )
    obs, over, times = env.reset(seed=0)[0], False, []
    while not over:
        drivers = list(env.drivers.values())
        places = np.array([driver.location for driver in drivers])
        full = np.array([len(driver.assigned_orders) >= 4 for driver in drivers])
        actions = {number: {"orders": []} for number in obs}
        for order in next(iter(obs.values()))["pending_orders"]:
            gaps = np.hypot(*(places - order["origin"]).T) + 1e9 * full
            if gaps.min() < 300 * SPEED / 1000 / DETOUR:
                actions[drivers[gaps.argmin()].driver_id]["orders"].append(order["order_id"])
                full[gaps.argmin()] = True
        start = time.perf_counter()
        obs, _, dones, _ = env.step(actions)
        times.append(time.perf_counter() - start)
        over = dones["__all__"]
    return 1000 * statistics.mean(times[WARM_UP:])


def rival() -> None:
    scenario = an_hour(200)
    rounds = [(*ours(scenario, 1000), theirs(scenario, 1000)) for _ in range(3)]
    deciding, step, other = np.median(rounds, axis=0)
    print(f"ride-gym's step      {other:8.2f} ms")
    print(f"our step             {step:8.2f} ms  {other / step:6.1f}x as fast")
    print(f"batch and our step   {deciding + step:8.2f} ms  {other / (deciding + step):6.1f}x as fast")


def scaling() -> None:
    cases = [(an_hour(200), 1000), (an_hour(2000), 10_000)]
    small, large = np.median([[sum(ours(*case)) for case in cases] for _ in range(3)], axis=0)
    print(f"an epoch: {small:.2f} ms with 1,000 vehicles, {large:.2f} ms with 10,000: {large / small:.1f}x")


def adp() -> None:
    """`adp` and `batch` take turns, each in its own env, through a test day of both street tasks."""
    for played in task("streets"), task("pool"):
        options = {"split": "test", "test_days": played.test_days, **vars(played.rules)}
        envs = [RideHailStreetsEnv(played.scenario, played.fleet, **options) for _ in range(2)]
        agents = [
            kind(envs[0].city, envs[0].history, envs[0].fleet, rules=played.rules) for kind in (BatchAgent, ADPAgent)
        ]
        seen, times = [env.reset(seed=0)[0] for env in envs], np.zeros((played.scenario.epochs, 2))
        for epoch, turn in np.ndindex(times.shape):
            start = time.perf_counter()
            action = agents[turn].act(seen[turn])
            times[epoch, turn] = time.perf_counter() - start
            seen[turn] = envs[turn].step(action)[0]
        batch, learnt = 1000 * times[WARM_UP:].mean(axis=0)
        print(f"{played.name}: batch decides in {batch:.2f} ms and adp in {learnt:.2f} ms: {learnt / batch:.1f}x")


def city() -> None:
    _memory("the built-in city, 10,000 vehicles", None, 10_000)


def network() -> None:
    side, hour = 245, an_hour(200)
    row, column = np.divmod(np.arange(side * side), side)
    points = np.column_stack([40.63 + row * 0.1 / KM_PER_DEGREE, -74.05 + column * 0.132 / KM_PER_DEGREE])
    east, north = np.flatnonzero(column < side - 1), np.flatnonzero(row < side - 1)
    tail, head = np.r_[east, north, east + 1, north + side], np.r_[east + 1, north + side, east, north]
    seconds = np.random.default_rng(0).uniform(6, 18, len(tail))
    roads = StreetMap.of(Network(points, tail, head, np.full(len(tail), 0.1), seconds))

    def on_roads(day: Requests) -> Requests:
        return day[np.maximum(roads.nearest(day.pickup)[1], roads.nearest(day.dropoff)[1]) < 0.5]

    days = {date: on_roads(day) for date, day in hour.days.items()}
    _memory(f"{side * side:,} nodes, 1,000 vehicles", replace(hour, days=days, roads=roads), 1000)


def _memory(name: str, scenario: Scenario | None, fleet: int) -> None:
    start, epoch = time.perf_counter(), sum(ours(scenario, fleet))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{name}: {peak:.2f} GB at most, {epoch:.1f} ms an epoch, {time.perf_counter() - start:.0f} s in all")


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (rival, scaling, city, network, adp)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    measures[parser.parse_args().measure]()
