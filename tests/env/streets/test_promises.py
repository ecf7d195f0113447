"""The audit finds every planted fault, and none in days played at random."""

import io
import json
from dataclasses import asdict, replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from ridehail_env.streets import Travel, travel
from support.promises import COLUMNS, Terms, World, broken_promises, main
from support.street_cities import random_actor, random_town, steps, stops_of

# A one-way ring a, b, c of 100 s a side, with a slower road beside the first and an instant one on to d.
EDGES = pd.DataFrame(
    [("a", "b", 1, 100), ("a", "b", 1, 150), ("b", "c", 850, np.nan), ("c", "d", 1, 0), ("d", "a", 1, 100)],
    columns=["source", "target", "length", "travel_time"],
)
TERMS = Terms(seats=2, max_wait=210, max_delay=230, boarding=10)
TIGHT = """0,-1,start,0,,0,0,a
0,0,pickup,160,30,0,0,b
0,1,pickup,270,60,0,0,c
0,0,dropoff,280,30,0,0,d
0,1,dropoff,390,60,0,0,a
1,-1,start,0,,0,0,c
1,2,pickup,120,61,0,0,c
1,2,dropoff,230,61,0,0,a"""


def tight():
    """Stops that keep every promise, without a second to spare."""
    return pd.read_csv(io.StringIO(TIGHT), names=COLUMNS)


def found(stops, terms=TERMS, world=None):
    return set(broken_promises(stops, terms, world or World(EDGES))["promise"])


def test_promises_kept_to_the_second_pass_run_by_run():
    assert found(pd.concat([tight().assign(agent=name, setting=None) for name in "xy"])) == set()


@pytest.mark.parametrize(
    ("promise", "change"),
    [
        ("seats", {"seats": 1}),
        ("wait", {"max_wait": 209}),
        ("delay", {"max_delay": 229}),
        ("boarding", {"boarding": 11}),
    ],
)
def test_a_term_that_is_missed_by_one_is_found(promise, change):
    assert found(tight(), replace(TERMS, **change)) == {promise}


@pytest.mark.parametrize(
    ("promises", "row", "column", "value"),
    [
        ({"offer", "foresight"}, 6, "seconds", 119),
        ({"foresight"}, 1, "seconds", 159),
        ({"speed"}, 7, "seconds", 219),
        ({"speed"}, 5, "node", "nowhere"),
        ({"speed"}, 5, "node", "d"),
        ({"once"}, 7, "request", 0),
        ({"once"}, 7, "kind", "pickup"),
        ({"order"}, 7, "released", 62),
        ({"order"}, 7, "vehicle", 0),
        ({"order"}, [6, 7], "kind", ["dropoff", "pickup"]),
        ({"start"}, 5, "vehicle", 0),
    ],
)
def test_a_planted_fault_is_found(promises, row, column, value):
    stops = tight()
    stops.loc[row, column] = value
    assert promises <= found(stops)


def test_straight_lines_follow_the_curve_and_the_hour():
    """1 km as the crow flies is 1.3 km and 115 s. The first 50 s pass before one o'clock, and the rest count double."""
    world = World(curve=((0, 1, 2), (0, 100, 150)), hourly=(1, 2) * 12)
    start, pickup = (0, -1, "start", 0, None, 0, 0, ""), (0, 0, "pickup", 3550, 3540, 0, 0, "")
    for arrival, expected in [(3729, {"speed"}), (3730, set()), (3733, {"delay"})]:
        stops = pd.DataFrame([start, pickup, (0, 0, "dropoff", arrival, 3540, 0, 1 / 111.195, "")], columns=COLUMNS)
        assert found(stops, Terms(max_delay=20), world) == expected


def test_the_command_reads_files_and_fails_on_a_broken_promise(tmp_path, capsys):
    graph = nx.from_pandas_edgelist(EDGES, edge_attr=True, create_using=nx.MultiDiGraph)
    nx.write_graphml(graph, tmp_path / "roads.graphml")
    tight().to_csv(tmp_path / "stops.csv", index=False)
    flags = (
        f"{tmp_path}/stops.csv --roads {tmp_path}/roads.graphml --max-wait 210 --max-delay 230 --boarding 10".split()
    )
    assert (main([*flags, "--seats", "2"]), main(flags)) == (0, 1)
    assert "8 stops, 3 rides, 1 broken promises" in capsys.readouterr().out

    town = random_town(3, seats=1, max_wait=400, max_delay=900, boarding=0)
    played(town, 3).to_parquet(tmp_path / "stops.parquet")
    (tmp_path / "manifest.json").write_text(json.dumps({"pace": asdict(town.scenario.pace)}))
    flags = f"--pace {tmp_path}/manifest.json --max-wait 400 --max-delay 900 --epoch 30 --reposition".split()
    assert main([str(tmp_path / "stops.parquet"), *flags]) == 0


def played(town, seed, **options):
    env = town.env(**options)
    served = sum(info["served"] for *_, info in steps(env, random_actor(env, seed)))
    stops = stops_of(env)
    assert len(stops) == town.fleet + 2 * served
    return stops


@pytest.mark.parametrize("seed", range(24))
def test_random_actions_break_no_promise(seed):
    town = random_town(seed, requests=120)
    start, end = town.scenario.hours
    stops = played(town, seed, hours=(start + 0.05, end - 0.025) if seed % 3 == 0 else None)
    assert len(stops) > town.fleet
    assert (broken := town.broken(stops)).empty, broken


@pytest.mark.parametrize("seed", range(100, 108, 2))
def test_random_actions_break_no_promise_between_few_stopping_places(seed, monkeypatch):
    monkeypatch.setattr("ridehail_env.roads.quickest.WHOLE_MAP", 10)
    monkeypatch.setattr("ridehail_env.roads.quickest.THINNED", 12)
    monkeypatch.setattr(travel, "_shared", travel._shared.__wrapped__)
    town = random_town(seed, max_wait=400, max_delay=600)
    assert 4 < len(Travel.of(town.scenario).targets) <= 12
    stops = played(town, seed)
    assert len(stops) > town.fleet + 10
    assert (broken := town.broken(stops)).empty, broken
