"""The reader of a table of edges with a table of nodes, as FleetPy, GMNS and OSMnx have them."""

import re
from pathlib import PurePath
from typing import Any

import numpy as np
import pyarrow as pa

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.inputs import Source, existing_file, is_workbook
from ridehail_env.roads.reading import columns
from ridehail_env.roads.reading.finding import KINDS, TABLE_ENDING, check_size, file_name, siblings, unpacked
from ridehail_env.roads.reading.listing import Listing
from ridehail_env.trips.locating import points
from ridehail_env.trips.reading.numeric import measures, plain
from ridehail_env.trips.reading.small_table import NoSuchColumnsError, Schema, SmallTable, read_table
from ridehail_env.trips.reading.vocabulary import plain_name

EDGES = Schema(
    holds="roads",
    roles={"from_node": [pair[0] for pair in columns.ENDS], "to_node": [pair[1] for pair in columns.ENDS]},
    required=[("from_node", "to_node")],
    mend=f"So it is not a road network. Give {KINDS}.",
)
NODES = Schema(
    holds="nodes",
    roles={**columns.NODE_ROLES, "geometry": ["(the)?geom(etry)?|wkt"]},
    required=[("id", "lat", "lon"), ("id", "x", "y"), ("id", "geometry")],
    mend="Give a table with node_id, and with lat and lon or x and y.",
)
GMNS_CONFIG = Schema(
    holds="settings",
    roles={"crs": ["crs"], "length": ["longlength"], "speed": ["speed"], "name": ["datasetname"]},
    required=[("name",), ("length", "speed")],
    mend="",
)
NUMERIC_ROLES = ("length", "travel_time", "minutes", "speed_kph", "speed_mph", "speed")
EDGE_WORD = re.compile(r"(?i)edge|link|arc")


def read_tables(source: Source, nodes: PathLike | None) -> Listing:
    """The edges in `source`, with the `nodes` that are given, or else those beside it."""
    edge_table = _edge_table(source)
    node_source = _nodes_beside(source) if nodes is None else unpacked(Source(existing_file(nodes, "a table of nodes")))
    check_size(node_source)
    node_table = read_table(node_source, NODES)

    listing = Listing()
    settings = _settings_beside(source) | _settings_beside(node_source)
    listing.crs = settings.get("crs")
    listing.remarks.length_unit = columns.unit_of_length(settings.get("length", "")) or "metres"
    speed_unit = {"mph": "mph", "kph": "kph", "kmh": "kph", "kmph": "kph"}.get(plain_name(settings.get("speed")))
    columns.add_nodes(listing, _node_columns(node_table), node_table.name)
    used = columns.add_edges(listing, _edge_columns(edge_table), edge_table.name, speed_unit=speed_unit)

    note = f"The roads are the edges in {edge_table.name}, by {_listed(list(used.values()))}, "
    note += f"and the nodes in {node_table.name}."
    if unused := [name for name in edge_table.unused if name not in used.values()]:
        note += f" These columns of the edges are not used: {_listed(unused)}."
    listing.remarks.notes += [note, *edge_table.notes, *node_table.notes]
    return listing


def _listed(names: list[str]) -> str:
    return ", ".join(f"{name!r:.40}" for name in names[:12]) + (" and more" if len(names) > 12 else "")


def _edge_table(source: Source) -> SmallTable:
    try:
        return read_table(source, EDGES)
    except NoSuchColumnsError as error:
        try:
            read_table(source, NODES)
        except RideHailError:
            raise error from None
    raise RideHailError(
        f"{source} is a table of nodes, or of other points. Give the table of edges after --roads, and this one "
        "after --nodes."
    )


def _nodes_beside(edges: Source) -> Source:
    """The table that is named like that of the `edges`, as town_nodes.csv is like town_edges.csv; or else nodes.csv."""
    if is_workbook(edges) and not any(_stem(each) in ("node", "nodes") for each in siblings(edges)):
        try:
            read_table(edges, NODES)
        except NoSuchColumnsError:
            pass
        else:
            return edges
    name = _stem(edges)
    twins = [name[: word.start()] + "node" + name[word.end() :] for word in EDGE_WORD.finditer(name)]
    tables = [each for each in siblings(edges) if TABLE_ENDING.search(file_name(each))]
    tables.sort(key=lambda each: PurePath(file_name(each)).suffixes != PurePath(file_name(edges)).suffixes)
    for wanted in [*twins, "nodes", "node"]:
        for table in tables:
            if _stem(table).replace("nodes", "node") == wanted.replace("nodes", "node"):
                return unpacked(table)
    raise RideHailError(
        f"{edges} is a table of edges, and no table of nodes lies beside it, such as "
        f"{(twins or ['nodes'])[-1]}.csv. Give it with --nodes FILE."
    )


def _stem(source: Source) -> str:
    return TABLE_ENDING.sub("", file_name(source)).lower()


def _settings_beside(source: Source) -> dict[str, str]:
    """The `crs`, and the units of `length` and `speed`, from GMNS's config.csv or FleetPy's crs.info."""
    settings = {}
    for file in siblings(source):
        if file_name(file).lower() == "crs.info":
            settings["crs"] = file.head().decode("utf-8-sig", "replace")
        elif file_name(file).lower() == "config.csv":
            try:
                table = read_table(file, GMNS_CONFIG)
            except NoSuchColumnsError:  # It holds the settings of something else.
                continue
            for role, name in columns.found_roles(table.names, GMNS_CONFIG.roles).items():
                settings[role] = columns.as_text(table.columns[table.names.index(name)][0].as_py())
    return settings


def _node_columns(table: SmallTable) -> dict[str, list[Any]]:
    found = {"id": table.column("id").to_pylist()}
    if table.has("geometry"):
        places = points.pairs(points.as_text(table.column("geometry")), points.STYLES[0])
        if np.isnan(places).any():
            raise table.wrong_value(int(np.isnan(places).any(axis=1).argmax()), "geometry", "a POINT")
        found |= {"x": places[:, 0].tolist(), "y": places[:, 1].tolist()}
    for role in ("x", "y", "lat", "lon"):
        if table.has(role):
            found[role] = table.numbers(role).tolist()
    stop_only = {name: column for name, column in table.others.items() if plain_name(name) == "isstoponly"}
    return found | {name: column.to_pylist() for name, column in stop_only.items()}


def _edge_columns(table: SmallTable) -> dict[str, Any]:
    """The columns by name. To save time, only those that are read are turned into lists."""
    found = {name: table.columns[table.names.index(name)] for name in table.names}
    roles = columns.end_columns(table.names) | columns.found_roles(table.names, columns.EDGE_ROLES)
    lists = {name: found[name].to_pylist() for name in roles.values()}
    lists |= {name: _with_plain_numbers(found[name]) for role, name in roles.items() if role in NUMERIC_ROLES}
    return found | lists


def _with_plain_numbers(column: pa.Array) -> list[Any]:
    """The column, with a float for each number, however it is spelt. Lists and faults stay as they are written."""
    written = plain(column).to_pylist()
    values = measures(column)
    return [text if np.isnan(value) else value for text, value in zip(written, values.tolist(), strict=True)]
