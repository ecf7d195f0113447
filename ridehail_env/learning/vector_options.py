"""Checks of what a vector env is given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number

MOST_ENVS = 65_536


def checked_count(num_envs: int) -> int:
    """The number of envs."""
    return whole_number("num_envs", num_envs, 1, MOST_ENVS)


def checked_mode(mode: AutoresetMode | str) -> AutoresetMode:
    """The autoreset mode, which may be given by its value."""
    value = mode.value if isinstance(mode, AutoresetMode) else mode
    return AutoresetMode(one_of("autoreset mode", value, [each.value for each in AutoresetMode]))


def checked_seeds(seed: Any, count: int) -> list[int | None]:
    """A seed or None for each env. From a single seed `s`, env `i` gets `s + i`."""
    if np.ndim(seed) == 0:
        return [None if seed is None else whole_number("seed", seed) + env for env in range(count)]
    if len(seed) != count:
        raise RideHailError(f"Give one seed, or one for each of the {count} envs, not {len(seed)}.")
    return [None if each is None else whole_number("seed", each) for each in seed]


def envs_to_reset(options: Mapping[str, Any], count: int) -> IntArray:
    """The numbers of the envs that `options["reset_mask"]` marks, or without a mask of all envs."""
    mask = np.asarray(options.get("reset_mask", np.ones(count, bool)))
    if mask.shape != (count,) or mask.dtype != bool or not mask.any():
        raise RideHailError(f"reset_mask must be {count} booleans, of which at least one is True, not {mask!r:.60}.")
    return np.flatnonzero(mask)
