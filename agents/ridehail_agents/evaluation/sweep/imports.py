"""Finding the user's source files by their import statements, and installing them on workers that share no disk."""

import ast
import contextlib
import importlib
import sys
from collections.abc import Iterable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path

from ridehail_agents.evaluation.user_code import OURS, is_installed


def files_of(modules: Iterable[str], *, installed: bool) -> dict[str, Path]:
    """The files of these modules and of the user's modules that they import, by path under the import root.

    With `installed`, a package that pip installed is read too if one of `modules` is in it.
    """
    waiting = list(modules)
    seen = set()
    files = {}
    packages = {name.partition(".")[0] for name in waiting} if installed else set()
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in seen or top in ("", "__main__", *OURS) or top in sys.stdlib_module_names:
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        spec = spec_of(name)
        if spec and spec.origin and spec.origin.endswith(".py") and (top in packages or not is_installed(spec.origin)):
            files[name.replace(".", "/") + ("/__init__.py" if spec.parent == name else ".py")] = Path(spec.origin)
            waiting += _imports(Path(spec.origin).read_bytes(), spec.parent or "")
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


def spec_of(name: str) -> ModuleSpec | None:
    """Where a module is, without importing its package."""
    parent = name.rpartition(".")[0]
    try:
        if not parent or name in sys.modules:
            return find_spec(name)
        package = spec_of(parent)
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
