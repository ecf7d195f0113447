"""The user's own code behind an agent: which files a process has really run, and a hash that outlives the process."""

import hashlib
import io
import os
import pickle
import re
import sys
import sysconfig
import warnings
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from ridehail_env import RideHailError
from ridehail_env.plumbing.user_classes import add_working_folder

OURS = ("ridehail_env", "ridehail_agents", "ridehail_train", "ridehail_cli")
REFERENCE = re.compile(r"([A-Za-z_][\w.]*):[A-Za-z_]\w*")  # like my_module:MyForecaster

_seen: dict[str, str | None] = {}  # each source file that this process has run, and its hash at the time


def digest(content: bytes) -> str:
    """A short hash."""
    return hashlib.sha256(content).hexdigest()[:32]


def file_digest(file: str | Path) -> str | None:
    """The hash of a file, if it can be read."""
    return digest(Path(file).read_bytes()) if os.path.isfile(file) and os.access(file, os.R_OK) else None


def search_working_folder(module: str) -> None:
    """Let a user's module be found in the working folder, after all that is installed, and watch what it loads."""
    if not module.startswith("ridehail_"):
        watch()
    add_working_folder(module)


@cache
def watch() -> None:
    """From now on note each file that is run, also one that `importlib` or `runpy` keeps out of `sys.modules`."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "exec" and (file := getattr(arguments[0], "co_filename", "")).endswith(".py"):
            _seen[os.path.abspath(file)] = None if is_installed(file) else file_digest(file)

    sys.addaudithook(hook)


def is_installed(file: str) -> bool:
    """Whether a file is part of Python, of a package that pip installed, or of ridehail-env."""
    return _holds_installed(os.path.dirname(os.path.abspath(file)))


@cache
def _holds_installed(folder: str) -> bool:
    above, name = os.path.split(folder)
    return (
        name in ("site-packages", "dist-packages")
        or (name in OURS and os.path.exists(os.path.join(folder, "py.typed")))
        or (above != folder and _holds_installed(above))
        or any(Path(folder) == Path(sysconfig.get_path(kind)) for kind in ("stdlib", "scripts"))
    )


def loaded() -> dict[str, str]:
    """The hash of each of the user's files as it was run here. A script is left out: its agents are hashed by value."""
    modules = [vars(module) for module in list(sys.modules.values()) if isinstance(module, ModuleType)]
    named = [file for module in modules if isinstance(file := module.get("__file__"), str) and not is_installed(file)]
    files = {*map(os.path.abspath, named), *(file for file, hashed in list(_seen.items()) if hashed)}
    script = os.path.abspath(getattr(sys.modules["__main__"], "__file__", ""))
    found = {}
    for file in sorted(files - {script}):
        if now := file_digest(file):
            found[file] = _seen[file] = _seen.get(file) or now
            if found[file] != now:
                warnings.warn(f"{file} was edited after it was loaded. Reload it, or start Python again.", stacklevel=1)
    return found


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the user's module of each class and function that it meets, or that a text names."""

    modules: set[str]
    for_hash: bool  # Leave out what differs between processes: a class's random id, and the place of code.

    def persistent_id(self, value: object) -> object:
        if isinstance(value, str) and (named := REFERENCE.fullmatch(value)):
            search_working_folder(named[1])
            self.modules.add(named[1])
        if self.for_hash and isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable]
        if self.for_hash and isinstance(value, set | frozenset) and all(isinstance(item, str) for item in value):
            return sorted(value)
        return None

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        elif callable(value) and isinstance(module := getattr(value, "__module__", None), str):
            self.modules.add(module)
        reduced = super().reducer_override(value)
        if self.for_hash and isinstance(value, type) and isinstance(reduced, tuple) and len(reduced) > 2:
            unstable = ("__firstlineno__", "__slotnames__")
            state = {name: part for name, part in reduced[2][0].items() if name not in unstable}
            return type, (value.__qualname__, value.__bases__), state
        return reduced


def pickled(value: object, *, for_hash: bool = False) -> tuple[bytes, set[str]]:
    """The pickle of `value`, and the modules that it refers to, without Python's and ours."""
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    pickler.modules = set()
    pickler.for_hash = for_hash
    try:
        pickler.dump(value)
    except (pickle.PicklingError, TypeError) as error:
        raise RideHailError(
            f"An agent or a setting cannot be pickled ({error}), which workers, a cluster and resuming need. "
            "Define the agent at the top of a module, and give it plain settings."
        ) from error
    skipped = {*OURS, *sys.stdlib_module_names, "cloudpickle"}
    return buffer.getvalue(), {name for name in pickler.modules if name.partition(".")[0] not in skipped}
