"""Where an OpenStreetMap file lets a taxi drive."""

import networkx as nx
import pytest

from ridehail_env.roads.reading import read_network

pytest.importorskip("osmium")


def driven(folder, way="", node="", ids=(1, 2, 3, 4), encoding="utf-8"):
    """Whether a street of three nodes, with these tags on it and on its middle, is driven there and back."""

    def tags(text):
        return "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in text.split())

    start, middle, end, aside = ids
    nodes = "".join(
        f'<node id="{ref}" lat="48.{at}" lon="11.5">{tags(node) * (ref == middle)}</node>' for at, ref in enumerate(ids)
    )
    ways = "".join(
        f'<way id="{refs[0]}">' + "".join(f'<nd ref="{ref}"/>' for ref in refs) + tags(text) + "</way>"
        for refs, text in [((start, middle, end), f"highway=primary {way}"), ((aside, end), "highway=primary")]
    )
    (path := folder / "roads.osm").write_text(f'<osm version="0.6">{nodes}{ways}</osm>', encoding)
    network = read_network(path)
    graph = nx.DiGraph(zip(network.tail.tolist(), network.head.tolist(), strict=True))
    if str(start) not in network.ids:
        return False, False
    first, last = network.ids.index(str(start)), network.ids.index(str(end))
    assert network.points[first].tolist() == [48.0, 11.5]
    return nx.has_path(graph, first, last), nx.has_path(graph, last, first)


WAYS = {
    (True, True): [
        "access=destination",
        "access=no psv=yes",
        "access=no motorcar=yes",
        "psv=no taxi=designated",
        "motor_vehicle=agricultural;destination",
        "oneway=alternating",
        "oneway=yes oneway:psv=no",
        "oneway=yes oneway:bus=no oneway:taxi=no",
        "vehicle:backward=no taxi=yes",
        "maxheight=default",
        "maxheight=12'",
    ],
    (False, False): [
        "motor_vehicle=agricultural",
        "motor_vehicle=agricultural;forestry",
        "vehicle=forestry",
        "access=emergency",
        "access=military",
        "access=yes motorcar=no",
        "access=no bus=yes",
        "access=no psv=yes taxi=no",
        "oneway=reversible",
        "oneway=yes access:forward=no",
        "impassable=yes",
        "maxheight=1.8",
        "maxheight=6'2&quot;",
    ],
    (True, False): ["motor_vehicle:backward=no", "access=no psv:forward=yes", "oneway:motor_vehicle=yes"],
    (False, True): ["motorcar:forward=no", "oneway=-1 oneway:bicycle=no"],
}
NODES = {
    True: [
        "barrier=gate",
        "barrier=swing_gate",
        "barrier=sliding_gate",
        "barrier=toll_booth",
        "barrier=bollard bollard=rising",
        "barrier=bollard psv=yes",
        "barrier=kerb kerb=lowered",
        "barrier=height_restrictor maxheight=2.2",
        "highway=traffic_signals",
    ],
    False: [
        "barrier=bollard",
        "barrier=block bicycle=yes",
        "barrier=gate access=private",
        "barrier=kerb",
        "barrier=height_restrictor maxheight=1.9",
        "motor_vehicle=no",
    ],
}


@pytest.mark.parametrize(("tags", "expected"), [(tags, sides) for sides, all_tags in WAYS.items() for tags in all_tags])
def test_a_way_is_driven_by_the_most_specific_tag_of_each_direction(tmp_path, tags, expected):
    assert driven(tmp_path, way=tags) == expected


@pytest.mark.parametrize("ids", [(1, 2, 3, 4), (-1, -2, -3, -4), (7, -7, 12_000_000_000, -1)])
@pytest.mark.parametrize(("tags", "passed"), [(tags, passed) for passed, each in NODES.items() for tags in each])
def test_a_barrier_cuts_the_road_whatever_the_sign_of_the_ids(tmp_path, tags, passed, ids):
    assert driven(tmp_path, node=tags, ids=ids) == (passed, passed)


def test_a_file_saved_as_utf_16_reads_the_same(tmp_path):
    assert driven(tmp_path, way="oneway=yes", encoding="utf-16") == (True, False)
