"""Fitted arrays kept on disk, so that a model is fitted once for each history and settings."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ridehail_env import RideHailError, Scenario, __version__
from ridehail_env.plumbing.files import NPZ_ERRORS, cache_folder, read_arrays, written_whole

Arrays = dict[str, np.ndarray]


def cached(kind: str, history: Scenario, settings: Mapping[str, Any], fit: Callable[[], Arrays]) -> Arrays:
    """What `fit` returns, from the cache if it is there. `settings` must hold all else that the fit depends on.

    The cache is only a shortcut: a damaged entry is fitted again, and a folder that cannot be written is passed over.
    """
    key = json.dumps([__version__, history.fingerprint, settings], sort_keys=True)
    path = cache_folder() / "fitted" / f"{kind}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.npz"
    with contextlib.suppress(*NPZ_ERRORS):
        return read_arrays(path)
    arrays = fit()
    with contextlib.suppress(RideHailError), written_whole(path) as draft:
        np.savez_compressed(draft, allow_pickle=False, **arrays)
    return arrays
