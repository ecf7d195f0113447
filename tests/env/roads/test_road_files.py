"""Units, directions, access and speeds of road files, from the file to the drive."""

import bz2
import gzip
import io
import lzma
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from ridehail_env import RideHailError, Scenario
from ridehail_env.roads.reading import read_network
from ridehail_env.roads.reading.units import kph_of
from ridehail_env.streets import Travel
from support.road_files import BLOCKS, NODES, drive, graphml, in_first_row, noted, osm, prepared, warned

DIRECT = (1.2, 142)  # km and seconds along the first row
AROUND = (2.0, 236)  # by way of the second row
BESIDE_14 = (NODES[14][0] + 0.0002, NODES[14][1])


@pytest.fixture
def osmium():
    return pytest.importorskip("osmium")


def test_a_sound_file_gets_no_warning_and_an_account(tmp_path):
    scenario, summary = prepared(graphml(tmp_path), start=BESIDE_14)
    assert (drive(scenario), warned(summary)) == (DIRECT, "")
    assert summary.travel_times == "Travel times come from the roads' lengths, at 8.5 metres a second."
    assert "16 of the roads' 16 nodes are kept, and 0.0% are dropped" in noted(summary)
    assert "the farthest by 22 m" in noted(summary)
    scenario.save(tmp_path / "city")
    stored = Scenario.load(tmp_path / "city").between(8, 9)
    assert stored.travel_source == summary.travel_times
    assert "the farthest by 22 m" in " ".join(stored.road_notes)


@pytest.mark.parametrize("streets", [True, False])
@pytest.mark.parametrize("ways_first", [True, False])
def test_the_order_of_an_osm_files_nodes_does_not_matter(tmp_path, osmium, streets, ways_first):
    expected = prepared(osm(tmp_path), streets=streets)[0]
    order = np.random.default_rng(0).permutation(list(NODES))
    found = prepared(osm(tmp_path, order=order, ways_first=ways_first), streets=streets)[0]
    assert found.fingerprint == expected.fingerprint
    assert found.day("2023-03-06").km == pytest.approx([1.2], abs=0.001)


def test_missing_osm_nodes_are_reported(tmp_path, osmium):
    assert "lacks 1 of its roads' 16 nodes" in noted(prepared(osm(tmp_path, order=list(NODES)[:-1]))[1])
    assert "lacks 8 of" in warned(prepared(osm(tmp_path, order=list(NODES)[:8]))[1])
    with pytest.raises(RideHailError, match="roads but not their nodes"):
        prepared(osm(tmp_path, order=[]))


def test_places_written_in_the_ways_stand_for_nodes(tmp_path, osmium):
    path = osm(tmp_path, order=[])
    text = path.read_text()
    for node, (lat, lon) in NODES.items():
        text = text.replace(f'ref="{node}"', f'ref="{node}" lat="{lat:.7f}" lon="{lon:.7f}"')
    path.write_text(text)
    assert drive(prepared(path)[0]) == DIRECT


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("town", content)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
@pytest.mark.parametrize("kind", ["graphml", "osm", "pbf"])
def test_any_packing_is_read_and_a_cut_one_is_named(tmp_path, osmium, kind, pack):
    path = graphml(tmp_path) if kind == "graphml" else osm(tmp_path)
    if kind == "pbf":
        with osmium.SimpleWriter(str(tmp_path / "town.pbf")) as writer:
            for element in osmium.FileProcessor(str(path)):
                writer.add(element)
        path = tmp_path / "town.pbf"
    packed = tmp_path / "packed"
    packed.write_bytes(pack(path.read_bytes()))
    assert read_network(packed).digest == read_network(path).digest
    packed.write_bytes(packed.read_bytes()[:-30])
    with pytest.raises(RideHailError, match="cut short"):
        read_network(packed)


@pytest.mark.parametrize(
    ("length", "unit"), [(1312.336, "feet"), (0.4, "kilometres"), (0.248548, "miles"), (40_000, "centimetres")]
)
def test_lengths_in_another_unit_are_converted_with_a_warning(tmp_path, length, unit):
    scenario, summary = prepared(graphml(tmp_path, {"length": length}))
    assert drive(scenario) == DIRECT
    assert f"are read as {unit}" in warned(summary)


def test_lengths_in_no_known_unit_get_a_warning_and_winding_roads_none(tmp_path):
    assert "Check that length is in metres" in warned(prepared(graphml(tmp_path, {"length": 40}))[1])
    assert warned(prepared(graphml(tmp_path, {"length": 700}, {"length": 1312}))[1]) == ""


@pytest.mark.parametrize(
    ("time", "said"), [(0.8, "may be minutes"), (0.013, "may be hours"), (48_000, "may be milliseconds"), (0, "are 0")]
)
def test_times_that_no_car_drives_get_a_warning_with_the_likely_unit(tmp_path, time, said):
    assert said in warned(prepared(graphml(tmp_path, {"travel_time": time}))[1])


def test_a_speed_in_km_an_hour_gets_a_warning(tmp_path):
    assert "pass --speed 13.9" in warned(prepared(graphml(tmp_path), speed=50)[1])


def test_a_speed_that_no_road_needs_changes_nothing_and_gets_a_warning(tmp_path):
    roads = graphml(tmp_path, {"travel_time": 100})
    scenario, summary = prepared(roads, speed=2)
    assert "--speed 2 is not used" in warned(summary)
    assert "the roads' own times" in summary.travel_times
    assert (drive(scenario), scenario.fingerprint) == ((1.2, 300), prepared(roads)[0].fingerprint)


def test_a_speed_serves_the_roads_without_a_time(tmp_path):
    scenario, summary = prepared(graphml(tmp_path, first_row={"travel_time": 300}), speed=4)
    assert (drive(scenario)[1], warned(summary)) == (500, "")
    assert "on 6 of 48 arcs, and on the others from their lengths, at 4 metres" in summary.travel_times


@pytest.mark.parametrize(
    ("options", "flag"),
    [({"keep_same_zone": True}, "--keep-same-zone"), ({"zone_field": "id"}, "--zone-field"), ({"seed": 3}, "--seed")],
)
def test_a_flag_without_effect_gets_a_warning(tmp_path, options, flag):
    assert f"{flag} is not used" in warned(prepared(graphml(tmp_path), **options)[1])


@pytest.mark.parametrize(
    ("write", "tags", "seconds"),
    [
        (graphml, {"speed_kph": 60, "maxspeed": 30}, 72),
        (graphml, {"maxspeed": "['50', '70']"}, 72),
        (graphml, {"maxspeed": "25 mph"}, 108),
        (graphml, {"speed_mph": 25}, 108),
        (osm, {"maxspeed": "25 mph"}, 108),
        (osm, {"maxspeed": 70, "maxspeed:backward": 50}, 87),
    ],
)
def test_the_roads_speeds_are_named_and_used_on_request(tmp_path, osmium, write, tags, seconds):
    roads = write(tmp_path, tags)
    scenario, summary = prepared(roads)
    assert drive(scenario) == DIRECT
    assert "--speed roads" in noted(summary)
    assert drive(prepared(roads, speed="roads")[0]) == (1.2, seconds)


def test_a_road_without_a_speed_takes_that_of_its_class(tmp_path):
    more = [(41, 44, {"length": 1200, "highway": "primary", "maxspeed": 60})]
    roads = graphml(
        tmp_path, {"highway": "residential", "maxspeed": 20}, {"highway": "primary", "maxspeed": ""}, more_edges=more
    )
    assert drive(prepared(roads, speed="roads")[0]) == (1.2, 72)


def test_the_roads_speeds_set_the_times_between_zones(tmp_path):
    roads = graphml(tmp_path, {"maxspeed": 6}, {"maxspeed": 60})
    scenario = prepared(roads, speed="roads", streets=False, resolution=10, epoch_minutes=0.5)[0]
    day = scenario.day("2023-03-06")
    assert scenario.city.travel[day.origin, day.destination].tolist() == [3]  # 72 s


def test_speed_roads_needs_roads_with_speeds(tmp_path):
    with pytest.raises(RideHailError, match="has none"):
        prepared(graphml(tmp_path), speed="roads")
    with pytest.raises(RideHailError, match="Give one with --roads"):
        prepared(None, speed="roads")


@pytest.mark.parametrize(
    ("text", "kph"),
    [("50 km/h", 50), ("30;50", 40), ("DE:zone30", 30), ("RO:urban", 50), ("signals", np.nan), ("0", np.nan)],
)
def test_speed_limits_are_read_as_mappers_write_them(text, kph):
    assert kph_of(text) == pytest.approx(kph, nan_ok=True)


@pytest.mark.parametrize("times", ["[20.0, 28.0]", "['20', '28']", "[np.float64(20.0), np.float64(28.0)]"])
def test_lists_of_times_and_lengths_are_summed(tmp_path, times):
    assert drive(prepared(graphml(tmp_path, {"travel_time": times, "length": "[150, 250]"}))[0]) == (1.2, 144)


def test_a_length_that_is_no_number_is_shown(tmp_path):
    with pytest.raises(RideHailError, match="edge from 11 to 12 has the length '400,5'"):
        prepared(graphml(tmp_path, {"length": "400,5"}))


@pytest.mark.parametrize("listed_backwards", [False, True])
def test_an_undirected_graph_keeps_its_one_way_roads(tmp_path, listed_backwards):
    others = [block for block in BLOCKS if not in_first_row(*block)]
    one_way = [
        (
            *((node + 1, node) if listed_backwards else (node, node + 1)),
            {"oneway": True, "from": node, "to": node + 1, "length": 400},
        )
        for node in (11, 12, 13)
    ]
    roads = graphml(tmp_path, blocks=others, directed=False, more_edges=one_way)
    scenario, summary = prepared(roads)
    assert (drive(scenario), warned(summary)) == (AROUND, "")
    assert drive(prepared(roads, NODES[11], NODES[14])[0]) == DIRECT


def test_undirected_one_way_roads_without_from_and_to_get_a_warning(tmp_path):
    scenario, summary = prepared(graphml(tmp_path, first_row={"oneway": "yes"}, blocks=BLOCKS, directed=False))
    assert drive(scenario) == AROUND
    assert "3 of its one-way edges have no from and to" in warned(summary)


def test_a_oneway_that_is_not_understood_gets_a_warning(tmp_path):
    roads = graphml(tmp_path, first_row={"oneway": "ja"}, blocks=BLOCKS, directed=False)
    assert "oneway like 'ja'" in warned(prepared(roads)[1])


@pytest.mark.parametrize("oneway", ["False", "no", 0])
def test_a_two_way_road_is_driven_both_ways_whether_listed_once_or_twice(tmp_path, oneway):
    once = prepared(graphml(tmp_path, {"oneway": oneway}, blocks=BLOCKS))[0]
    twice = prepared(graphml(tmp_path, {"oneway": oneway}))[0]
    assert (drive(once), len(once.roads.ids), len(once.roads.km), len(twice.roads.km)) == (DIRECT, 16, 48, 48)


def test_a_network_that_falls_apart_gets_a_warning(tmp_path):
    roads = graphml(tmp_path, blocks=[*BLOCKS, (12, 11), (13, 12), (14, 13)])
    summary = prepared(roads, NODES[24], NODES[21])[1]
    assert (summary.roads["nodes_dropped"], summary.roads["median_move_metres"]) == (12, 400)
    assert "Only 4 of the 16 nodes" in warned(summary)
    assert "move by 400 m" in warned(summary)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"highway": "footway"}, AROUND),
        ({"highway": "['residential', 'steps']"}, AROUND),
        ({"highway": "service", "access": "private"}, AROUND),
        ({"motor_vehicle": "no"}, AROUND),
        ({"highway": "service"}, DIRECT),
        ({"highway": "pedestrian", "taxi": "yes"}, DIRECT),
    ],
)
def test_only_edges_for_cars_are_driven(tmp_path, tags, expected):
    scenario, summary = prepared(graphml(tmp_path, first_row=tags))
    assert (drive(scenario), warned(summary)) == (expected, "")


def test_a_walking_network_gets_a_warning_or_is_refused(tmp_path):
    assert "network for walking" in warned(prepared(graphml(tmp_path, {"highway": "path"}, {"highway": "primary"}))[1])
    with pytest.raises(RideHailError, match="no roads that cars can use"):
        prepared(graphml(tmp_path, {"highway": "path"}))


@pytest.mark.parametrize(("tags", "expected"), [({}, AROUND), ({"taxi": "designated"}, DIRECT)])
def test_an_osm_service_road_is_driven_if_it_is_for_taxis(tmp_path, osmium, tags, expected):
    assert drive(prepared(osm(tmp_path, first_row={"highway": "service", **tags}))[0]) == expected


def with_bypass(folder, tags):
    """The town with a long one-way road from 44 to 41, whose middle node is beside node 14."""
    bypass = [(44, 90, {"length": 1200, **tags}), (90, 41, {"length": 4000, **tags})]
    return graphml(folder, more_nodes={90: BESIDE_14}, more_edges=bypass)


@pytest.mark.parametrize("tags", [{"highway": "motorway"}, {"highway": "primary", "tunnel": "yes"}])
def test_nobody_boards_on_a_motorway_or_in_a_tunnel(tmp_path, tags):
    prepared(with_bypass(tmp_path, tags), BESIDE_14)[0].save(tmp_path / "city")
    scenario = Scenario.load(tmp_path / "city")
    assert (drive(scenario), len(scenario.roads.ids)) == (DIRECT, 17)
    assert scenario.roads.ids[scenario.roads.nearest(np.array([BESIDE_14]))[0]].tolist() == ["14"]
    in_zones = prepared(with_bypass(tmp_path, tags), BESIDE_14, streets=False)[0]
    assert in_zones.day("2023-03-06").km == pytest.approx([1.2])


def test_riders_board_on_any_other_road(tmp_path):
    assert drive(prepared(with_bypass(tmp_path, {"highway": "primary", "tunnel": "no"}), BESIDE_14)[0])[0] == 5.2


def test_a_stored_scenario_of_format_3_keeps_its_nodes_for_boarding():
    scenario = Scenario.load(Path(__file__).parents[2] / "stored" / "scenario_3")
    assert (scenario.roads.ids[~scenario.roads.boarding].tolist(), drive(scenario)) == (["90"], DIRECT)


def test_a_zone_scenario_keeps_its_speed_and_warns_that_it_lacks_its_roads(tmp_path):
    assert Travel.of(prepared(None, streets=False, speed=7)[0]).pace.of(0.7) == pytest.approx(100)
    prepared(graphml(tmp_path), streets=False)[0].save(tmp_path / "city")
    with pytest.warns(UserWarning, match="Prepare it again with --streets"):
        Travel.of(Scenario.load(tmp_path / "city"))


def test_routing_takes_as_many_threads_as_are_asked_for(tmp_path, monkeypatch):
    sizes = set()
    monkeypatch.setenv("RIDEHAIL_THREADS", "7")
    monkeypatch.setattr(
        "ridehail_env.roads.distances.ThreadPoolExecutor", lambda size: sizes.add(size) or ThreadPoolExecutor(size)
    )
    prepared(graphml(tmp_path))
    assert sizes == {7}
