"""Every format gives the roads of its GraphML twin, and a file that cannot be read gets a clear error."""

import gzip
import json
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from ridehail_env import RideHailError
from ridehail_env.roads.reading import finding, read_roads
from support import road_twins as twins
from support.road_files import NODES, drive, noted, osm, prepared, warned


def zipped(folder, *files):
    with zipfile.ZipFile(folder / "roads.zip", "w") as archive:
        for file in files:
            archive.write(file, f"export/{file.name}")
            file.unlink()
    return folder / "roads.zip"


def gzipped(file):
    file.with_name(file.name + ".gz").write_bytes(gzip.compress(file.read_bytes()))
    return file.with_name(file.name + ".gz")


def workbook(folder):
    with pd.ExcelWriter(folder / "town.xlsx") as book:
        twins.town_nodes().to_excel(book, sheet_name="nodes", index=False)
        twins.town_arcs().to_excel(book, sheet_name="edges", index=False)
    return folder / "town.xlsx"


def parquet(folder):
    twins.town_nodes().set_index("osmid").to_parquet(folder / "nodes.parquet")
    twins.town_arcs().astype({"u": float}).to_parquet(folder / "edges.parquet")
    return folder / "edges.parquet"


def spreadsheet_export(folder):
    """Semicolons, decimal commas, UTF-16, units in the names, and nodes as WKT."""
    points = [f"POINT ({longitude} {latitude})" for latitude, longitude in NODES.values()]
    pd.DataFrame({"ID": list(NODES), "WKT": points}).to_csv(folder / "Nodes.csv", index=False)
    arcs = twins.town_arcs().drop(columns="speed_kph")
    arcs = arcs.assign(length=arcs["length"] / 1000, travel_time=arcs["travel_time"] / 60)
    arcs.columns = ["From", "To", "Length (km)", "Travel time (min)", "One way", "Road class"]
    arcs.to_csv(folder / "streets.csv", sep=";", decimal=",", encoding="utf-16", index=False)
    return folder / "streets.csv"


WRITERS = {
    "node-link": twins.node_link,
    "node-link with edges": lambda folder: twins.node_link(folder, edges="edges"),
    "OSMnx tables": twins.osmnx_tables,
    "undirected OSMnx tables": lambda folder: twins.osmnx_tables(folder, twins.undirected_edges()),
    "FleetPy": twins.fleetpy,
    "FleetPy's folder": lambda folder: twins.fleetpy(folder).parent.parent,
    "GMNS": twins.gmns,
    "zipped GMNS": lambda folder: zipped(folder, twins.gmns(folder), folder / "node.csv", folder / "config.csv"),
    "GeoPackage": twins.geopackage,
    "directed GeoPackage in UTM": lambda folder: twins.geopackage(folder, twins.town_arcs(), twins.UTM),
    "MATSim": twins.matsim,
    "gzipped MATSim": lambda folder: gzipped(twins.matsim(folder, crs="WGS84_UTM31N")),
    "workbook": workbook,
    "Parquet": parquet,
    "spreadsheet export": spreadsheet_export,
}


def arcs_of(roads):
    """Each arc's metres and seconds, by the ids of its ends."""
    network = roads.timed_by_speeds()[0]
    ids = np.array(network.ids)
    table = pd.DataFrame({"metres": network.km * 1000, "seconds": network.seconds})
    return table.set_index([ids[network.tail], ids[network.head]]).sort_index()


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    return read_roads(twins.graphml(tmp_path_factory.mktemp("twin")))


def assert_same_roads(roads, twin):
    pd.testing.assert_frame_equal(arcs_of(roads), arcs_of(twin), atol=1e-3)
    assert roads.network.ids == twin.network.ids
    np.testing.assert_allclose(roads.network.points, twin.network.points, atol=1e-7)


def refusal(path, **options):
    with pytest.raises(RideHailError) as caught:
        read_roads(path, **options)
    return str(caught.value)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_gives_the_roads_of_its_graphml_twin(kind, twin, tmp_path):
    roads = read_roads(WRITERS[kind](tmp_path))
    assert len(arcs_of(twin)) == 43
    assert_same_roads(roads, twin)
    assert roads.warnings == []
    assert roads.network.boarding.tolist() == [node != 44 or "FleetPy" in kind for node in NODES]


def test_prepare_drives_on_matsims_speeds_only_when_asked(tmp_path):
    network = twins.matsim(tmp_path, crs=None)
    scenario, summary = prepared(network, crs=twins.UTM)
    assert "--speed roads would use them" in noted(summary)
    by_speeds = prepared(network, crs=twins.UTM, speed="roads")[0]
    assert drive(by_speeds) == drive(prepared(twins.graphml(tmp_path))[0]) != drive(scenario)


@pytest.mark.parametrize("config", [None, "town,foot,mile,mph,"])
def test_gmns_in_feet_is_converted_with_a_warning_and_its_speeds_are_mph(config, twin, tmp_path):
    roads = read_roads(twins.gmns(tmp_path, config, metres_in_unit=0.3048), crs="32631")
    assert_same_roads(roads, twin)
    assert "read as feet" in " ".join(roads.warnings)
    assert ("taken as mph" in " ".join(roads.notes)) == (config is None)


def test_tables_get_the_checks_of_units_and_direction(tmp_path):
    edges = twins.town_edges()
    edges = edges.assign(length=edges["length"] / 1000, travel_time=edges["travel_time"] / 60, colour="red")
    summary = prepared(twins.osmnx_tables(tmp_path, edges))[1]
    assert "read as kilometres" in warned(summary)
    assert "may be minutes" in warned(summary)
    assert "20 two-way roads are listed once" in noted(summary)
    assert "not used: 'colour'" in noted(summary)
    no_direction = twins.osmnx_tables(tmp_path, twins.town_arcs().query("u < v or u < 20").drop(columns="oneway"))
    assert "listed in both directions" in warned(prepared(no_direction, end=NODES[12])[1])


def test_a_network_of_many_modes_is_not_called_one_for_walking(tmp_path):
    network = twins.matsim(tmp_path)
    network.write_text(network.read_text().replace("bus,car", "pt", 20))
    roads = read_roads(network)
    assert roads.warnings == []
    assert "22 of the 45 edges" in " ".join(roads.notes)


@pytest.mark.parametrize("crs", [None, "Atlantis", "Mordor_Grid"])
def test_a_projection_that_a_file_does_not_name_is_asked_for(crs, twin, tmp_path):
    network = twins.matsim(tmp_path, crs=crs)
    assert "--crs EPSG:32632" in refusal(network)
    assert "'EPSG:1' is unknown" in refusal(network, crs="EPSG:1")
    assert_same_roads(read_roads(network, crs=twins.UTM), twin)


def test_flags_that_a_file_does_not_need_are_warned_of(tmp_path):
    assert "--crs is not used" in warned(prepared(twins.matsim(tmp_path), crs="EPSG:2263")[1])
    assert "--crs is not used" in warned(prepared(osm(tmp_path), crs="EPSG:2263")[1])
    assert "--nodes is not used" in warned(prepared(twins.node_link(tmp_path), nodes="nodes.csv")[1])
    with pytest.raises(RideHailError, match="--crs belongs to a road network"):
        prepared(None, crs=twins.UTM)


def test_nodes_that_are_not_beside_the_edges_are_asked_for(twin, tmp_path):
    edges = twins.osmnx_tables(tmp_path)
    junctions = (tmp_path / "town_nodes.csv").rename(tmp_path / "junctions.csv")
    assert re.search(r"such as town_nodes\.csv.*--nodes FILE", refusal(edges))
    assert "is a table of nodes" in refusal(junctions)
    assert_same_roads(read_roads(edges, nodes=junctions), twin)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("town_nodes.csv", "\n12,", "\n11,", "the node '11' twice"),
        ("town_nodes.csv", "\n12,", "\n99,", "at node '12', but no such node"),
        ("town_nodes.csv", "\n12,5", "\n12,east", "Row 2 of"),
        ("town_nodes.csv", "\n12,5", "\n12,500", "not in degrees as the others are"),
        ("town_edges.csv", "\n11,12,4", "\n11,12,long", "edge from 11 to 12 has the length"),
        ("town_edges.csv", "\n11,12,4", "\n11,12,-4", "negative length"),
        ("town_edges.csv", "\n11,12,", "\n11,,", "Edge 1 of"),
    ],
)
def test_a_bad_value_in_a_table_is_named(file, old, new, cause, tmp_path):
    edges = twins.osmnx_tables(tmp_path)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new, 1))
    assert cause in refusal(edges)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b'<?xml version="1.0"?>\n<!-- <configuration/> -->\n<net version="1.9"><edge id="a"/></net>', "SUMO network"),
        (b'<?xml version="1.0"?>\n<network version="8" vissimVersion="2022"/>', "Vissim"),
        (b'<?xml version="1.0"?>\n<population><person id="1"/></population>', "another file of MATSim's"),
        (b'<?xml version="1.0"?>\n<recipes/>', "XML of another kind"),
        (b"\0\0\x27\x0a" + bytes(96), "shapefile"),
        (b'{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        (b'{"version": 0.6, "osm3s": {}, "elements": []}', "Overpass"),
        (json.dumps({"nodes": [], "adjacency": []}).encode(), "not nodes and links"),
        ("$VISION\n* a network\n$NODE:NO;XCOORD;YCOORD\n".encode("utf-16"), "VISUM"),
        (b"<NUMBER OF ZONES> 24\n<NUMBER OF NODES> 24\n", "TNTP"),
        (b"stop_id,stop_name,stop_lat,stop_lon\n1,Market,52,5\n", "GTFS"),
        (b"SQLite format 3\0" + bytes(100), "no GeoPackage"),
        (b"\x80\x04\x95", "pickle"),
        (b"<!DOCTYPE html><html><body>Not found", "HTML page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
    ],
)
def test_a_format_that_is_not_read_is_named(content, name, tmp_path):
    (tmp_path / "roads").write_bytes(content)
    assert name in refusal(tmp_path / "roads")


@pytest.mark.parametrize(
    ("names", "kind"), [(["stops.txt", "stop_times.txt"], "GTFS"), (["a.shp", "a.dbf"], "shapefile")]
)
def test_a_bundle_that_is_not_read_is_named(names, kind, tmp_path):
    for name in names:
        (tmp_path / name).write_text("x")
    assert kind in refusal(tmp_path)
    assert kind in refusal(zipped(tmp_path, *(tmp_path / name for name in names)))


def test_a_geopackage_of_bare_lines_is_named(tmp_path):
    bare = twins.town_edges()[["u", "v", "length"]]
    path = twins.geopackage(tmp_path, bare)
    path.write_bytes(path.read_bytes().replace(b'"u" ', b'"p" '))
    assert "no layer of edges that name their nodes" in refusal(path)


@pytest.mark.parametrize("write", [twins.geopackage, twins.osmnx_tables])
def test_an_undirected_table_without_oneway_is_driven_both_ways_with_a_warning(write, twin, tmp_path):
    roads = read_roads(write(tmp_path, twins.undirected_edges().drop(columns="oneway")))
    assert len(arcs_of(roads)) == len(arcs_of(twin)) + 3
    assert "every road is driven both ways" in " ".join(roads.warnings)


def test_a_dtd_is_never_opened(twin, tmp_path):
    """If it were read, this DTD would be a fault."""
    (tmp_path / "network_v2.dtd").write_text("<!ENTITY broken")
    network = twins.matsim(tmp_path, doctype=f'SYSTEM "{(tmp_path / "network_v2.dtd").as_uri()}"')
    assert_same_roads(read_roads(network), twin)


@pytest.mark.parametrize("root", ["network", "graphml", "osm"])
@pytest.mark.parametrize("entity", ['"some text"', 'SYSTEM "other.txt"'])
def test_an_entity_is_never_expanded(root, entity, tmp_path):
    (tmp_path / "roads.xml").write_text(f"<!DOCTYPE {root} [<!ENTITY word {entity}>]><{root}>&word;</{root}>")
    assert "declares the XML entity 'word'" in refusal(tmp_path / "roads.xml")


@pytest.mark.parametrize("kind", ["node-link", "FleetPy", "GeoPackage", "MATSim", "gzipped MATSim"])
def test_a_file_above_the_limit_is_refused(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(finding, "MOST_BYTES", 1000)
    assert "the limit for such a road file" in refusal(WRITERS[kind](tmp_path))


def damaged(data, rng):
    """The bytes cut short, with a piece left out, or with some replaced."""
    start = int(rng.integers(len(data)))
    kind = rng.integers(4)
    if kind == 0:
        return data[:start]
    if kind == 1:
        return data[:start] + data[start + int(rng.integers(1, 40)) :]
    changed = np.frombuffer(data, np.uint8).copy()
    letters = np.frombuffer(b'0-e.,"<>[]{}:\n ', np.uint8) if kind == 2 else np.arange(256)
    changed[rng.integers(len(data), size=3)] = rng.choice(letters, 3)
    return changed.tobytes()


DAMAGED = {kind: WRITERS[kind] for kind in ("node-link", "FleetPy", "GMNS", "zipped GMNS", "GeoPackage", "MATSim")}
DAMAGED |= {"gzipped MATSim": WRITERS["gzipped MATSim"], "Parquet": parquet, "GraphML": twins.graphml, "OSM": osm}


@pytest.mark.parametrize("kind", DAMAGED)
def test_a_damaged_file_is_read_or_gets_a_clear_error(kind, tmp_path, rounds=12, seed=0):
    rng = np.random.default_rng(seed)
    path = DAMAGED[kind](tmp_path)
    sound = {file: file.read_bytes() for file in sorted(path.parent.iterdir())}
    refusals = []
    for file, data in list(sound.items()) * rounds:
        file.write_bytes(damaged(data, rng))
        try:
            read_roads(path)
        except RideHailError as error:
            refusals.append(str(error))
        file.write_bytes(data)
    assert len(refusals) >= 2
    assert [message for message in refusals if "\n" in message or len(message) > 900] == []
