"""One irregular town, written in every format of road file."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely

from support.road_files import BLOCKS, NODES

UTM = "EPSG:32631"
MILE = 1609.344


def town_edges():
    """A row for each road, in the direction that is driven. One is a footway, one a motorway, and three one-way."""
    rng = np.random.default_rng(0)
    edges = pd.DataFrame(BLOCKS, columns=["u", "v"])
    edges["length"] = rng.uniform(400, 480, len(edges)).round(1)
    edges["speed_kph"] = rng.choice([18.0, 36.0, 54.0], len(edges))
    edges["travel_time"] = edges["length"] / edges["speed_kph"] * 3.6
    edges["oneway"] = edges.index.isin([0, 4, 16])
    edges["highway"] = "residential"
    edges.loc[7, "highway"] = "footway"
    edges.loc[(edges["v"] == 44), "highway"] = "motorway"
    return edges


def town_arcs():
    """A row for each direction."""
    edges = town_edges()
    back = edges[~edges["oneway"]].rename(columns={"u": "v", "v": "u"})
    return pd.concat([edges, back], ignore_index=True)


def town_nodes(crs="EPSG:4326"):
    latitude, longitude = np.array(list(NODES.values())).T
    x, y = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(longitude, latitude)
    return pd.DataFrame({"osmid": list(NODES), "x": x, "y": y})


def town_graph():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (y, x) in NODES.items())
    graph.add_edges_from((arc.pop("u"), arc.pop("v"), arc) for arc in town_arcs().to_dict("records"))
    return graph


def undirected_edges():
    """As OSMnx saves them: u and v in any order, with the direction in from and to."""
    edges = town_edges()
    return edges.assign(**{"from": edges["u"], "to": edges["v"], "u": edges["v"], "v": edges["u"]})


def graphml(folder):
    nx.write_graphml(town_graph(), folder / "town.graphml")
    return folder / "town.graphml"


def node_link(folder, edges="links"):
    (folder / "town.json").write_text(json.dumps(nx.node_link_data(town_graph(), edges=edges)))
    return folder / "town.json"


def osmnx_tables(folder, edges=None):
    town_nodes().to_csv(folder / "town_nodes.csv", index=False)
    (town_arcs() if edges is None else edges).to_csv(folder / "town_edges.csv", index=False)
    return folder / "town_edges.csv"


def fleetpy(folder):
    """It has no classes of road, so the footway is left out."""
    (folder / "base").mkdir()
    nodes = town_nodes(UTM).set_axis(["node_index", "pos_x", "pos_y"], axis=1).assign(is_stop_only=False)
    nodes.to_csv(folder / "base/nodes.csv", index=False)
    arcs = town_arcs().query("highway != 'footway'")[["u", "v", "length", "travel_time"]]
    arcs.columns = ["from_node", "to_node", "distance", "travel_time"]
    arcs.assign(source_edge_id="").to_csv(folder / "base/edges.csv", index=False)
    (folder / "base/crs.info").write_text(UTM.lower())
    return folder / "base/edges.csv"


def gmns(folder, config=f"town,foot,mile,mph,{UTM[5:]}", metres_in_unit=MILE):
    town_nodes(UTM).set_axis(["node_id", "x_coord", "y_coord"], axis=1).to_csv(folder / "node.csv", index=False)
    edges = town_edges()
    links = {
        "link_id": edges.index,
        "from_node_id": edges["u"],
        "to_node_id": edges["v"],
        "directed": edges["oneway"].astype(int),
        "dir_flag": -1,
        "length": edges["length"] / metres_in_unit,
        "facility_type": edges["highway"].replace({"motorway": "FREEWAY", "footway": "trail"}),
        "free_speed": edges["speed_kph"] / (MILE / 1000),
        "allowed_uses": np.where(edges["highway"] == "footway", "WALK, BIKE", "ALL"),
    }
    pd.DataFrame(links).to_csv(folder / "link.csv", index=False)
    if config:
        (folder / "config.csv").write_text(f"dataset_name,short_length,long_length,speed,crs\n{config}\n")
    return folder / "link.csv"


def geopackage(folder, edges=None, crs="EPSG:4326"):
    path = folder / "town.gpkg"
    nodes = town_nodes(crs)
    edges = undirected_edges() if edges is None else edges
    places = nodes.set_index("osmid")
    lines = shapely.linestrings(np.stack([places.loc[edges["u"]], places.loc[edges["v"]]], axis=1))
    layers = [("nodes", town_nodes(), shapely.points(places), "Point"), ("edges", edges, lines, "LineString")]
    for layer, table, shapes, kind in layers:
        columns = [table[name].to_numpy() for name in table]
        pyogrio.raw.write(path, shapely.to_wkb(shapes), columns, list(table), layer=layer, geometry_type=kind, crs=crs)
    return path


def matsim(folder, crs=UTM, doctype='SYSTEM "network_v2.dtd"'):
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f"<!DOCTYPE network {doctype}>", "<network>"]
    if crs:
        lines.append(f'<attributes><attribute name="coordinateReferenceSystem">{crs}</attribute></attributes>')
    lines.append("<nodes>")
    lines += [f'<node id="{node.osmid}" x="{node.x}" y="{node.y}"/>' for node in town_nodes(UTM).itertuples()]
    lines.append('</nodes><links capperiod="01:00:00">')
    for arc in town_arcs().itertuples():
        modes = "bike,walk" if arc.highway == "footway" else "bus,car"
        lines.append(
            f'<link id="{arc.Index}" from="{arc.u}" to="{arc.v}" length="{arc.length}" oneway="1" modes="{modes}" '
            f'freespeed="{arc.speed_kph / 3.6}"><attributes><attribute name="type">{arc.highway}</attribute>'
            "</attributes></link>"
        )
    (folder / "network.xml").write_text("\n".join([*lines, "</links></network>"]))
    return folder / "network.xml"
