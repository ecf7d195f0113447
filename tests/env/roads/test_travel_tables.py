"""The tables of quickest ways against SciPy's search."""

from dataclasses import replace

import numpy as np
import pytest

from ridehail_env import RideHailError
from ridehail_env.pace import Pace
from ridehail_env.roads.graph import Network, StreetMap
from ridehail_env.roads.travel_tables import quickest, stopping_places
from support.promises import shortest
from support.street_cities import edges_of, random_network, random_points

CURVED = Pace((0, 0.5, 2), (0, 90, 210))


def least(roads, cost, nodes):
    """[to, from]"""
    to, start = roads.ids[nodes][np.indices((len(nodes),) * 2).reshape(2, -1)]
    return shortest(edges_of(roads.network).assign(cost=cost), start, to).reshape(len(nodes), -1)


def ring(km, seconds=None):
    tail = np.arange(len(km))
    return StreetMap.of(Network(random_points(np.random.default_rng(0), len(km)), tail, np.roll(tail, -1), km, seconds))


@pytest.mark.parametrize("pace", [Pace.steady(10), CURVED])
@pytest.mark.parametrize(("seed", "every"), [(0, 1), (1, 1), (2, 1), (3, 3), (4, 3)])
def test_the_ways_are_the_quickest_rounded_up_and_lead_to_their_end(seed, every, pace):
    roads, nodes = StreetMap.of(random_network(np.random.default_rng(seed), 70)), np.arange(0, 70, every)
    seconds, onward, length, unit_km = quickest(roads, pace, nodes)
    cost = np.where(np.isnan(roads.seconds), roads.km * 100, roads.seconds) if pace.is_steady else roads.km
    exact, km = least(roads, cost, nodes), least(roads, roads.km, nodes)
    over = seconds - (exact if pace.is_steady else pace.of(exact))
    assert -0.002 < over.min() <= over.max() < 1.002
    assert (seconds[:, None] <= seconds[:, :, None].astype(int) + seconds).all(), "a detour is quicker"
    assert (length * unit_km > km - 0.001).all()
    assert pace.is_steady or (length * unit_km < km + 0.001).all()
    to, at = np.indices(seconds.shape)
    np.testing.assert_allclose(exact[onward, at] + exact[to, onward], exact, atol=0.002)
    for _ in nodes:
        at = onward[to, at]
    np.testing.assert_array_equal(at, to)


@pytest.mark.parametrize("pace", [Pace.steady(10), Pace((0, 1), (0, 100), (1, 2) * 12)])
def test_whole_seconds_are_not_rounded_up(pace):
    assert quickest(ring(np.full(99, 0.07)), pace, np.arange(99)).seconds[:, 0].tolist() == list(range(0, 693, 7))


def test_lengths_are_whole_where_every_way_to_the_first_node_is_short():
    spokes, rim = np.arange(1, 20), np.arange(19)
    roads = Network(ring(np.ones(20)).points, np.r_[rim, spokes], np.r_[rim + 1, spokes * 0], np.ones(38))
    tables = quickest(StreetMap.of(roads), Pace.steady(), np.arange(20))
    np.testing.assert_allclose(tables.length[:, 0] * tables.unit_km, np.arange(20), atol=0.002)


def test_the_tables_are_the_same_on_any_number_of_threads(monkeypatch):
    roads, tables = StreetMap.of(random_network(np.random.default_rng(0), 200)), []
    for threads in "13":
        monkeypatch.setenv("RIDEHAIL_THREADS", threads)
        tables.append(tuple(quickest(roads, CURVED, np.arange(200))))
    np.testing.assert_equal(*tables)


@pytest.mark.parametrize("seconds", [1000, 1e12])
def test_times_that_cannot_be_seconds_are_refused(seconds):
    with pytest.raises(RideHailError, match="Check that travel_time is in seconds"):
        quickest(replace(ring(np.ones(99)), seconds=np.full(99, seconds)), Pace.steady(), np.arange(99))


def test_a_large_map_is_thinned_evenly():
    metres = np.random.default_rng(0).uniform(0, 10_000, (12_001, 2))
    assert len(stopping_places(metres[1:])) == 12_000
    kept = stopping_places(metres)
    assert 5_000 < len(set(kept)) == len(kept) <= 6_000
    assert np.linalg.norm(metres[:200, None] - metres[kept], axis=2).min(axis=1).max() < 200


def test_a_thinned_map_prefers_nodes_for_boarding():
    metres = np.random.default_rng(0).uniform(0, 10_000, (6_001, 2)).repeat(2, axis=0)
    boarding = np.arange(len(metres)) % 2 == 1
    assert boarding[stopping_places(metres, boarding)].all()
