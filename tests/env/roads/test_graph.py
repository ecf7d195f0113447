"""A street map is the largest part of a network in which all nodes lead to each other."""

import pickle
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from ridehail_env import RideHailError
from ridehail_env.geometry import DETOUR, driving_km
from ridehail_env.roads.graph import StreetMap
from support.street_cities import edges_of, random_network, random_points

NETWORK = random_network(np.random.default_rng(0))


def test_the_largest_strongly_connected_part_keeps_its_ids_places_and_edges():
    roads, edges = StreetMap.of(NETWORK), edges_of(NETWORK)
    part = max(nx.strongly_connected_components(nx.from_pandas_edgelist(edges, create_using=nx.DiGraph)), key=len)
    assert set(roads.ids) == part != set(NETWORK.ids)
    np.testing.assert_array_equal(roads.points, NETWORK.points[[NETWORK.ids.index(name) for name in roads.ids]])
    inner = edges["source"].isin(part) & edges["target"].isin(part)
    assert edges_of(roads.network).equals(edges[inner].reset_index(drop=True))


def test_the_nearest_node_is_as_the_crow_flies():
    roads, points = StreetMap.of(NETWORK), random_points(np.random.default_rng(1), 50)
    km = driving_km(points[:, None], roads.points) / DETOUR
    np.testing.assert_allclose(roads.nearest(points), (km.argmin(axis=1), km.min(axis=1)), atol=1e-6)


def test_the_digest_survives_pickling_and_follows_the_times():
    roads = StreetMap.of(NETWORK)
    assert (
        pickle.loads(pickle.dumps(roads)).digest == roads.digest != StreetMap.of(replace(NETWORK, seconds=None)).digest
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"head": NETWORK.tail}, "No two nodes of the roads lead to each other"),
        ({"seconds": -NETWORK.km}, "negative or infinite"),
        ({"seconds": NETWORK.km + np.inf}, "negative or infinite"),
        ({"km": NETWORK.km * np.nan}, "negative or infinite"),
    ],
)
def test_roads_that_cannot_be_driven_are_refused(change, message):
    with pytest.raises(RideHailError, match=message):
        StreetMap.of(replace(NETWORK, **change))
