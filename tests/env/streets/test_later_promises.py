"""The audit finds a planted breach of each later rule, and none in days played under random mixes of all rules."""

import io
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from support.promises import STATUSES, Terms, World, broken_promises, main
from support.rule_mixes import LATER_RULES, broken_in, env_of, exports_of, mixed_town, terms_of, wild_actor
from support.street_cities import steps

# A one-way ring. The charger is at a.
EDGES = pd.DataFrame(
    [("a", "b", 1000, 100), ("b", "c", 1000, 100), ("c", "d", 1000, 0), ("d", "a", 1000, 100)],
    columns=["source", "target", "length", "travel_time"],
)
VEHICLES = """latitude,longitude,seats,shift_start,shift_end,range_km,charge
0,0,3,23:00,0:04:31,8,0.5
0,0,,0:02,0:02:01,,1"""
CHARGERS = "latitude,longitude,node,plugs,km_per_hour\n0,0,a,1,45"
STOPS = """vehicle,request,kind,seconds,released,latitude,longitude,node,load,km
0,-1,start,0,,0,0,a,0,0
0,0,pickup,160,160,0,0,b,2,1
0,1,pickup,270,60,0,0,c,3,2
0,0,dropoff,280,160,0,0,d,1,3
0,1,dropoff,390,60,0,0,a,0,4
0,-1,plug,400,,0,0,a,0,4
0,-1,unplug,460,,0,0,a,0,4
1,-1,start,0,,0,0,c,0,0
1,2,pickup,120,61,0,0,c,1,0
1,2,dropoff,230,61,0,0,a,0,2
1,-1,plug,240,,0,0,a,0,2
1,-1,unplug,400,,0,0,a,0,2"""
REQUESTS = """request,released,party,multiplier,fare,vehicle,offered,assigned,picked_up,dropped_off,left,status
0,160,2,1,5,0,60,60,160,280,,served
1,60,1,3,15,0,60,120,270,390,,served
2,61,1,1,5,1,120,120,120,230,,served
3,70,1,1,5,-1,120,,,,,lost
4,70,4,1,5,-1,120,,,,,too_large
5,70,1,2,10,-1,120,,,,,priced_out
6,70,1,1,5,-1,120,120,,,170,gave_up"""
FLAGS = (
    "--max-wait 210 --boarding 10 --patience 1 --parties --book-ahead 100 --max-detour 0.091 --give-up 100,210 --surge "
    "--range-km 6 --fares 2.5,1"
)


def table(text):
    return pd.read_csv(io.StringIO(text))


FLEET = table(VEHICLES).assign(shift_start=[82_800, 120], shift_end=[271, 121])
TERMS = Terms(
    max_wait=210,
    boarding=10,
    patience=1,
    parties=True,
    book_ahead=100,
    max_detour=0.091,
    give_up=(100, 210),
    surge=True,
    range_km=6,
    vehicles=FLEET,
    chargers=table(CHARGERS),
    fares=(2.5, 1),
    booked=[0, 60, 61, 70, 70, 70, 70],
)


def found(stops=None, requests=None, terms=TERMS):
    stops = table(STOPS) if stops is None else stops
    requests = table(REQUESTS) if requests is None else requests
    return set(broken_promises(stops, terms, World(EDGES), requests)["promise"])


def test_a_day_that_keeps_its_promises_with_nothing_to_spare_passes_run_by_run():
    stops, requests = (pd.concat([table(text).assign(agent=name) for name in "xy"]) for text in (STOPS, REQUESTS))
    assert found(stops, requests) == set()
    requests.iloc[-1, requests.columns.get_loc("left")] = 100
    assert broken_promises(stops, TERMS, World(EDGES), requests)["agent"].tolist() == ["y"]


@pytest.mark.parametrize(
    ("promises", "change"),
    [
        ({"seats"}, {"vehicles": FLEET.assign(seats=[2, 3])}),
        ({"too_large"}, {"vehicles": FLEET.assign(seats=[4, 1])}),
        ({"party", "load"}, {"parties": False}),
        ({"book_ahead"}, {"book_ahead": 99}),
        ({"book_ahead"}, {"booked": [61, 60, 61, 70, 70, 70, 70]}),
        ({"book_ahead"}, {"booked": [0, 60, 61, 60, 70, 70, 70]}),
        ({"patience"}, {"patience": 0}),
        ({"detour"}, {"max_detour": 0.09}),
        ({"shift"}, {"vehicles": FLEET.assign(shift_end=[270, 121])}),
        ({"shift", "off_duty"}, {"vehicles": FLEET.assign(shift_start=[82_800, 121], shift_end=[271, 122])}),
        ({"off_duty"}, {"vehicles": FLEET.assign(shift_start=[61, 120])}),
        ({"give_up"}, {"give_up": (100, 209)}),
        ({"give_up"}, {"give_up": (102, 210)}),
        ({"give_up"}, {"give_up": None}),
        ({"multiplier"}, {"surge": False}),
        ({"fare"}, {"fares": (5.1, 1)}),
        ({"range", "reserve"}, {"vehicles": FLEET.assign(charge=[0.49, 1])}),
        ({"reserve"}, {"chargers": table(CHARGERS).assign(node="b")}),
        ({"full"}, {"chargers": table(CHARGERS).assign(km_per_hour=46)}),
        ({"charger"}, {"chargers": table(CHARGERS).assign(latitude=0.1)}),
        ({"charger"}, {"chargers": None}),
    ],
)
def test_a_term_that_is_just_missed_is_found(promises, change):
    assert found(terms=replace(TERMS, **change)) == promises


@pytest.mark.parametrize(
    ("promise", "export", "row", "column", "value"),
    [
        ("load", "stops", 2, "load", 2),
        ("earliest", "stops", [1, 3], "released", 161),
        ("odometer", "stops", 3, "km", 2),
        ("odometer", "stops", 7, "km", -1),
        ("plugs", "stops", 11, "seconds", 401),
        ("plug", "stops", 6, "kind", "plug"),
        ("plug", "stops", 6, "km", 5),
        ("listed", "stops", [8, 9], "request", 3),
        ("status", "requests", 3, "status", "open"),
        ("status", "requests", 3, "status", "served"),
        ("status", "requests", 3, "request", 4),
        ("status", "requests", 3, "assigned", 120),
        ("status", "requests", 0, "status", "gave_up"),
        ("status", "requests", 0, "vehicle", 1),
        ("status", "requests", 0, "picked_up", 161),
        ("status", "requests", 0, "dropped_off", np.nan),
        ("too_large", "requests", 4, "status", "lost"),
        ("priced_out", "requests", 3, "status", "priced_out"),
        ("book_ahead", "requests", 0, "assigned", 0),
        ("offer", "requests", 2, "assigned", 180),
        ("give_up", "requests", 6, "left", 281),
        ("multiplier", "requests", 1, "multiplier", 4),
    ],
)
def test_a_planted_fault_is_found(promise, export, row, column, value):
    exports = {"stops": table(STOPS), "requests": table(REQUESTS)}
    exports[export].loc[row, column] = value
    assert promise in found(**exports)


def test_range_comes_back_only_as_fast_as_the_charger_gives_it():
    """A minute at the plug gives 0.75 km."""
    stops = table(STOPS)
    for km, expected in [(4.75, set()), (4.8, {"range"})]:
        visit = stops[5:7].assign(seconds=[700, 701], km=km)
        assert found(pd.concat([stops, visit])) == expected


def test_the_command_takes_every_rule(tmp_path, capsys):
    graph = nx.from_pandas_edgelist(EDGES, edge_attr=True, create_using=nx.MultiDiGraph)
    nx.write_graphml(graph, tmp_path / "roads")
    for name, text in {"stops": STOPS, "requests": REQUESTS, "vehicles": VEHICLES, "chargers": CHARGERS}.items():
        (tmp_path / name).write_text(text)
    files = [f"--{name}={tmp_path / name}" for name in ("roads", "requests", "vehicles", "chargers")]
    arguments = [str(tmp_path / "stops"), *files, *FLAGS.split()]
    assert main(arguments) == 0
    assert main([*arguments, "--give-up", "102,210"]) == 1
    assert "give_up: 1" in capsys.readouterr().out


def played(town, seed):
    """The env after a day of random actions, and the day's infos."""
    env = env_of(town)
    infos = []
    for obs, _, _, info in steps(env, wild_actor(env, seed)):
        assert obs in env.observation_space
        infos.append(info)
    return env, pd.DataFrame(infos)


@pytest.mark.parametrize(("promise", "column", "change"), [("fare", "fare", 0.05), ("place", "pickup_latitude", 1e-4)])
def test_without_roads_fares_and_places_are_checked_exactly(promise, column, change):
    town = mixed_town(1, ["surge"], "lines")
    env, _ = played(town, 1)
    stops, requests = exports_of(env)
    requests.loc[requests["status"] == "served", column] += change
    assert promise in set(broken_promises(stops, terms_of(town, env), town.world, requests)["promise"])


@pytest.mark.parametrize("first_seed", [0, 8])
def test_random_actions_under_random_rules_break_no_promise(first_seed):
    seen = set()
    for seed in range(first_seed, first_seed + 8):
        town = mixed_town(seed, LATER_RULES if seed % 3 == 0 else None)
        env, infos = played(town, seed)
        assert (broken := broken_in(town, env)).empty, (seed, broken)
        stops, requests = exports_of(env)
        counted = infos.sum().reindex(["served", "too_large", "priced_out", "gave_up"], fill_value=0)
        assert counted.tolist() == [(requests["status"] == status).sum() for status in counted.index]
        assert infos["offered"].sum() == len(requests)
        seen |= {*stops["kind"], *requests["status"]}
    assert seen == {*STATUSES, "start", "pickup", "dropoff", "plug", "unplug"}
