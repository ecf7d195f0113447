"""Road distances."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ridehail_env import City
from ridehail_env.geometry import DETOUR, driving_km
from ridehail_env.roads.distances import Roads
from ridehail_env.roads.graph import Network
from ridehail_env.roads.reading import read_network
from support.trip_files import HEADER, TIME, refusal, scenario, summary, trips, write

A, B, C, ISLAND, NOWHERE = (40.75, -73.99), (40.75, -73.93), (40.7, -73.96), (40.65, -73.95), (40.6, -73.8)


def journeys(folder, *pairs):
    return write(folder, HEADER, *(f"{TIME},{a[1]},{a[0]},{b[1]},{b[0]}" for a, b in pairs))


def graphml(folder, places, edges, kind=nx.MultiDiGraph, **attributes):
    """A graph with every value a string, as OSMnx saves it."""
    graph = kind(**attributes)
    graph.add_nodes_from((place, {"y": str(y), "x": str(x)}) for place, (y, x) in enumerate(places))
    graph.add_edges_from((tail, head, {"length": str(metres)}) for tail, head, metres in edges)
    nx.write_graphml(graph, folder / "roads.graphml")
    return folder / "roads.graphml"


@given(seed=st.integers(0, 10**6), nodes=st.integers(2, 40), arcs=st.integers(1, 120))
def test_distances_equal_networkx_on_any_graph(seed, nodes, arcs):
    rng = np.random.default_rng(seed)
    points = rng.uniform([40, -74], [41, -73], (nodes, 2))
    (tail, head), km = rng.integers(nodes, size=(2, arcs), dtype=np.int32), rng.integers(0, 9, arcs).astype(float)
    graph = nx.empty_graph(nodes, nx.MultiDiGraph)
    graph.add_weighted_edges_from(zip(tail.tolist(), head.tolist(), km, strict=True))
    expected = driving_km(points[:, None], points)
    for source, lengths in nx.all_pairs_dijkstra_path_length(graph):
        expected[source, list(lengths)] = list(lengths.values())
    assert Roads(Network(points, tail, head, km)).between_zones(points, points, 1) == pytest.approx(expected)


def test_one_way_streets_hold_and_what_is_not_reached_falls_back_and_is_counted(tmp_path):
    roads = graphml(tmp_path, [A, B, C, ISLAND], [(0, 1, 9000), (0, 1, 6000), (1, 2, 7000), (2, 0, 8000)])
    path = journeys(tmp_path, (A, B), (B, A), (A, ISLAND), (A, NOWHERE))
    found = scenario(path, roads=roads)
    day = found.day("2016-02-13")
    assert day.km == pytest.approx([6, 15, driving_km(A, ISLAND), driving_km(A, NOWHERE)])
    epochs = found.city.travel[day.origin, day.destination]
    assert epochs[:2].tolist() == [math.ceil(metres / 8.5 / 300) for metres in (6000, 15_000)]
    assert np.array_equal(epochs[2:], City.grid().travel[day.origin, day.destination][2:])
    counts = summary(path, roads=roads).roads
    assert (counts["trips_by_road"], counts["trips_straight"]) == (2, 2)
    assert counts["zone_pairs_by_road"] + counts["zone_pairs_straight"] == 370 * 369


def test_an_undirected_graph_runs_both_ways(tmp_path):
    roads = graphml(tmp_path, [A, B], [(0, 1, 6000)], nx.Graph)
    assert scenario(journeys(tmp_path, (A, B), (B, A)), roads=roads).day("2016-02-13").km.tolist() == [6, 6]


@pytest.mark.parametrize("crs", ["epsg:32618", "{'datum': 'WGS84', 'proj': 'utm', 'zone': 18, 'units': 'm'}"])
def test_a_projected_graph_is_put_back_on_the_globe(tmp_path, crs):
    to_utm = pytest.importorskip("pyproj").Transformer.from_crs("EPSG:4326", "EPSG:32618")
    roads = graphml(tmp_path, [to_utm.transform(*place)[::-1] for place in (A, B)], [(0, 1, 6000)], crs=crs)
    assert read_network(roads).points == pytest.approx(np.array([A, B]))


@pytest.mark.parametrize("suffix", [".osm", ".osm.pbf"])
@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ("highway=residential", True, True),
        ("highway=primary oneway=yes", True, False),
        ("highway=primary oneway=-1", False, True),
        ("highway=primary junction=roundabout", True, False),
        ("highway=primary access=private", False, False),
        ("highway=footway", False, False),
    ],
)
def test_osm_ways_are_driven_as_they_are_tagged(tmp_path, suffix, tags, there, back):
    osmium = pytest.importorskip("osmium")
    with osmium.SimpleWriter(str(roads := tmp_path / f"roads{suffix}")) as writer:
        direct = dict(tag.split("=") for tag in tags.split())
        writer.add_way(osmium.osm.mutable.Way(id=1, nodes=[1, 2], tags=direct))
        writer.add_way(osmium.osm.mutable.Way(id=2, nodes=[1, 3, 2, 99], tags={"highway": "tertiary"}))
        for number, (lat, lon) in enumerate([A, B, C]):
            writer.add_node(osmium.osm.mutable.Node(id=number + 1, location=(lon, lat)))
    short, long = driving_km(A, B) / DETOUR, (driving_km(A, C) + driving_km(C, B)) / DETOUR
    km = scenario(journeys(tmp_path, (A, B), (B, A)), roads=roads).day("2016-02-13").km
    assert km == pytest.approx([short if there else long, short if back else long])


def test_another_citys_roads_get_a_warning(tmp_path):
    roads = graphml(tmp_path, [(48.8, 2.3), (48.9, 2.4)], [(0, 1, 100)])
    assert "covers and connects only 0 of 60" in summary(trips(), roads=roads).warnings[-1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<graphml><graph><node id="1"/></graph></graphml>', "no coordinates"),
        ('<graphml><graph><node id="1"', "cut short"),
        ("<graphml><graph/></graphml>", "no roads"),
        ("a,b", "not a road network"),
    ],
)
def test_a_file_that_is_no_road_network_is_refused(tmp_path, text, cause):
    assert cause in refusal(trips(), roads=write(tmp_path, text, name="roads.graphml"))
