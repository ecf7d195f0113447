"""The scenario folder: a JSON manifest and one archive of NumPy arrays, with no pickle.

The archive is named by the scenario's fingerprint and written first. Replacing the manifest is the
single step that switches a folder from the old scenario to the new one.
"""

import json
import re
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ridehail_env.city import City, Fares
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import NPZ_ERRORS, PathLike, cannot_write, draft_beside, write_text, written_whole
from ridehail_env.plumbing.manifest import MANIFEST, FolderFormat
from ridehail_env.requests import COLUMNS, Requests
from ridehail_env.scenario import CITY_ARRAYS, Scenario

FORMAT = FolderFormat(
    "scenario",
    "ridehail-env scenario",
    version=2,
    make="Make one from trip files: ridehail-env prepare FILE... --out DIR",
    repair="Prepare it again into a new folder.",
)
OUR_FILES = re.compile(r"(arrays-[0-9a-f]{16}|\.draft-[0-9a-f]{12})\.(npz|json)")


def check_destination(folder: PathLike) -> None:
    """Refuse a place that holds anything but a scenario."""
    path = Path(folder)
    if not path.exists() or (path.is_dir() and all(OUR_FILES.fullmatch(file.name) for file in path.iterdir())):
        return
    try:
        FORMAT.recognise(path)
    except RideHailError:
        raise RideHailError(
            f"{folder} exists and is not a scenario, so it is left alone. Choose a new folder."
        ) from None


def save(scenario: Scenario, folder: PathLike) -> None:
    """Write `scenario` into `folder`, whole or not at all."""
    path = Path(folder)
    try:
        check_destination(path)
        if path.exists():
            _write(scenario, path)
            return
        draft = draft_beside(path)
        try:
            _write(scenario, draft)
            draft.rename(path)
        except RideHailError as error:
            raise RideHailError(str(error).replace(str(draft), str(path))) from error
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise cannot_write(folder, error) from error


def load(folder: PathLike) -> Scenario:
    """Open a scenario and check it against its fingerprint."""
    path = Path(folder)
    manifest = FORMAT.read(path)
    try:
        scenario = _read(path, manifest)
    except FileNotFoundError as error:
        raise FORMAT.damaged(path, f"{Path(error.filename).name} is missing") from error
    except (KeyError, TypeError, *NPZ_ERRORS) as error:
        raise FORMAT.damaged(path, "its files cannot be read") from error
    if manifest["fingerprint"] != (
        scenario.fingerprint if manifest["format_version"] > 1 else scenario.first_fingerprint
    ):
        raise FORMAT.damaged(path, "its contents do not match its fingerprint")
    return scenario


def _write(scenario: Scenario, folder: Path) -> None:
    city = scenario.city
    arrays = {name: getattr(city, name) for name in CITY_ARRAYS}
    arrays |= {f"{date}/{name}": getattr(day, name) for date, day in scenario.days.items() for name in COLUMNS}
    archive = _archive(folder, scenario.fingerprint)
    with written_whole(archive) as draft:
        np.savez(draft, **arrays)
    manifest = {
        **FORMAT.header,
        "fingerprint": scenario.fingerprint,
        "name": scenario.name,
        "synthetic": scenario.synthetic,
        "hours": scenario.hours,
        "epoch_seconds": city.epoch_seconds,
        "fares": asdict(city.fares),
        "days": {date: len(day) for date, day in scenario.days.items()},
        "cells": city.cells,
    }
    write_text(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")
    for file in folder.iterdir():
        if OUR_FILES.fullmatch(file.name) and file != archive:
            file.unlink()


def _read(folder: Path, manifest: dict[str, Any]) -> Scenario:
    with _archive(folder, manifest["fingerprint"]).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        centres, travel, neighbours, neighbour_km = (arrays[name] for name in CITY_ARRAYS)
        cells, fares = tuple(manifest["cells"]), Fares(**manifest["fares"])
        city = City(centres, travel, neighbours, neighbour_km, cells, manifest["epoch_seconds"], fares)
        days = {date: Requests(*(arrays[f"{date}/{name}"] for name in COLUMNS)) for date in manifest["days"]}
    return Scenario(city, days, tuple(manifest["hours"]), str(manifest["name"]), bool(manifest["synthetic"]))


def _archive(folder: Path, fingerprint: str) -> Path:
    return folder / f"arrays-{fingerprint}.npz"
