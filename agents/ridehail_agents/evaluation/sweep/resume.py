"""The folder of --resume: a file for each finished run, named by all that can change the run."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ridehail_agents.evaluation.metrics import Run
from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_agents.evaluation.results import plain, versions
from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_agents.evaluation.sweep import user_code
from ridehail_env import RideHailError
from ridehail_env.plumbing.files import NPZ_ERRORS, PathLike, check_writable, write_text, written_whole

FORMAT_VERSION = 1
MANIFEST = "sweep.json"


class Store:
    """The stored runs of these jobs, by index. A run that is damaged, or lacks the trips now asked for, is absent."""

    def __init__(self, folder: PathLike, runner: Runner, jobs: Sequence[Job]) -> None:
        _open(Path(folder))
        self._jobs, self._trips = jobs, runner.trips
        self._paths = [Path(folder, f"{key}.npz") for key in keys(runner, jobs)]

    def load(self, index: int) -> Run | None:
        """The job's run, if it is stored."""
        try:
            with self._paths[index].open("rb") as file, np.load(file, allow_pickle=False) as stored:
                figures = json.loads(stored["figures"].item())
                tables: dict[str, dict[str, np.ndarray]] = {}
                for name in stored.files:
                    table, _, column = name.partition(".")
                    if column and (self._trips or table != "trips"):
                        tables.setdefault(table, {})[column] = stored[name]
        except (KeyError, *NPZ_ERRORS):
            return None
        return None if self._trips and self._jobs[index].agent and "trips" not in tables else Run(figures, **tables)

    def save(self, index: int, run: Run) -> None:
        """Store the job's run, whole or not at all."""
        tables = {name: table for name, table in vars(run).items() if name != "figures"}
        arrays = {f"{name}.{column}": values for name, table in tables.items() for column, values in table.items()}
        with written_whole(self._paths[index]) as draft:
            np.savez(draft, allow_pickle=False, figures=json.dumps(run.figures, default=plain), **arrays)


def keys(runner: Runner, jobs: Sequence[Job]) -> list[str]:
    """A hash for each job, of all that can change its run and of nothing about the other jobs."""
    history = runner.scenario.split(runner.test_days)[0].dates
    world = [FORMAT_VERSION, versions(), runner.scenario.fingerprint, history, asdict(runner.rules), runner.placement]
    specs = {id(job.agent): job.agent for job in jobs}
    agents = {identity: spec and _agent(spec) for identity, spec in specs.items()}
    return [_hash([world, agents[id(job.agent)], job.fleet, job.day, job.seed]) for job in jobs]


def _agent(spec: AgentSpec) -> list[Any]:
    return [_identity(spec.factory), _identity(spec.settings)]


def _identity(value: object) -> object:
    """What stands for a factory or a setting in a key."""
    if value is None or isinstance(value, int | float) or (isinstance(value, str) and ":" not in value):
        return value
    if isinstance(value, list | tuple):
        return [_identity(item) for item in value]
    if isinstance(value, Mapping):
        return {repr(name): _identity(item) for name, item in value.items()}
    fingerprint = getattr(value, "fingerprint", None)
    if not isinstance(fingerprint, str):
        fingerprint = None
    # An object's fingerprint stands for its state, whose pickle may differ from load to load.
    stateless = fingerprint and not hasattr(value, "__qualname__")
    pickled, modules = user_code.pickled(type(value) if stateless else value)
    files = user_code.files_of(modules, installed=callable(value) or isinstance(value, str))
    return [fingerprint, _digest(pickled), {name: _digest(source) for name, source in files.items()}]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _hash(parts: list[Any]) -> str:
    return _digest(json.dumps(parts, sort_keys=True).encode())


def _open(folder: Path) -> None:
    manifest = folder / MANIFEST
    check_writable(manifest)
    if not manifest.exists():
        write_text(manifest, json.dumps({"format_version": FORMAT_VERSION}) + "\n")
    try:
        newer = json.loads(manifest.read_bytes())["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise RideHailError(f"{manifest} was not written by a sweep. Give --resume another folder.") from None
    if newer:
        raise RideHailError(f"{folder} was written by a newer ridehail-env. Upgrade, or give --resume another folder.")
