"""What `prepare` keeps for the world of single vehicles."""

import networkx as nx
import pandas as pd
import pytest

from ridehail_env import Scenario
from ridehail_env.pace import Pace
from support.trip_files import dropped, refusal, scenario, summary, trips

ENDS = ["pickup_longitude", "pickup_latitude", "dropoff_longitude", "dropoff_latitude"]


@pytest.fixture
def roads(tmp_path):
    """A two-way street of four nodes in the north of Manhattan, and a fifth that leads nowhere."""
    graph = nx.DiGraph([(0, 1), (1, 0), (1, 2), (2, 1), (2, 3), (3, 2), (3, 4)])
    for node in graph:
        graph.add_node(node, x=-73.93, y=40.84 + node / 100)
    nx.set_edge_attributes(graph, 1500, "length")
    nx.write_graphml(graph, tmp_path / "roads.graphml")
    return tmp_path / "roads.graphml"


def between(*nodes):
    rows = [[-73.93, 40.84 + start / 100, -73.93, 40.84 + end / 100] for start, end in nodes]
    return pd.DataFrame(rows, columns=ENDS).assign(pickup_datetime="2016-02-13 08:07:30")


def test_streets_keep_seconds_and_same_zone_trips_in_epochs_of_a_minute():
    frame = trips(days=1)
    frame.iloc[:6, 3:] = frame.iloc[:6, 1:3].to_numpy()
    found = scenario(frame, streets=True, speed=6)
    seconds = (frame.pickup_datetime - pd.Timestamp("2016-02-12")).dt.total_seconds()
    assert found.day("2016-02-12").second.tolist() == sorted(seconds)
    assert (found.city.epoch_seconds, found.pace, found.same_zone_share) == (60, Pace.steady(6), 0)
    assert scenario(frame, streets=True, epoch_minutes=5).city.epoch_seconds == 300
    assert scenario(frame).same_zone_share == 0.1


@pytest.mark.parametrize(("step", "spread"), [("min", False), ("5min", True)])
def test_on_streets_only_rounding_coarser_than_a_minute_is_spread(step, spread):
    frame = trips(days=1).assign(pickup_datetime=lambda frame: frame.pickup_datetime.dt.floor(step))
    for minutes in (0.5, 5):
        assert (scenario(frame, streets=True, epoch_minutes=minutes).day("2016-02-12").second % 60).any() == spread


def test_the_connected_roads_are_stored_and_trips_off_them_are_counted(tmp_path, roads):
    frame = between((0, 3), (2, 2), (0, 4), (30, 1))
    assert dropped(frame, streets=True, roads=roads) == {"off_road": 2, "same_node": 1}
    scenario(frame, streets=True, roads=roads).save(tmp_path / "city")
    stored = Scenario.load(tmp_path / "city")
    assert (len(stored.roads.ids), stored.day("2016-02-13").km.tolist()) == (4, [4.5])


def test_roads_of_another_city_are_refused(roads):
    assert "another city's" in refusal(trips(centre=(41.15, -8.61)), streets=True, roads=roads)


def test_the_real_manhattan_day_has_its_known_requests_on_roads(shared_data):
    day, roads = shared_data / "manhattan" / "2016-03-30.parquet", shared_data / "roads" / "manhattan_timed.graphml"
    assert summary(day, streets=True, roads=roads).days == {"2016-03-30": 307_141}
