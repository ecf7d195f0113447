"""What keeps one run from changing the next: a copy of the fitted agent for each, and seeded global generators."""

import io
import pickle
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FunctionType, ModuleType
from typing import Any, Generic, TypeVar

import numpy as np

from ridehail_env import City, Requests, Scenario
from ridehail_env.roads.graph import StreetMap
from ridehail_env.streets.travel import Travel

# Nothing can change these, or they are code, so all copies share them.
SHARED_TYPES = (Scenario, City, Requests, StreetMap, Travel, type, ModuleType)

Value = TypeVar("Value")


class Snapshot(Generic[Value]):
    """An object as it was at one moment. Make one with `snapshot`.

    It uses pickle, because `copy.deepcopy` gives wrong copies in silence: a closure, or a method such as
    `self.seen.append`, would still act on the original, and a view would be cut off from its array.
    """

    def __init__(self, value: Value) -> None:
        buffer = io.BytesIO()
        pickler = _Pickler(buffer)
        pickler.dump(value)
        self._pickled = buffer.getvalue()
        self._shared = pickler.shared

    def restore(self) -> Value:
        """A new copy of the object."""
        value: Value = _Unpickler(self._pickled, self._shared).load()
        return value


def snapshot(value: Value) -> Snapshot[Value] | None:
    """A snapshot, or None if the object holds something that cannot be copied, such as a closure or an open file."""
    try:
        taken = Snapshot(value)
        taken.restore()
    except Exception:  # An object's own way of being pickled may raise anything.
        return None
    return taken


def own_copy(value: Value) -> Value:
    """A copy of the object if one can be made, and otherwise the object."""
    taken = snapshot(value)
    return value if taken is None else taken.restore()


@contextmanager
def global_generators_seeded(seed: int) -> Iterator[None]:
    """Seed `random`, `numpy.random` and torch in this block, for agents that draw from them. Restore them after it."""
    python_state = random.getstate()
    numpy_state = np.random.get_state()  # noqa: NPY002
    torch_generator = getattr(sys.modules.get("torch"), "default_generator", None)
    torch_state = torch_generator.get_state() if torch_generator else None
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    if torch_generator:
        torch_generator.manual_seed(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
        if torch_generator:
            torch_generator.set_state(torch_state)


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.shared: dict[int, object] = {}

    def persistent_id(self, value: object) -> int | None:
        if not _can_be_shared(value):
            return None
        self.shared[id(value)] = value
        return id(value)

    def reducer_override(self, value: object) -> Any:
        """Keep a view of an array a view of that array's copy."""
        if type(value) is not np.ndarray or type(value.base) is not np.ndarray:
            return NotImplemented
        base = value.base
        if value.dtype.hasobject or not value.size or not base.flags.forc:
            return NotImplemented
        offset = value.ctypes.data - base.ctypes.data
        return np.ndarray, (value.shape, value.dtype, base, offset, value.strides)


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, shared: dict[int, object]) -> None:
        super().__init__(io.BytesIO(pickled))
        self._shared = shared

    def persistent_load(self, key: int) -> object:
        return self._shared[key]


def _can_be_shared(value: object) -> bool:
    if isinstance(value, np.ndarray):
        views_a_writable_array = isinstance(value.base, np.ndarray) and value.base.flags.writeable
        return not value.flags.writeable and not views_a_writable_array
    if isinstance(value, FunctionType):
        return not (value.__closure__ or value.__defaults__ or value.__kwdefaults__)
    is_sentinel = type(value) is object
    return is_sentinel or isinstance(value, SHARED_TYPES) or _is_kernel(value)


def _is_kernel(value: object) -> bool:
    """Whether it is a function that numba compiles. A copy would be compiled again."""
    return type(value).__module__ == "numba.core.registry"
