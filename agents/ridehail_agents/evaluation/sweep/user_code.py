"""The source files behind a user's agent: part of a stored run's key, and sent to workers that share no disk."""

import ast
import contextlib
import importlib
import io
import pickle
import re
import sys
from collections.abc import Iterable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from ridehail_agents.evaluation.registry import search_working_folder
from ridehail_env import RideHailError

OURS = ("ridehail_env", "ridehail_agents", "ridehail_train", "ridehail_cli")
REFERENCE = re.compile(r"([A-Za-z_][\w.]*):[A-Za-z_]\w*")  # like my_module:MyForecaster


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the module of every class and function that it meets, or that a text names."""

    modules: set[str]

    def persistent_id(self, value: object) -> None:
        if isinstance(value, str) and (named := REFERENCE.fullmatch(value)):
            search_working_folder(named[1])
            self.modules.add(named[1])

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        elif callable(value) and isinstance(module := getattr(value, "__module__", None), str):
            self.modules.add(module)
        return super().reducer_override(value)


def pickled(value: object) -> tuple[bytes, set[str]]:
    """The pickle of `value`, and the modules that it refers to."""
    pickler = _Pickler(buffer := io.BytesIO())
    pickler.modules = set()
    try:
        pickler.dump(value)
    except (pickle.PicklingError, TypeError) as error:
        raise RideHailError(
            f"An agent or a setting cannot be pickled ({error}), which --workers, --cluster and --resume need. "
            "Define the agent at the top of a module, and give it plain settings."
        ) from error
    return buffer.getvalue(), pickler.modules


def files_of(modules: Iterable[str], *, installed: bool) -> dict[str, bytes]:
    """The source of these modules and of the user's modules that they import, by path under the import root.

    With `installed`, a package that pip installed is read too if one of `modules` is in it.
    """
    waiting, seen, files = list(modules), set(), {}
    packages = {name.partition(".")[0] for name in waiting} if installed else set()
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in seen or top in ("", "__main__", *OURS) or top in sys.stdlib_module_names:
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        spec = _spec(name)
        if not (spec and spec.origin and spec.origin.endswith(".py") and (path := Path(spec.origin)).is_file()):
            continue
        under_root = name.replace(".", "/") + ("/__init__.py" if spec.parent == name else ".py")
        if top in packages or not _holds_installs(Path(path.as_posix().removesuffix(under_root))):
            files[under_root] = source = path.read_bytes()
            waiting += _imports(source, spec.parent or "")
    return dict(sorted(files.items()))


def install(files: dict[str, bytes], folder: str) -> None:
    """Write `files` into `folder` and import from there, in place of any modules of those names from before."""
    for name, source in files.items():
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(source)
    tops = {name.partition("/")[0].removesuffix(".py") for name in files}
    for name in [name for name in sys.modules if name.partition(".")[0] in tops]:
        del sys.modules[name]
    sys.path.insert(0, folder)
    importlib.invalidate_caches()


def _holds_installs(root: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(root.parts)) or any(root.glob("*.dist-info"))


def _spec(name: str) -> ModuleSpec | None:
    """Where a module is, without importing its package."""
    parent = name.rpartition(".")[0]
    try:
        if not parent or name in sys.modules:
            return find_spec(name)
        package = _spec(parent)
        folders = package and package.submodule_search_locations
        return PathFinder.find_spec(name, list(folders)) if folders else None
    except (ImportError, ValueError, KeyError):
        return None


def _imports(source: bytes, package: str) -> Iterator[str]:
    """Every name in the source's import statements that may be a module, those inside functions included."""
    with contextlib.suppress(SyntaxError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with contextlib.suppress(ImportError):
                    module = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
