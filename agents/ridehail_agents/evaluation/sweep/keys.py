"""The name of a stored run: a hash of everything that is known in advance to change its result."""

import json
import re
import struct
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_agents.evaluation.runner import Job, Runner, versions
from ridehail_agents.evaluation.sweep import imports
from ridehail_agents.evaluation.user_code import digest, file_digest, is_installed, pickled
from ridehail_env.plumbing.aliases import MOVED

HIDDEN_LOADS = re.compile(rb"importlib|runpy|__import__|sys\.path|addsitedir|\bexec\(")

Describe = Callable[[Any, bool], list[Any]]


class Keys:
    """Keys for the jobs of one runner. In a sweep over demand or rules, each variant has its own."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._versions = versions()
        history = runner.scenario.split(runner.test_days)[0]
        self._history = history.dates
        self._by_demand = runner.placement == "demand" and history.pickups.any()
        self._models = _identity(runner.world.models, _by_value)
        self._agents: dict[tuple[int, Describe], object] = {}

    def current(self, job: Job) -> str:
        """The key under which the job's run is stored."""
        return self._of_format_2(job, self._versions)

    def of_release_0_2(self, job: Job) -> str | None:
        """The key that release 0.2.0 gave the run. A user's agent could get a wrong result there, and so has none."""
        if modules_of(job.agent):
            return None
        return self._of_format_2(job, self._versions | {"ridehail-env": "0.2.0"})

    def _of_format_2(self, job: Job, versions_used: dict[str, str]) -> str:
        runner = self._runner
        start = runner.world.start_key(runner.kept_environment(job.fleet))
        world = [2, versions_used, runner.scenario.fingerprint, self._history, runner.rules.stored(), start]
        if runner.warm_up:
            world.append({"warm_up": runner.warm_up})
        if self._models:
            world.append({"models": self._models})
        return self._key(world, job, _by_value)

    def of_format_1(self, job: Job) -> str | None:
        """The key that release 0.1.0 gave the run, if that run still holds."""
        runner = self._runner
        if runner.warm_up:
            return None
        if isinstance(job.fleet, int) and not self._by_demand:
            # That release spread such a fleet evenly over all zones, with the odd vehicles in the lowest.
            zones = runner.scenario.city.zones
            each, odd = divmod(job.fleet, zones)
            if runner.kept_environment(job.fleet).fleet.tolist() != [each + 1] * odd + [each] * (zones - odd):
                return None
        versions_then = self._versions | {"ridehail-env": "0.1.0"}
        fingerprint = runner.scenario.first_fingerprint
        world = [1, versions_then, fingerprint, self._history, runner.rules.stored(), runner.placement]
        return self._key(world, job, _as_in_format_1)

    def _key(self, world: list[Any], job: Job, describe: Describe) -> str:
        spec = job.agent
        if (id(spec), describe) not in self._agents:
            self._agents[id(spec), describe] = spec and _identity([spec.factory, spec.settings], describe)
        parts = [world, self._agents[id(spec), describe], job.fleet, job.day, job.seed]
        return digest(json.dumps(parts, sort_keys=True).encode())


def modules_of(spec: AgentSpec | None, models: tuple[object, ...] = ()) -> list[str]:
    """The user's modules that an agent, its settings and the rules' models refer to."""
    found: list[str] = []

    def note(value: object, is_code: bool) -> list[str]:
        found.extend(sorted(pickled(value)[1]))
        return found

    _identity([spec and [spec.factory, spec.settings], models], note)
    return found


def _identity(value: object, describe: Describe) -> object:
    """What stands for a factory or a setting in a key."""
    if value is None or isinstance(value, int | float) or (isinstance(value, str) and ":" not in value):
        return value
    if isinstance(value, list | tuple):
        return [_identity(item, describe) for item in value]
    if isinstance(value, Mapping):
        return {repr(name): _identity(item, describe) for name, item in value.items()}
    fingerprint = getattr(value, "fingerprint", None)
    if not isinstance(fingerprint, str):
        fingerprint = None
    # An object's fingerprint stands for its state, whose pickle may differ from load to load.
    stateless = fingerprint and not hasattr(value, "__qualname__")
    is_code = callable(value) or isinstance(value, str)
    return [fingerprint, *describe(type(value) if stateless else value, is_code)]


def _by_value(value: object, is_code: bool) -> list[Any]:
    content, modules = pickled(value, for_hash=True)
    packages = sorted({name.partition(".")[0] for name in modules}) if is_code else []
    return [digest(content), list(map(_installed_source, packages))]


@cache
def _installed_source(package: str) -> list[str | None]:
    """The hashes of an installed package's files, which can change while its version stays the same.

    A user's own files are left out here: each stored run lists those that it loaded.
    """
    spec = imports.spec_of(package)
    if not (spec and spec.origin and is_installed(spec.origin)):
        return []
    origin = Path(spec.origin)
    return list(map(file_digest, sorted(origin.parent.rglob("*.py")) if spec.parent else [origin]))


def _as_in_format_1(value: Any, is_code: bool) -> list[Any]:
    """Describe a value as format 1 did: a class by its module path, with the files that its imports lead to.

    A file that may load code in another way gets no hash, so that its stored runs are made again.
    """
    content, modules = pickled(value)
    released = [old for old, homes in MOVED.items() if getattr(value, "__module__", None) in homes.split()]
    if released and isinstance(value, type):
        # Write the pickle of the class under its old path by hand, since pickle would use the new one.
        names = b"".join(b"\x8c%c%s\x94" % (len(name), name.encode()) for name in (released[0], value.__qualname__))
        content = b"\x80\x05\x95" + struct.pack("<Q", len(names) + 3) + names + b"\x93\x94."
    sources = {name: file.read_bytes() for name, file in imports.files_of(modules, installed=is_code).items()}
    return [digest(content), {name: not HIDDEN_LOADS.search(text) and digest(text) for name, text in sources.items()}]
