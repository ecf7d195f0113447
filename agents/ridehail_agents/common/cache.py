"""Fitted arrays kept on disk, so that a model is fitted once for each history and settings."""

from collections.abc import Callable, Mapping
from typing import Any

from ridehail_env import Scenario
from ridehail_env.plumbing.disk_cache import Arrays, remembered

__all__ = ["Arrays", "cached", "cached_if_large"]

LARGE = 1_000_000  # requests of history


def cached(
    kind: str, history: Scenario, settings: Mapping[str, Any], fit: Callable[[], Arrays], *, by: object = None
) -> Arrays:
    """What `fit` returns, from the cache if it is there. `settings` must hold all else that the fit depends on.

    If `fit` calls methods of an object that users may subclass, pass that object as `by`.
    No key can tell what a user's subclass changes, so its fit is neither read from the cache nor written to it.
    """
    if by is not None and not type(by).__module__.startswith("ridehail_agents."):
        return fit()
    return remembered("fitted", kind, [history.fingerprint, settings], fit, compress=True)


def cached_if_large(kind: str, history: Scenario, settings: Mapping[str, Any], make: Callable[[], Arrays]) -> Arrays:
    """As `cached`, for what takes only a pass over the history: worth keeping if that is large, and not compressed."""
    if sum(map(len, history.days.values())) < LARGE:
        return make()
    return remembered("fitted", kind, [history.fingerprint, settings], make)
