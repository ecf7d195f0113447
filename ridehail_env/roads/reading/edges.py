"""What the reader of every format hands over: a file's nodes and edges, before any check."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from ridehail_env.plumbing.arrays import FloatArray


class Direction(Enum):
    """How an edge is driven."""

    FORWARD = auto()  # only from its tail to its head
    BOTH = auto()  # both ways
    TWO_WAY_ROAD = auto()  # both ways, but the file may list the way back as an edge of its own


class Edge(NamedTuple):
    """A piece of road between two nodes. A number that the file does not give is NaN."""

    tail: int
    head: int
    direction: Direction = Direction.FORWARD
    km: float = math.nan  # supposing that the file's lengths are metres
    seconds: float = math.nan
    kph: float = math.nan  # its speed, or its speed limit
    kind: str = ""  # its class, like "residential"
    for_cars: bool = True
    boarding: bool = True  # whether a rider can get in or out along it


@dataclass
class Remarks:
    """What a reader knows of a file, beside its nodes and edges."""

    notes: list[str] = field(default_factory=list)  # what was decided
    warnings: list[str] = field(default_factory=list)  # what may need a look
    length_unit: str = "metres"  # as the file states it
    speeds_follow_lengths: bool = False  # whether the speeds name no unit, and so are mph if lengths are feet or miles
    many_modes: bool = False  # whether edges list who may use them, so that many are rightly not for cars


@dataclass
class RoadFile:
    """The contents of a road file."""

    points: FloatArray  # (nodes, 2) latitude, longitude
    ids: list[str]  # (nodes,)
    edges: list[Edge]
    remarks: Remarks = field(default_factory=Remarks)
