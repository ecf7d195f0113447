"""Keeps compiled kernels on disk, in place of numba's own cache.

numba's cache notices changes only in the file that defines a kernel, and fails on a cut file or a full disk.
Here an entry is named after all the code and constants that the kernel reaches, and trouble only costs a compilation.
"""

import functools
import hashlib
import logging
import os
import pickle
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

SLOW_TO_COMPILE = "ridehail_env.streets."  # The other kernels take a second or two, which needs no word.
CHECKSUM_BYTES = 32


class KernelCache(FunctionCache):  # type: ignore[misc, unused-ignore]
    """One file for each version of a kernel, type of its arguments, and processor."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(OSError):
            content = self._path(sig, target_context.codegen()).read_bytes()
            checksum, entry = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
            if hashlib.sha256(entry).digest() == checksum:
                with suppress(pickle.UnpicklingError, ImportError, AttributeError):  # A type that it names has moved.
                    return self._impl.rebuild(target_context, pickle.loads(entry))
        if self._function.__module__.startswith(SLOW_TO_COMPILE):
            _say_compiling()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if not self._impl.check_cachable(data):
            return
        entry = dumps(self._impl.reduce(data))
        path = self._path(sig, data.codegen)
        draft = path.with_name(f"{uuid.uuid4().hex}.draft")
        with suppress(OSError):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(entry).digest() + entry)
                os.replace(draft, path)
            finally:
                draft.unlink(missing_ok=True)
            for other in path.parent.glob(f"{self._stem}-*.nbc"):
                if not other.name.startswith(f"{self._stem}-{self._version}-"):
                    other.unlink()

    @property
    def _stem(self) -> str:
        return f"{self._function.__module__.rpartition('.')[2]}.{self._function.__name__}"

    @functools.cached_property
    def _version(self) -> str:
        return _digest(list(reached_code(self._function, set())))

    def _path(self, signature: Any, codegen: Any) -> Path:
        libraries = numba.__version__, np.__version__, os.environ.get("NUMBA_BOUNDSCHECK")
        variant = _digest([self._impl.filename_base.rpartition(".")[2], signature, codegen.magic_tuple(), libraries])
        return Path(self.cache_path, f"{self._stem}-{self._version}-{variant}.nbc")


def reached_code(value: Any, seen: set[int]) -> Iterator[Any]:
    """What decides the machine code of a kernel: its own code, and the functions and constants that it names."""
    value = getattr(value, "py_func", value)  # Another kernel is called through numba's dispatcher.
    if isinstance(value, FunctionType) and not value.__module__.startswith(("numba", "numpy")):
        if id(value) in seen:
            return
        seen.add(id(value))
        names: list[str] = []
        yield value.__defaults__
        yield from _instructions(value.__code__, names)
        scopes = [value.__globals__]
        scopes += [vars(each) for name in names if _is_our_module(each := value.__globals__.get(name))]
        for scope in scopes:
            for name in names:
                if name in scope:
                    yield from reached_code(scope[name], seen)
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    elif isinstance(value, int | float | str | tuple | np.generic | np.dtype):
        yield value
    elif isinstance(value, type):
        yield value.__module__, value.__name__, getattr(value, "_fields", None)


def _instructions(code: CodeType, names: list[str]) -> Iterator[Any]:
    """A function's bytecode and literals. The global names and attributes that it uses are added to `names`."""
    names += code.co_names
    yield code.co_code, code.co_names, code.co_argcount
    for literal in code.co_consts:
        if isinstance(literal, CodeType):
            yield from _instructions(literal, names)
        else:
            yield literal


def _is_our_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and value.__name__.startswith("ridehail_")


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@functools.cache
def _say_compiling() -> None:
    """Once in a process. Without a logging set-up, Python prints it to standard error."""
    logging.getLogger("ridehail_env").warning("Compiling the street simulator. This takes about half a minute, once.")
