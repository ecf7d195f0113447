"""The reader of a GeoPackage with a layer of nodes and a layer of edges, as OSMnx writes it."""

import warnings
from typing import Any, NamedTuple

from ridehail_env.plumbing.errors import RideHailError, import_extra
from ridehail_env.plumbing.inputs import Source
from ridehail_env.roads.reading.columns import NODE_ROLES, add_edges, add_nodes, end_columns, found_roles
from ridehail_env.roads.reading.listing import Listing

PURPOSE = "Reading a GeoPackage"
MEND = "Save the network with osmnx.save_graph_geopackage, which writes the layers nodes and edges."


class Layer(NamedTuple):
    """One table of a GeoPackage."""

    name: str
    columns: dict[str, list[Any]]
    points: Any  # (rows,) as WKB, if it is a layer of points
    crs: str | None


def read_geopackage(source: Source) -> Listing:
    """The nodes and edges of a GeoPackage. The nodes' places are their geometry, in the layer's own system."""
    layers = _layers(source)
    edges = [layer for layer in layers if end_columns(list(layer.columns))]
    nodes = [layer for layer in layers if layer.points is not None]
    if not edges or not nodes:
        lacking = "of points for the nodes" if edges else "of edges that name their nodes, like u and v"
        names = [layer.name for layer in layers]
        raise RideHailError(f"{source} is a GeoPackage with no layer {lacking}. It has {names!r:.100}. {MEND}")
    edge_layer = min(edges, key=lambda layer: layer.name.lower() not in ("edges", "links", "link"))
    node_layer = min(nodes, key=lambda layer: layer.name.lower() not in ("nodes", "node"))

    shapely = import_extra("shapely", "geo", PURPOSE)
    points = shapely.from_wkb(node_layer.points, on_invalid="ignore")
    places = found_roles(list(node_layer.columns), {role: NODE_ROLES[role] for role in ("x", "y", "lat", "lon")})
    columns = {name: values for name, values in node_layer.columns.items() if name not in places.values()}
    listing = Listing(crs=node_layer.crs)
    add_nodes(listing, columns | {"x": shapely.get_x(points).tolist(), "y": shapely.get_y(points).tolist()}, source)
    add_edges(listing, edge_layer.columns, source)
    if len(layers) > 2:
        listing.remarks.notes.append(f"Of {source}, only {node_layer.name!r} and {edge_layer.name!r} are read.")
    return listing


def _layers(source: Source) -> list[Layer]:
    pyogrio = import_extra("pyogrio", "geo", PURPOSE)
    with source.open() as (stream, _):
        data = stream.read()
    layers = []
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL would warn that a file in memory has no ending.
            for name, shape in pyogrio.list_layers(data):
                of_points = str(shape).startswith("Point")
                meta, _, points, values = pyogrio.raw.read(data, layer=name, read_geometry=of_points, force_2d=True)
                columns = {field: column.tolist() for field, column in zip(meta["fields"], values, strict=True)}
                layers.append(Layer(name, columns, points, meta["crs"]))
    except (RuntimeError, OSError, ValueError) as error:
        raise RideHailError(f"{source} is a GeoPackage that is damaged or cut short. {MEND}") from error
    return layers
