"""Small random towns for single vehicles, ways to play them, and a planner that tries everything."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridehail_env import City, Requests, RideHailStreetsEnv, Scenario
from ridehail_env.geometry import driving_km
from ridehail_env.pace import Pace
from ridehail_env.roads.graph import Network, StreetMap
from ridehail_env.streets.ledger import StreetLedger
from support.helpers import dates
from support.promises import Terms, World, broken_promises

WEST, SOUTH, EAST, NORTH = BOX = (10.0, 50.0, 10.03, 50.02)  # about 2 km each way
KINDS = ("roads", "lines", "paced roads", "paced lines")


def random_points(rng, count):
    return rng.uniform((SOUTH, WEST), (NORTH, EAST), (count, 2))


def random_network(rng, nodes=30):
    """A one-way ring with chords, among them parallel, instant and untimed ones, and four nodes that are cut off."""
    points, ring = random_points(rng, nodes + 4), np.arange(nodes)
    near = np.argsort(driving_km(points[:nodes, None], points[:nodes]), axis=1)[:, :4]  # The first is a loop.
    chords = np.column_stack([ring.repeat(4), near.ravel()])[rng.random(4 * nodes) < 0.8]
    apart = nodes + np.array([(0, 1), (1, 0), (-1, 2), (3, -1)])  # an island, a dead end and a source
    tail, head = np.concatenate([np.column_stack([ring, np.roll(ring, 1)]), chords, chords[::5], apart]).T
    km = driving_km(points[tail], points[head]) * rng.uniform(0.8, 1.2, len(tail))
    seconds = (km * rng.uniform(40, 160, len(tail))).round(rng.choice([0, 1, 3]))
    seconds = np.choose(rng.choice(3, len(tail), p=[0.8, 0.1, 0.1]), [seconds, 0, np.nan])
    order = rng.permutation(nodes + 4)
    number = np.argsort(order).astype(np.int32)
    return Network(points[order], number[tail], number[head], km, seconds, [f"n{node}" for node in order])


def edges_of(network):
    """A network as the audit takes it."""
    ids = np.array(network.ids)
    ends = {"source": ids[network.tail], "target": ids[network.head]}
    return pd.DataFrame({**ends, "length": network.km * 1000, "travel_time": network.seconds})


def random_day(rng, city, hours, count):
    """Requests at any second of the hours. Some go nowhere, and some share their pickup."""
    second = np.sort(rng.integers(round(hours[0] * 3600), round(hours[1] * 3600), count))
    pickup, dropoff = random_points(rng, count), random_points(rng, count)
    dropoff[::13], pickup[1::7] = pickup[::13], pickup[:1]
    zones = (driving_km(ends[:, None], city.centres).argmin(axis=1) for ends in (pickup, dropoff))
    epoch = second // city.epoch_seconds - round(hours[0] * 3600) // city.epoch_seconds
    return Requests(epoch, *zones, driving_km(pickup, dropoff), pickup, dropoff, second)


@dataclass(frozen=True)
class Town:
    scenario: Scenario
    world: World  # the same travel, as the audit takes it
    rules: dict
    fleet: int

    def env(self, **options):
        return RideHailStreetsEnv(self.scenario, **{"fleet": self.fleet, "split": "test", **self.rules, **options})

    def broken(self, stops, **changes):
        """The promises that these stops break."""
        rules = {name: value for name, value in (self.rules | changes).items() if name in Terms.__annotations__}
        return broken_promises(stops, Terms(epoch=self.scenario.city.epoch_seconds, **rules), self.world)


def random_town(seed, kind=None, *, requests=60, days=2, **rules):
    """Eighteen minutes across the turn of an hour or up to midnight, under random rules. Seeds go round the `KINDS`."""
    rng, kind = np.random.default_rng(seed), kind or KINDS[seed % len(KINDS)]
    city = City.grid(BOX, 8, epoch_minutes=rng.choice([0.5, 1, 1, 1.5]))
    hours, speed = [(0, 0.3), (7.85, 8.15), (23.7, 24)][rng.integers(3)], rng.uniform(6, 14)
    pace, observed = Pace.steady(speed), {}
    if "paced" in kind:
        pace = Pace((0, 0.3, 1, 2), (0, 70.5, 150, 205), rng.uniform(0.5, 2, 24))
        observed = {"curve": (pace.km, pace.seconds), "hourly": pace.hourly}
    network = random_network(rng) if "roads" in kind else None
    each = {date: random_day(rng, city, hours, requests) for date in dates(days)}
    scenario = Scenario(city, each, hours, "town", True, network and StreetMap.of(network), pace)
    choices = {
        "seats": [1, 2, 3, 4],
        "max_wait": [130, 250, 400],
        "max_delay": [150, 300, 900],
        "boarding": [0, 0, 7, 45],
        "patience": [0, 0, 1, 3],
        "reposition": [False, True],
        "objective": ["served", "income"],
    }
    drawn = {name: values[rng.integers(len(values))] for name, values in choices.items()}
    chosen = drawn | rules
    if chosen["max_wait"] > chosen["max_delay"]:  # That would have no effect, and be warned of.
        chosen |= {"max_wait": chosen["max_delay"]} if "max_wait" not in rules else {"max_delay": chosen["max_wait"]}
    return Town(scenario, World(network and edges_of(network), speed, **observed), chosen, int(rng.integers(5, 12)))


def random_actor(env, seed):
    """Pairs in any order, among them repeats, padding and empty slots; and moves for a third of the fleet."""
    rng, vehicles = np.random.default_rng(seed), len(env.starts)

    def act(obs):
        slots = min(obs["count"] + 1, len(obs["pickup"]))
        action = {"assign": rng.integers(-1, (slots, vehicles), (3 * slots, 2))}
        if env.rules.reposition:
            targets = env.travel.target_of(env.travel.places(random_points(rng, vehicles)))
            action["move"] = np.where(rng.random(vehicles) < 1 / 3, targets, -1)
        return action

    return act


def steps(env, act, obs=None):
    """Play a day, or go on from `obs`, and yield each observation with its action, reward and info."""
    obs, over = obs or env.reset(seed=0)[0], False
    while not over:
        action = act(obs)
        after, reward, over, _, info = env.step(action)
        yield obs, action, reward, info
        obs = after


def stops_of(env):
    return pd.DataFrame(StreetLedger(env.simulator).stops())


def brute_offer(obs, travel, rules, slot, vehicle):
    """(added, wait, ride, end time, end place, stops' times) of the best of all insertions, each driven in full."""
    count, columns = obs["stops"][vehicle], ("stop_place", "stop_deadline", "stop_kind")
    if count + 2 > obs["stop_kind"].shape[1]:
        return None
    new = [(obs[end][slot], obs[f"{end}_by"][slot], kind) for end, kind in (("pickup", 1), ("dropoff", -1))]
    stops = [*zip(*(obs[name][vehicle, :count] for name in columns), strict=True), *new]
    places = np.array([*(stop[0] for stop in stops), obs["place"][vehicle]])
    seconds, ready = travel.seconds(places[:, None], places).tolist(), int(obs["ready"][vehicle])
    if count:  # The leg that is under way keeps its time.
        seconds[-1][0] = int(obs["stop_time"][vehicle, 0]) - ready
    ended, best = obs["stop_time"][vehicle, count - 1] + rules.boarding if count else ready, None
    for first, second in itertools.combinations_with_replacement(range(count + 1), 2):
        order = [*range(first), count, *range(first, second), count + 1, *range(second, count)]
        time, load, at, times = ready, obs["load"][vehicle], -1, []
        for stop in order:
            time, load, at = time + seconds[at][stop], load + stops[stop][2], stop
            if time > stops[stop][1] or load > rules.seats:
                break
            times.append(time)
            time += rules.boarding
        else:
            if best is None or time - ended < best[0]:
                wait, ride = times[first] - obs["released"][slot], times[second + 1] - times[first]
                best = (time - ended, wait, ride, time, places[at].tolist(), times)
    return best
