"""The figures that describe a synthetic city, and their JSON file."""

import json
import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import h3
import numpy as np

from ridehail_env.geometry import Box
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike, read_json, write_text
from ridehail_env.synthetic.gravity import KNOT_KM, KNOTS, Flows
from ridehail_env.synthetic.places import DEPTH, RESOLUTION, Place
from ridehail_env.synthetic.variation import Variation

FORMAT = "ridehail-env city fit"
VERSION = 1
BUILT_IN = Path(__file__).with_name("new_york.json")
VARIATION = [part.name for part in fields(Variation)]
MAX_PLACES = 400
MAX_BYTES = 1_000_000
MAX_PULL = 100  # Fitted pulls are logarithms, and stay far below this.


@dataclass(frozen=True, eq=False)
class CityFit:
    """All that the generator knows about a city."""

    name: str
    bbox: Box
    trips_per_day: float  # over a week, with the trips that stay in one zone
    hourly: FloatArray  # (7, 24) in proportion to trips, from Monday 00:00
    places: tuple[Place, ...]
    district: IntArray  # (places,)
    flows: Flows
    variation: tuple[Variation, Variation]  # of weekdays, and of weekend days

    @property
    def hours(self) -> tuple[int, int]:
        """The part of the day that has trips."""
        busy = np.flatnonzero(self.hourly.any(axis=0))
        return int(busy[0]), int(busy[-1]) + 1

    @property
    def figures(self) -> int:
        """How many fitted numbers there are, besides the places' cells and footprints."""
        pulls = sum(part.size for part in vars(self.flows).values())
        return int(1 + self.hourly.size + pulls + sum(len(vars(kind)) for kind in self.variation))

    def save(self, path: PathLike) -> None:
        """Write the fit whole or not at all."""
        # Adding 0.0 turns -0.0 into 0.0.
        flows = {name: (part.round(2) + 0.0).tolist() for name, part in vars(self.flows).items()}
        districts = [
            {"leaving": leaving, "arriving": arriving, "places": {}}
            for leaving, arriving in zip(flows["leaving"], flows["arriving"], strict=True)
        ]
        for row, place in enumerate(self.places):
            entry = [flows["pickup"][row], flows["dropoff"][row], f"{place.footprint:x}"]
            districts[self.district[row]]["places"][place.cell] = entry
        record = {
            "format": FORMAT,
            "version": VERSION,
            "name": self.name,
            "bbox": self.bbox,
            "trips_per_day": float(f"{self.trips_per_day:.4g}"),
            "variation": {name: [round(vars(kind)[name], 3) for kind in self.variation] for name in VARIATION},
            "hourly": self.hourly.round(3).tolist(),
            "decay": flows["decay"],
            "reach": flows["reach"],
            "districts": districts,
        }
        text = json.dumps(record, indent=1)
        innermost_list = r"\[\n[^][{}]*\]"  # Each is put on one line.
        text = re.sub(innermost_list, lambda row: json.dumps(json.loads(row[0])), text)
        write_text(path, text + "\n")

    @staticmethod
    def load(path: PathLike) -> "CityFit":
        """Open a file that `ridehail-env fit-city` wrote."""
        mend = "Make one with: ridehail-env fit-city FILE... --out fit.json"
        try:
            with open(path, "rb") as file:
                record = read_json(file.read(MAX_BYTES))
        except OSError as error:
            raise RideHailError(f"Cannot read the city fit {path}: {error.strerror}. {mend}") from error
        except ValueError:
            record = None
        if not isinstance(record, dict) or record.get("format") != FORMAT:
            raise RideHailError(f"{path} is not a city fit. {mend}")
        version = record.get("version")
        if isinstance(version, int) and version > VERSION:
            raise RideHailError(
                f"{path} is a city fit of format {version}, and this version reads up to {VERSION}. "
                "Upgrade ridehail-env, or fit the city again."
            )
        try:
            return _parse(record)
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise RideHailError(f"The city fit {path} is damaged: {cause}. {mend}") from error


def _parse(record: dict[str, Any]) -> CityFit:
    districts = record["districts"]
    rows = [(number, cell, *entry) for number, one in enumerate(districts) for cell, entry in one["places"].items()]
    if not 0 < len(rows) <= MAX_PLACES:
        raise ValueError(f"it must have 1 to {MAX_PLACES} places, not {len(rows)}")
    district, cells, pickup, dropoff, footprints = zip(*rows, strict=True)
    flows = Flows(
        _numbers("pickup", pickup, (len(rows),)),
        _numbers("dropoff", dropoff, (len(rows),)),
        _numbers("decay", record["decay"], (len(KNOT_KM),)),
        _numbers("leaving", [one["leaving"] for one in districts], (len(districts), KNOTS)),
        _numbers("arriving", [one["arriving"] for one in districts], (len(districts), KNOTS)),
        _numbers("reach", record["reach"], (KNOTS,)),
    )
    hourly = _numbers("hourly", record["hourly"], (7, 24), 0, 1e9)
    if not hourly.any():
        raise ValueError("no hour has trips")
    west, south, east, north = _numbers("bbox", record["bbox"], (4,), -180, 180).tolist()
    weekdays, weekends = np.transpose([_numbers(name, record["variation"][name], (2,), 0, 1) for name in VARIATION])
    return CityFit(
        str(record["name"]),
        (west, south, east, north),
        float(_numbers("trips_per_day", record["trips_per_day"], (), 0, 1e9)),
        hourly,
        tuple(map(_place, cells, footprints)),
        np.array(district),
        flows,
        (Variation(*weekdays), Variation(*weekends)),
    )


def _numbers(name: str, values: Any, shape: tuple[int, ...], least: float = -MAX_PULL, most: float = MAX_PULL) -> Any:
    array = np.array(values, np.float64)
    if array.shape != shape or not ((least <= array) & (array <= most)).all():
        raise ValueError(
            f"{name} must be {' by '.join(map(str, shape)) or 1} of the numbers from {least:g} to {most:g}"
        )
    return array


def _place(cell: str, footprint: str) -> Place:
    if not h3.is_valid_cell(cell) or h3.get_resolution(cell) - RESOLUTION not in (0, 1) or h3.is_pentagon(cell):
        raise ValueError(f"{cell!r} is not an H3 hexagon of resolution {RESOLUTION} or {RESOLUTION + 1}")
    if not 0 < int(footprint, 16) < 2 ** (7**DEPTH):
        raise ValueError(f"{footprint!r} is not a footprint")
    return Place(cell, int(footprint, 16))
