"""The folder that keeps finished runs: a file for each, with the hashes of the user's code that it loaded."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ridehail_agents.evaluation.metrics import Run, plain
from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_agents.evaluation.sweep import imports
from ridehail_agents.evaluation.sweep.keys import Keys, modules_of
from ridehail_agents.evaluation.user_code import file_digest, is_installed
from ridehail_env import RideHailError
from ridehail_env.plumbing.files import (
    NPZ_ERRORS,
    PathLike,
    check_writable,
    read_arrays,
    read_json,
    write_text,
    written_whole,
)

FORMAT_VERSION = 2
MANIFEST = "sweep.json"


class Store:
    """The stored runs of these jobs, by index.

    A run is absent if it is damaged, lacks a table that is now asked for, or loaded a file that has changed since.
    """

    def __init__(self, folder: PathLike, runner: Runner, jobs: Sequence[Job]) -> None:
        self._folder = Path(os.path.abspath(folder))
        self._jobs = jobs
        self._asked = runner.kept_tables
        self._has_format_1 = _open(Path(folder)) == 1
        variants = dict.fromkeys(job.variant for job in jobs)
        self._keys = {variant: Keys(runner.of_variant(variant)) for variant in variants}
        self._names = [self._keys[job.variant].current(job) for job in jobs]
        kinds = {(id(job.agent), job.variant): job for job in jobs}
        self._roots = {
            kind: _root(modules_of(job.agent, runner.of_variant(job.variant).world.models))
            for kind, job in kinds.items()
        }

    def load(self, index: int) -> Run | None:
        """The job's run, if it is stored."""
        job = self._jobs[index]
        keys = self._keys[job.variant]
        run = self._read(self._names[index], job)
        if not run and (name := keys.of_release_0_2(job)):
            run = self._read(name, job)
        if not run and self._has_format_1 and (name := keys.of_format_1(job)):
            return self._read(name, job)
        return run

    def save(self, index: int, run: Run, loaded: dict[str, str]) -> None:
        """Store the job's run, whole or not at all. Only a user's agents and models depend on the files `loaded`."""
        job = self._jobs[index]
        root = self._roots[id(job.agent), job.variant]
        sources = {_relative(file, root): hashed for file, hashed in loaded.items()} if root else {}
        tables = {name: table for name, table in vars(run).items() if name != "figures"}
        arrays = {f"{name}.{column}": values for name, table in tables.items() for column, values in table.items()}
        figures = json.dumps(run.figures, default=plain)
        with written_whole(self._folder / f"{self._names[index]}.npz") as draft:
            np.savez(draft, allow_pickle=False, figures=figures, sources=json.dumps(sources), **arrays)

    def _read(self, name: str, job: Job) -> Run | None:
        root = self._roots[id(job.agent), job.variant] or Path()
        tables: dict[str, dict[str, np.ndarray]] = {}
        try:
            stored = read_arrays(self._folder / f"{name}.npz")
            figures, sources = (read_json(str(stored.get(part, "{}"))) for part in ("figures", "sources"))
        except NPZ_ERRORS:
            return None
        for table, _, column in (member.partition(".") for member in stored):
            if column and self._asked.get(table, True):
                tables.setdefault(table, {})[column] = stored[f"{table}.{column}"]
        changed = any(file_digest(root / source) != hashed for source, hashed in sources.items())
        lacks_a_table = any(asked and name not in tables for name, asked in self._asked.items())
        if changed or not figures or (job.agent and lacks_a_table):  # The yardstick's runs have no tables.
            return None
        return Run(figures, **tables)


def _root(modules: list[str]) -> Path | None:
    """The folder of a user's agent or model, or None if all are built in.

    Its files are stored relative to that folder. So a project can be moved, and two projects are not mixed up.
    """
    files = [spec.origin for name in modules if (spec := imports.spec_of(name)) and spec.origin]
    own = [Path(os.path.abspath(file)).parent for file in files if not is_installed(file)]
    if own:
        return own[0]
    return Path.cwd() if modules else None


def _relative(file: str, root: Path) -> str:
    return os.path.relpath(file, root) if Path(file).drive == root.drive else file


def _open(folder: Path) -> int:
    """The format in which the folder was begun."""
    manifest = folder / MANIFEST
    check_writable(manifest)
    if not manifest.exists():
        write_text(manifest, json.dumps({"format_version": FORMAT_VERSION}) + "\n")
    try:
        version = int(read_json(manifest.read_bytes())["format_version"])
    except (OSError, ValueError, KeyError, TypeError, OverflowError):
        raise RideHailError(f"{manifest} was not written by a sweep. Give --resume another folder.") from None
    if version > FORMAT_VERSION:
        raise RideHailError(f"{folder} was written by a newer ridehail-env. Upgrade, or give --resume another folder.")
    return version
